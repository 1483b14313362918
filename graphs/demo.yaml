# A simulated arm, with the band put on turned and reversed, is calibrated, examined and let loose.
# The two graphs are separate processes, joined only by LSL.
#
#   emgorient demo

# {% macro stream(name) %}{{ (PREFIX | default("EmgOrientDemo", true) ~ name) | tojson }}{% endmacro %}
graphs:
  - id: arm
    rate: 50
    nodes:
      - id: cues
        module: &lsl timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params: {name: {{ stream("-Markers") }}}
      - {id: script, module: *lsl, class: MarkerInlet, params: {name: {{ stream("-Script") }}}}
      - id: arm
        module: timeflux_emgorient.nodes.sources
        class: Simulator
        params:
          angle: &angle {{ ANGLE | default(125) }}
          reversed: &reversed {{ REVERSED | default("true") | tojson }}
          seed: 1
      - {id: emg, module: *lsl, class: SignalOutlet, params: {name: {{ stream("-SimulatedEMG") }}}}
    edges:
      - {source: cues, target: "arm:events"}
      - {source: script, target: "arm:events_script"}
      - {source: arm, target: emg}

  - id: recognize
    rate: 50
    nodes:
      - {id: emg, module: *lsl, class: SignalInlet, params: {name: {{ stream("-SimulatedEMG") }}}}
      - {id: received, module: *lsl, class: MarkerInlet, params: {name: {{ stream("-Events") }}}}
      - id: recognizer
        module: timeflux_emgorient.nodes.demo
        class: ExaminedRecognizer
        params:
          model: simulated
          angle: *angle
          reversed: *reversed
      - {id: performance, module: timeflux_emgorient.nodes.demo, class: Performance}
      - {id: script, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Script") }}}}
      - {id: events, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Events") }}}}
      - {id: gestures, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Gestures") }}}}
      - {id: markers, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Markers") }}}}
    edges:
      - {source: emg, target: recognizer}
      - {source: recognizer, target: events}
      - {source: "recognizer:gestures", target: gestures}
      - {source: "recognizer:markers", target: markers}
      - {source: "recognizer:cues", target: "markers:examiner"}

      - {source: "recognizer:report", target: "performance:report"}
      - {source: "recognizer:control", target: "performance:control"}
      - {source: received, target: "performance:received"}
      - {source: "performance:events", target: script}
