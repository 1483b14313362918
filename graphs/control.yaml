# The recognize graph, with all its variables, and beside it keys, mouse buttons and the cursor.
# It needs the extra "actions". See docs/actions.md.
#
#   emgorient run control -e MODEL=me.emgmodel -e ACTIONS="flexion=left, extension=right, fist=space"

import:
  - recognize.yaml

graphs:
  - id: actions
    rate: 100
    nodes:
      - id: controller
        module: timeflux_emgorient.nodes.actions
        class: ControlInlet
        params:
          prefix: {{ PREFIX | default("EmgOrient", true) | tojson }}
          model: &model {{ MODEL | default("myo-general", true) | tojson }}
          axes: &axes {{ AXES | default(none, true) | tojson }}
      - id: actions
        module: timeflux_emgorient.nodes.actions
        class: Actions
        params:
          model: *model
          axes: *axes
          actions: {{ ACTIONS | default("") | tojson }}
          speed: {{ SPEED | default(400, true) }}
          scroll_speed: {{ SCROLL_SPEED | default(10, true) }}
    edges:
      - {source: controller, target: actions}
      - {source: "controller:control", target: "actions:control"}
      - {source: "controller:axes", target: "actions:axes"}
