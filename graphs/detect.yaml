# Mark the start and the end of each contraction on LSL, with no model.
# FULL_SCALE: The largest sample that the band can give; by default a Myo's.
#
#   emgorient run detect -e EMG_STREAM=Myo -e THRESHOLD=15

# {% set prefix = PREFIX | default("EmgOrient", true) %}
graphs:
  - id: detect
    rate: 100
    nodes:
      - {id: emg, module: timeflux_emgorient.nodes.lsl, class: SignalInlet, params: {name: {{ EMG_STREAM | default(none, true) | tojson }}}}
      - id: detector
        module: timeflux_emgorient.nodes.detection
        class: GestureDetector
        params:
          threshold: {{ THRESHOLD | default(10, true) }}
          full_scale: {{ "%.17f" | format(FULL_SCALE | default(128, true) | float) }}
      - {id: markers, module: timeflux_emgorient.nodes.lsl, class: MarkerOutlet, params: {name: {{ (prefix ~ "-Markers") | tojson }}}}
    edges:
      - {source: emg, target: detector}
      - {source: "emg:events", target: "markers:stream"}
      - {source: detector, target: "markers:detector"}
