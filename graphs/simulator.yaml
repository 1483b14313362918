# A simulated arm on an LSL outlet, in place of a band. It follows the cues, and after a calibration
# it goes through its gestures by itself. Its variables: docs/reference/graphs.md.
#
#   emgorient run simulator -e ANGLE=90

graphs:
  - id: simulator
    rate: 50
    nodes:
      - id: cues
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (PREFIX | default("EmgOrient", true) ~ "-Markers") | tojson }}
      - id: arm
        module: timeflux_emgorient.nodes.sources
        class: Simulator
        params:
          angle: {{ ANGLE | default(0) }}
          reversed: {{ REVERSED | default("false") | tojson }}
          seed: 1
          improvise: true
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ STREAM | default("Simulated", true) | tojson }}
    edges:
      - {source: cues, target: "arm:events"}
      - {source: arm, target: emg}
