# The smallest whole graph: an EMG stream in, gesture events out. It prints the wearer's cues.
#
#   emgorient run examples/three_nodes.yaml -e MODEL=me.emgmodel

graphs:
  - rate: 100
    nodes:
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalInlet
      - id: recognizer
        module: timeflux_emgorient.nodes.recognizer
        class: Recognizer
        params:
          model: {{ MODEL | default("myo-general") | tojson }}
          calibrate: {{ CALIBRATE | default("cued") | tojson }}
      - id: events
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: EmgOrient-Events
    edges:
      - {source: emg, target: recognizer}
      - {source: recognizer, target: events}
