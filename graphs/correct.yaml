# Republish a stream as if the band were in the reference position. See docs/correct.md.
#
#   emgorient run correct -e EMG_STREAM=Myo -e REFERENCE=straight.csv

# {% set prefix = PREFIX | default("EmgOrient", true) %}
# {% set ring = RING | int if RING | default("") else none %}
# {% set order = ORDER | default("by_feature", true) %}
# {% set kind = KIND | default("auto", true) %}
# {% set source = REFERENCE | default("") or MODEL | default("myo-general", true) %}
# {% set rate = RATE | float if RATE | default("") else none %}
# {% set model = {"recording": source, "rate": rate, "kind": kind, "ring": ring, "order": order} | tojson %}
# {% set console = CONSOLE | default("") | lower in ("true", "yes", "on", "1") %}
graphs:
  - id: correct
    rate: 100
    nodes:
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
          name: {{ EMG_STREAM | default(none, true) | tojson }}
          channels: {{ CHANNELS | default(none, true) | tojson }}
          rate: {{ RATE | default("null", true) }}
          max_lag: null
      - id: commands
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (prefix ~ "-Commands") | tojson }}
      - id: ring
        module: timeflux_emgorient.nodes.correction
        class: FirstFeature
        params:
          ring: {{ ring | tojson }}
          order: {{ order | tojson }}
      - id: electrodes
        module: timeflux_emgorient.nodes.signal
        class: Electrodes
        params:
          model: {{ model }}
      - id: filter
        module: timeflux_emgorient.nodes.signal
        class: Filter
        params:
          model: {{ model }}
      - id: features
        module: timeflux_emgorient.nodes.signal
        class: Features
        params:
          model: {{ model }}
      - id: calibrator
        module: timeflux_emgorient.nodes.calibration
        class: Calibrator
        params:
          model: {{ model }}
          mode: {{ CALIBRATE | default("manual" if console else "cued", true) | tojson }}
          timings: {{ TIMINGS | default("default", true) | tojson }}
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default("null", true) }}
          retries: {{ 0 if console else 2 }}
          load: {{ CALIBRATION | default(none, true) | tojson }}
          save: {{ SAVE_CALIBRATION | default(none, true) | tojson }}
      - id: tracker
        module: timeflux_emgorient.nodes.recognition
        class: Corrector
        params:
          model: {{ model }}
          track: {{ TRACK | default("false", true) | tojson }}
      - id: corrector
        module: timeflux_emgorient.nodes.correction
        class: SignalCorrector
        params:
          match_level: {{ MATCH_LEVEL | default("true", true) | tojson }}
          kind: {{ kind | tojson }}
          ring: {{ ring | tojson }}
          order: {{ order | tojson }}
      - id: corrected
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ (prefix ~ "-Corrected") | tojson }}
      - id: markers
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (prefix ~ "-Markers") | tojson }}
      - id: terminal
        module: timeflux_emgorient.nodes.terminal
        class: Terminal
# {% if console %}
      - id: controls
        module: timeflux_emgorient.nodes.console
        class: ConsoleControls
        params:
          model: &model {{ model }}
          port: {{ CONSOLE_PORT | default(8765, true) }}
          host: {{ CONSOLE_HOST | default("127.0.0.1", true) | tojson }}
          pictures: {{ PICTURES | default(none, true) | tojson }}
          notice: {{ NOTICE | default("") | tojson }}
      - {id: display, module: timeflux_emgorient.nodes.console, class: ConsoleDisplay}
      - {id: classifier, module: timeflux_emgorient.nodes.recognition, class: Classifier, params: {model: *model}}
      - {id: smoother, module: timeflux_emgorient.nodes.recognition, class: Smoother, params: {model: *model}}
# {% endif %}
    edges:
      - {source: emg, target: corrector}
      - {source: corrector, target: corrected}
      - {source: "calibrator:calibration", target: "corrector:calibration"}
      - {source: "tracker:events", target: "corrector:events"}

      - {source: emg, target: ring}
      - {source: ring, target: electrodes}
      - {source: electrodes, target: filter}
      - {source: filter, target: features}
      - {source: features, target: calibrator}
      - {source: features, target: tracker}
      - {source: commands, target: "calibrator:events"}
      - {source: "emg:events", target: "calibrator:events_stream"}
      - {source: "calibrator:calibration", target: "tracker:calibration"}

      - {source: "emg:events", target: "markers:stream"}
      - {source: "electrodes:events", target: "markers:electrodes"}
      - {source: "calibrator:events", target: "markers:calibrator"}
      - {source: "tracker:events", target: "markers:tracker"}

      - {source: "electrodes:events", target: "terminal:events_electrodes"}
      - {source: "calibrator:events", target: "terminal:events_calibrator"}
      - {source: "tracker:events", target: "terminal:events_tracker"}
# {% if console %}
      - {source: ring, target: controls}
      - {source: "controls:events", target: "calibrator:events_console"}
      - {source: tracker, target: classifier}
      - {source: classifier, target: smoother}
      - {source: tracker, target: "display:corrected"}
      - {source: "tracker:events", target: "display:events_tracker"}
      - {source: features, target: "display:features"}
      - {source: classifier, target: "display:scores"}
      - {source: smoother, target: "display:gestures"}
      - {source: "emg:events", target: "display:events_stream"}
      - {source: "electrodes:events", target: "display:events_electrodes"}
      - {source: "calibrator:events", target: "display:events_calibrator"}
# {% endif %}
