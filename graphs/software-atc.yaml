# Publish any raw EMG stream as ATC counts. Keep the arm relaxed for the first 5 s.
# Its variables: docs/reference/graphs.md.
#
#   emgorient run software-atc -e EMG_STREAM=3DC

# {% set stream = STREAM | default("SoftwareATC", true) %}
graphs:
  - id: software_atc
    rate: 100
    nodes:
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
          name: {{ EMG_STREAM | default(none, true) | tojson }}
          channels: {{ CHANNELS | default(none, true) | tojson }}
          rate: {{ RATE | default("null", true) }}
      - id: crossings
        module: timeflux_emgorient.nodes.atc
        class: ThresholdCrossings
        params:
          rest: {{ REST | default(5, true) }}
          thresholds: {{ THRESHOLDS | default("null", true) }}
      - id: counts
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ stream | tojson }}
          unit: crossings
          derived: true
      - id: markers
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (stream ~ "-Markers") | tojson }}
    edges:
      - {source: emg, target: crossings}
      - {source: crossings, target: counts}
      - {source: "emg:events", target: "markers:stream"}
      - {source: "crossings:events", target: "markers:crossings"}
