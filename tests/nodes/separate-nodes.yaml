# What the recognize graph does, built from the separate nodes as in someone's own graph.

# {% set prefix = PREFIX | default("EmgOrient", true) %}
# {% set model = MODEL | default("myo-general", true) | tojson %}
# {% set console = CONSOLE | default("") | lower in ("true", "yes", "on", "1") %}
graphs:
  - id: recognize
    rate: 100
    nodes:
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
          name: {{ EMG_STREAM | default(none, true) | tojson }}
          channels: {{ CHANNELS | default(none, true) | tojson }}
          rate: {{ RATE | default("null", true) }}
          model: {{ "null" if console else model }}  # The console can change the model.
      - id: commands
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (prefix ~ "-Commands") | tojson }}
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
          mode: {{ CALIBRATE | default("manual" if console else "cued", true) | replace("none", "manual") | tojson }}
          timings: {{ TIMINGS | default("default", true) | tojson }}
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default("null", true) }}
          retries: {{ 0 if console else 2 }}
          load: {{ CALIBRATION | default(none, true) | tojson }}
          save: {{ SAVE_CALIBRATION | default(none, true) | tojson }}
      - id: corrector
        module: timeflux_emgorient.nodes.recognition
        class: Corrector
        params:
          model: {{ model }}
          track: {{ TRACK | default("false", true) | tojson }}
          wait: {{ (CALIBRATE | default("") != "none") | tojson }}
      - id: classifier
        module: timeflux_emgorient.nodes.recognition
        class: Classifier
        params:
          model: {{ model }}
      - id: smoother
        module: timeflux_emgorient.nodes.recognition
        class: Smoother
        params:
          model: {{ model }}
          votes: {{ VOTES | default("null", true) }}
          min_confidence: {{ MIN_CONFIDENCE | default("null", true) }}
      - id: controller
        module: timeflux_emgorient.nodes.control
        class: Controller
        params:
          model: {{ model }}
          sensitivity: {{ SENSITIVITY | default(0.5, true) }}
          wake: {{ WAKE | default(none, true) | tojson }}
          sleep_after: {{ SLEEP_AFTER | default("null", true) }}
      - id: events
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (prefix ~ "-Events") | tojson }}
      - id: control
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ (prefix ~ "-Control") | tojson }}
          type: Control
          unit: strength
      - id: axes
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ (prefix ~ "-Axes") | tojson }}
          type: Axes
      - id: gestures
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (prefix ~ "-Gestures") | tojson }}
      - id: scores
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ (prefix ~ "-Scores") | tojson }}
          type: Scores
          unit: probability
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
          model: {{ model }}
          port: {{ CONSOLE_PORT | default(8765, true) }}
          host: {{ CONSOLE_HOST | default("127.0.0.1", true) | tojson }}
          pictures: {{ PICTURES | default(none, true) | tojson }}
          notice: {{ NOTICE | default("") | tojson }}
          folder: {{ FOLDER | default(".", true) | tojson }}
          plan: {gestures: {{ GESTURES | default("fist, open, flexion, extension, ulnar", true) | tojson }}}
      - {id: display, module: timeflux_emgorient.nodes.console, class: ConsoleDisplay}
      - id: recorder
        module: timeflux_emgorient.nodes.recorder
        class: Recorder
        params:
          folder: {{ FOLDER | default(".", true) | tojson }}
          mode: manual
          end: false
# {% endif %}
    edges:
      - {source: {{ "controls" if console else "emg" }}, target: electrodes}
      - {source: electrodes, target: filter}
      - {source: filter, target: features}
      - {source: features, target: corrector}
      - {source: corrector, target: classifier}
      - {source: classifier, target: smoother}
      - {source: smoother, target: gestures}
      - {source: classifier, target: scores}

      - {source: classifier, target: controller}
      - {source: corrector, target: "controller:corrected"}
      - {source: commands, target: "controller:commands"}
      - {source: "emg:events", target: "controller:events_stream"}
      - {source: "calibrator:events", target: "controller:events_calibrator"}
      - {source: controller, target: events}
      - {source: "controller:control", target: control}
      - {source: "controller:axes", target: axes}
      - {source: controller, target: "terminal:events_controller"}

      - {source: features, target: calibrator}
      - {source: commands, target: "calibrator:events"}
      - {source: "emg:events", target: "calibrator:events_stream"}
      - {source: "calibrator:calibration", target: "corrector:calibration"}
      - {source: "emg:events", target: "smoother:events"}

      - {source: "emg:events", target: "markers:stream"}
      - {source: "electrodes:events", target: "markers:electrodes"}
      - {source: "calibrator:events", target: "markers:calibrator"}
      - {source: "corrector:events", target: "markers:corrector"}

      - {source: "electrodes:events", target: "terminal:events_electrodes"}
      - {source: "calibrator:events", target: "terminal:events_calibrator"}
      - {source: "corrector:events", target: "terminal:events_corrector"}
      - {source: smoother, target: "terminal:gestures"}
# {% if console %}
      - {source: emg, target: controls}
      - {source: emg, target: recorder}
      - {source: "emg:events", target: "recorder:events_stream"}
      - {source: "controls:events", target: "calibrator:events_console"}
      - {source: "recorder:events", target: "controller:events_recorder"}
      - {source: "controls:news", target: "controller:events_console"}
      - {source: "recorder:events", target: "markers:recorder"}
      - {source: "recorder:events", target: "terminal:events_recorder"}
      - {source: "corrector:events", target: "display:events_corrector"}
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
