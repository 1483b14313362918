# The ConvNet on spectrograms (Côté-Allard et al. 2019), behind our calibration. It needs the
# extra "neural". See docs/published-methods.md.
#
#   emgorient train straight.csv -o me.emgmodel --recipe spectrogram-cnn
#   emgorient run spectrogram-cnn -e EMG_STREAM=Myo -e MODEL=me.emgmodel

# {% macro stream(name) %}{{ (PREFIX | default("EmgOrient", true) ~ name) | tojson }}{% endmacro %}
graphs:
  - id: spectrogram-cnn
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
          model: {recording: {{ MODEL | tojson }}, recipe: spectrogram-cnn}
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default("null", true) }}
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
