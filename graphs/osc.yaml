# The recognize graph, with all its variables, and beside it its events to /event, its strengths
# to /strength and any axes to /axes, through Timeflux's stock OSC client. See docs/actions.md.
# OSC_PORT: Where OSC goes, on this computer.
#
#   emgorient run osc -e MODEL=me.emgmodel -e OSC_PORT=5005

# {% set port = OSC_PORT | default(5005, true) %}
import:
  - recognize.yaml

graphs:
  - id: osc
    rate: 100
    nodes:
      - id: controller
        module: timeflux_emgorient.nodes.actions
        class: ControlInlet
        params:
          prefix: {{ PREFIX | default("EmgOrient", true) | tojson }}
          model: {{ MODEL | default("myo-general", true) | tojson }}
          axes: {{ AXES | default(none, true) | tojson }}
      - id: events
        module: timeflux.nodes.osc
        class: Client
        params:
          address: /event
          ip: 127.0.0.1
          port: {{ port }}
      - id: strengths
        module: timeflux.nodes.osc
        class: Client
        params:
          address: /strength
          ip: 127.0.0.1
          port: {{ port }}
      - {id: axes, module: timeflux_emgorient.nodes.actions, class: OscAxes, params: {port: {{ port }}}}
    edges:
      - {source: controller, target: events}
      - {source: "controller:control", target: strengths}
      - {source: "controller:axes", target: axes}
