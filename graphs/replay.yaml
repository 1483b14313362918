# Play a recording onto an LSL outlet, in place of a band. Its variables: docs/reference/graphs.md.
# FOLLOW_CUES: If true, answer each cue with a recorded trial of that gesture, until stopped.
#
#   emgorient run replay -e FILE=turned.csv -e FOLLOW_CUES=true

# {% set stream = STREAM | default("Replay", true) %}
# {% set follow = FOLLOW_CUES | default("") | lower in ("true", "yes", "on", "1") %}
graphs:
  - id: replay
    rate: 50
    nodes:
      - id: recording
        module: timeflux_emgorient.nodes.sources
        class: {{ "Wearer" if follow else "Replay" }}
        params:
          path: {{ FILE | tojson }}
          rate: {{ RATE | default("null", true) }}
          channels: {{ CHANNELS | default(none, true) | tojson }}
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ stream | tojson }}
# {% if follow %}
      - id: cues
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (PREFIX | default("EmgOrient", true) ~ "-Markers") | tojson }}
# {% endif %}
    edges:
      - {source: recording, target: emg}
# {% if follow %}
      - {source: cues, target: "recording:events"}
# {% endif %}
