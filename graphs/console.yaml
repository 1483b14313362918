# A whole study, led from the browser. Its variables: docs/reference/graphs.md.
#
#   emgorient console --folder my-study

# {% macro text(value, otherwise=none) %}{{ value | default(otherwise, true) | tojson }}{% endmacro %}
# {% macro stream(name) %}{{ text(PREFIX | default("EmgOrient", true) ~ name) }}{% endmacro %}
graphs:
  - id: console
    rate: 100
    nodes:
      - id: commands
        module: &lsl timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params: {name: {{ stream("-Commands") }}}
      - id: console
        module: timeflux_emgorient.nodes.guide
        class: StudyConsole
        params:
          folder: {{ text(FOLDER, ".") }}
          stream: {{ text(EMG_STREAM) }}
          channels: {{ text(CHANNELS) }}
          rate: {{ RATE | default("null", true) }}
          prefix: {{ stream("") }}
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default("null", true) }}
          port: {{ CONSOLE_PORT | default(8765, true) }}
          host: {{ text(CONSOLE_HOST, "127.0.0.1") }}
          pictures: {{ text(PICTURES) }}
          notice: {{ text(NOTICE, "") }}
          track: {{ text(TRACK, true) }}
      - {id: events, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Events") }}}}
      - {id: gestures, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Gestures") }}}}
      - {id: markers, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Markers") }}}}
      - id: control
        module: *lsl
        class: SignalOutlet
        params: {name: {{ stream("-Control") }}, type: Control, unit: strength}
      - {id: axes, module: *lsl, class: SignalOutlet, params: {name: {{ stream("-Axes") }}, type: Axes}}
      - id: scores
        module: *lsl
        class: SignalOutlet
        params: {name: {{ stream("-Scores") }}, type: Scores, unit: probability}
      - id: run
        module: timeflux_emgorient.nodes.runs
        class: RunRecorder
        params: {prefix: {{ stream("") }}, path: {{ text(RECORD) }}, markers: {{ text(RECORD_MARKERS) }}}
    edges:
      - {source: "console:log", target: run}
      - {source: "console:signal", target: "run:signal"}
# {% if RECORD %}
      - {source: console, target: "run:events"}
      - {source: "console:axes", target: "run:axes"}
      - {source: "console:markers", target: "run:markers"}
# {% endif %}
      - {source: commands, target: "console:commands"}
      - {source: "console:markers", target: markers}
      - {source: "console:scores", target: scores}
      - {source: "console:control", target: control}
      - {source: "console:axes", target: axes}
      - {source: "console:gestures", target: gestures}
      - {source: console, target: events}  # The last edge is the first to be sent.
