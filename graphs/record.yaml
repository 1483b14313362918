# Cue gestures and write a labelled recording to train on. See docs/record.md.
# TARGET_STREAM: The name of a sensor's LSL stream, such as a force, to record as targets.
# TARGET_CHANNELS: The sensor's channels to keep, by label, number from 1 or range.
#
#   emgorient run record -e EMG_STREAM=Myo -e FILE=straight.csv

# {% macro text(value, otherwise=none) %}{{ value | default(otherwise, true) | tojson }}{% endmacro %}
# {% macro stream(name) %}{{ text(PREFIX | default("EmgOrient", true) ~ name) }}{% endmacro %}
# {% set console = CONSOLE | default("") | lower in ("true", "yes", "on", "1") %}
graphs:
  - id: record
    rate: 50
    nodes:
      - id: emg
        module: &lsl timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
          name: {{ text(EMG_STREAM) }}
          channels: {{ text(CHANNELS) }}
          rate: {{ RATE | default("null", true) }}
          max_lag: null
      - {id: commands, module: *lsl, class: MarkerInlet, params: {name: {{ stream("-Commands") }}}}
# {% if TARGET_STREAM %}
      - id: sensor
        module: *lsl
        class: SignalInlet
        params: {name: {{ text(TARGET_STREAM) }}, channels: {{ text(TARGET_CHANNELS) }}, max_lag: null}
# {% endif %}
      - id: studio
        module: timeflux_emgorient.nodes.studio
        class: Studio
        params:
          path: {{ text(FILE) }}
          folder: {{ text(FOLDER, ".") }}
          gestures: {{ text(GESTURES, "fist, open, flexion, extension, ulnar") }}
          repetitions: {{ REPETITIONS | default(4, true) }}
          hold: {{ HOLD | default(3.5, true) }}
          rest: {{ REST | default(2.5, true) }}
          settle: {{ SETTLE | default("null", true) }}
          background: {{ BACKGROUND | default(0, true) }}
          linger: {{ LINGER | default(10, true) }}
          mode: {{ text(CUES) }}
          console: {{ text(CONSOLE, false) }}
          console_port: {{ CONSOLE_PORT | default(8765, true) }}
          console_host: {{ text(CONSOLE_HOST, "127.0.0.1") }}
          pictures: {{ text(PICTURES) }}
          notice: {{ text(NOTICE, "") }}
          measure: {{ "true" if TARGET_STREAM else "false" }}
          targets: {{ text(TARGETS) }}
      - {id: markers, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Markers") }}}}
# {% if console %} Without it there is no model, and the stream would stay empty.
      - {id: gestures, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Gestures") }}}}
# {% endif %}
    edges:
      - {source: emg, target: studio}
      - {source: "emg:events", target: "studio:events"}
# {% if TARGET_STREAM %}
      - {source: sensor, target: "studio:targets"}
# {% endif %}
      - {source: commands, target: "studio:commands"}
      - {source: "studio:markers", target: markers}
      - {source: "emg:events", target: "markers:stream"}
# {% if console %}
      - {source: "studio:gestures", target: gestures}
# {% endif %}
