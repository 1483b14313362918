# Publish the ATC armband on LSL, from a bridge, a recording, a serial port or the simulator.
# Its variables: docs/reference/graphs.md.
#
#   emgorient run atc -e SIMULATE=true
#   emgorient run atc -e SERIAL_PORT=/dev/ttyUSB0 -e LAYOUT=frames.yaml

# {% set stream = STREAM | default("ATC", true) %}
graphs:
  - id: band
    rate: 100
    nodes:
      - id: cues
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (PREFIX | default("EmgOrient", true) ~ "-Markers") | tojson }}
      - id: band
        module: timeflux_emgorient.nodes.bands
        class: Armband
        params:
          profile: atc
          outlet: {{ stream | tojson }}
          bridge: {{ BRIDGE | default(none, true) | tojson }}
          keep: {{ CHANNELS | default(none, true) | tojson }}
          path: {{ FILE | default(none, true) | tojson }}
          file_rate: {{ RATE | default("null", true) }}
          follow_cues: {{ FOLLOW_CUES | default("false", true) | tojson }}
          port: {{ SERIAL_PORT | default(none, true) | tojson }}
          layout: {{ LAYOUT | default(none, true) | tojson }}
          simulate: {{ SIMULATE | default("false", true) | tojson }}
          angle: {{ ANGLE | default(0, true) }}
          reversed: {{ REVERSED | default("false", true) | tojson }}
      - id: extras
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ (stream ~ "-IMU") | tojson }}
          type: IMU
      - id: markers
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (stream ~ "-Markers") | tojson }}
    edges:
      - {source: cues, target: "band:events"}
      - {source: "band:extras", target: extras}
      - {source: "band:events", target: markers}
