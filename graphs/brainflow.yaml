# Publish a BrainFlow or MindRove board on LSL. Its variables: docs/reference/graphs.md.
#
#   emgorient run brainflow -e BOARD=gforce-pro
#   emgorient run brainflow -e BOARD=cyton -e SERIAL_PORT=/dev/ttyUSB0 -e CHANNELS=1-6

# {% macro text(value, otherwise=none) %}{{ value | default(otherwise, true) | tojson }}{% endmacro %}
graphs:
  - id: board
    rate: 100
    nodes:
      - id: band
        module: timeflux_emgorient.nodes.boards
        class: BrainFlow
        params:
          board: {{ text(BOARD) }}
          channels: {{ text(CHANNELS) }}
          port: {{ text(SERIAL_PORT) }}
          address: {{ text(BAND_ADDRESS) }}
          serial_number: {{ text(SERIAL_NUMBER) }}
          ip_address: {{ text(IP_ADDRESS) }}
          ip_port: {{ IP_PORT | default("null", true) }}
          path: {{ text(FILE) }}
          outlet: {{ text(STREAM, "Board") }}
      - id: markers
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ text(STREAM | default("Board", true) ~ "-Markers") }}
    edges:
      - {source: "band:events", target: markers}
