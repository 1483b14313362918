# The maximum-energy channel and a cubic SVM (Barona López et al. 2020). MODEL is a model of this
# recipe, or a labelled recording to train one from. SYNC_GESTURES, from 1 (the default) to 4, is
# how often the sync gesture is cued. See docs/published-methods.md.
#
#   emgorient run energy-svm -e EMG_STREAM=Myo -e MODEL=straight.csv -e SYNC_GESTURES=4

# {% macro stream(name) %}{{ (PREFIX | default("EmgOrient", true) ~ name) | tojson }}{% endmacro %}
graphs:
  - id: energy-svm
    rate: 100
    nodes:
      - id: emg
        module: &lsl timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params: {name: {{ EMG_STREAM | default(none, true) | tojson }}}
      - {id: commands, module: *lsl, class: MarkerInlet, params: {name: {{ stream("-Commands") }}}}
      - id: recognizer
        module: timeflux_emgorient.nodes.recognizer
        class: Recognizer
        params:
          model: {recording: {{ MODEL | tojson }}, recipe: energy-svm}
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default(2.5, true) }}  # Long enough to clear a window of 1 s.
          repeats: {{ SYNC_GESTURES | default(1) }}
      - {id: gestures, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Gestures") }}}}
      - {id: markers, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Markers") }}}}
      - {id: scores, module: *lsl, class: SignalOutlet, params: {name: {{ stream("-Scores") }}, type: Scores}}
    edges:
      - {source: emg, target: recognizer}
      - {source: "emg:events", target: "recognizer:events"}
      - {source: commands, target: "recognizer:commands"}
      - {source: "recognizer:gestures", target: gestures}
      - {source: "recognizer:scores", target: scores}
      - {source: "recognizer:markers", target: markers}
      - {source: "emg:events", target: "markers:stream"}
