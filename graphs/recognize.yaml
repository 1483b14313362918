# Calibrate, then publish gestures and events on LSL. Its variables: docs/reference/graphs.md.
#
#   emgorient run recognize -e EMG_STREAM=Myo -e ENROL=me.emgmodel  # the first time
#   emgorient run recognize -e EMG_STREAM=Myo -e MODEL=me.emgmodel  # from then on
#   emgorient run recognize -e EMG_STREAM=Myo -e MODEL=me.emgmodel -e CALIBRATE=none  # no cues
# {% macro text(value, otherwise=none) %}{{ value | default(otherwise, true) | tojson }}{% endmacro %}
# {% macro stream(name) %}{{ text(PREFIX | default("EmgOrient", true) ~ name) }}{% endmacro %}
graphs:
  - id: recognize
    rate: 100
    nodes:
      - {id: emg, module: &lsl timeflux_emgorient.nodes.lsl, class: SignalInlet, params: {
          name: {{ text(EMG_STREAM) }}, channels: {{ text(CHANNELS) }},
          rate: {{ RATE | default("null", true) }}, model: &model {{ text(MODEL, "myo-general") }} }}
      - {id: commands, module: *lsl, class: MarkerInlet, params: {name: {{ stream("-Commands") }}}}
      - id: recognizer
        module: timeflux_emgorient.nodes.recognizer
        class: Recognizer
        params:
          model: *model
          keep: {{ text(KEEP) }}
          axes: {{ text(AXES) }}
          enrol: {{ text(ENROL) }}
          learn: {{ text(LEARN, false) }}
          learn_every: {{ LEARN_EVERY | default("null", true) }}
          calibrate: {{ text(CALIBRATE) }}
          timings: {{ text(TIMINGS, "default") }}
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default("null", true) }}
          calibration: {{ text(CALIBRATION) }}
          save_calibration: {{ text(SAVE_CALIBRATION) }}
          track: {{ text(TRACK, true) }}
          votes: {{ VOTES | default("null", true) }}
          min_confidence: {{ MIN_CONFIDENCE | default("null", true) }}
          sensitivity: {{ SENSITIVITY | default(0.5, true) }}
          wake: {{ text(WAKE) }}
          sleep_after: {{ SLEEP_AFTER | default("null", true) }}
          console: {{ text(CONSOLE, false) }}
          console_port: {{ CONSOLE_PORT | default(8765, true) }}
          console_host: {{ text(CONSOLE_HOST, "127.0.0.1") }}
          pictures: {{ text(PICTURES) }}
          notice: {{ text(NOTICE, "") }}
          folder: {{ text(FOLDER, ".") }}
          gestures: {{ text(GESTURES) }}
      - {id: shaping, module: timeflux_emgorient.nodes.axes, class: Shaping, params: {
          dead_zone: {{ text(AXIS_DEAD_ZONE, 0) }}, smoothing: {{ text(AXIS_SMOOTHING, 0) }},
          gain: {{ text(AXIS_GAIN, 1) }}, output: {{ text(AXIS_OUTPUT, "velocity") }} }}
      - {id: events, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Events") }}}}
      - {id: gestures, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Gestures") }}}}
      - {id: markers, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Markers") }}}}
      - {id: control, module: *lsl, class: SignalOutlet, params: {name: {{ stream("-Control") }}, type: Control, unit: strength}}
      - {id: axes, module: *lsl, class: SignalOutlet, params: {name: {{ stream("-Axes") }}, type: Axes}}
      - {id: scores, module: *lsl, class: SignalOutlet, params: {name: {{ stream("-Scores") }}, type: Scores, unit: probability}}
      - {id: run, module: timeflux_emgorient.nodes.runs, class: RunRecorder, params: {
          prefix: {{ stream("") }}, path: {{ text(RECORD) }}, markers: {{ text(RECORD_MARKERS) }} }}
    edges:
      - {source: emg, target: recognizer}
      - {source: "emg:events", target: "recognizer:events"}
      - {source: commands, target: "recognizer:commands"}
      - {source: "recognizer:markers", target: markers}
      - {source: "emg:events", target: "markers:stream"}
      - {source: "recognizer:scores", target: scores}
      - {source: "recognizer:control", target: control}
      - {source: "recognizer:axes", target: shaping}
      - {source: shaping, target: axes}
      - {source: "recognizer:log", target: run}
# {% for port, source in dict(signal="emg", events="recognizer", axes="shaping", markers="recognizer:markers", markers_stream="emg:events").items() if RECORD %}
      - {source: "{{ source }}", target: "run:{{ port }}"}  # {% endfor %}
      - {source: "recognizer:gestures", target: gestures}
      - {source: recognizer, target: events}  # The last edge is the first to be sent.
