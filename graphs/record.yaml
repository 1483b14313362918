# Cue gestures and write a labelled recording to train on. See docs/record.md.
#
#   emgorient run record -e EMG_STREAM=Myo -e FILE=straight.csv

# {% set prefix = PREFIX | default("EmgOrient", true) %}
# {% set console = CONSOLE | default("") | lower in ("true", "yes", "on", "1") %}
graphs:
  - id: record
    rate: 50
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
      - id: electrodes
        module: timeflux_emgorient.nodes.signal
        class: Electrodes
      - id: recorder
        module: timeflux_emgorient.nodes.recorder
        class: Recorder
        params:
          path: {{ FILE | default(none, true) | tojson }}
          folder: {{ FOLDER | default(".", true) | tojson }}
          <<: &plan
            gestures: {{ GESTURES | default("fist, open, flexion, extension, ulnar", true) | tojson }}
            repetitions: {{ REPETITIONS | default(4, true) }}
            hold: {{ HOLD | default(4, true) }}
            rest: {{ REST | default(2.5, true) }}
            settle: {{ SETTLE | default("null", true) }}
            background: {{ BACKGROUND | default(0, true) }}
          mode: {{ CUES | default("manual" if console else "cued", true) | tojson }}
          end: {{ (not console) | tojson }}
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
          port: {{ CONSOLE_PORT | default(8765, true) }}
          host: {{ CONSOLE_HOST | default("127.0.0.1", true) | tojson }}
          pictures: {{ PICTURES | default(none, true) | tojson }}
          notice: {{ NOTICE | default("") | tojson }}
          folder: {{ FOLDER | default(".", true) | tojson }}
          plan: *plan
      - {id: display, module: timeflux_emgorient.nodes.console, class: ConsoleDisplay}
      # These wait for the model that the console trains.
      - {id: blanking, module: timeflux_emgorient.nodes.signal, class: Electrodes}
      - {id: filter, module: timeflux_emgorient.nodes.signal, class: Filter}
      - {id: features, module: timeflux_emgorient.nodes.signal, class: Features}
      - {id: calibrator, module: timeflux_emgorient.nodes.calibration, class: Calibrator, params: {retries: 0}}
      - {id: corrector, module: timeflux_emgorient.nodes.recognition, class: Corrector}
      - {id: classifier, module: timeflux_emgorient.nodes.recognition, class: Classifier}
      - {id: smoother, module: timeflux_emgorient.nodes.recognition, class: Smoother}
      - id: gestures
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (prefix ~ "-Gestures") | tojson }}
# {% endif %}
    edges:
      - {source: emg, target: recorder}
      - {source: emg, target: electrodes}
      - {source: commands, target: "recorder:events"}
      - {source: "emg:events", target: "recorder:events_stream"}

      - {source: "emg:events", target: "markers:stream"}
      - {source: "electrodes:events", target: "markers:electrodes"}
      - {source: "recorder:events", target: "markers:recorder"}
      - {source: "electrodes:events", target: "terminal:events_electrodes"}
      - {source: "recorder:events", target: "terminal:events_recorder"}
# {% if console %}
      - {source: emg, target: controls}
      - {source: controls, target: blanking}
      - {source: blanking, target: filter}
      - {source: filter, target: features}
      - {source: features, target: calibrator}
      - {source: features, target: corrector}
      - {source: corrector, target: classifier}
      - {source: classifier, target: smoother}
      - {source: smoother, target: gestures}
      - {source: "controls:events", target: "calibrator:events"}
      - {source: "emg:events", target: "calibrator:events_stream"}
      - {source: "emg:events", target: "smoother:events"}
      - {source: "calibrator:calibration", target: "corrector:calibration"}
      - {source: "calibrator:events", target: "markers:calibrator"}
      - {source: "controls:events", target: "recorder:events_console"}
      - {source: "controls:news", target: "markers:console"}
      - {source: "controls:news", target: "display:events_console"}
      - {source: "recorder:events", target: "display:events_recorder"}
      - {source: corrector, target: "display:corrected"}
      - {source: features, target: "display:features"}
      - {source: classifier, target: "display:scores"}
      - {source: smoother, target: "display:gestures"}
      - {source: "emg:events", target: "display:events_stream"}
      - {source: "electrodes:events", target: "display:events_electrodes"}
      - {source: "calibrator:events", target: "display:events_calibrator"}
# {% endif %}
