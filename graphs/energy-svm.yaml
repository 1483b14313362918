# The maximum-energy channel and a cubic SVM (Barona López et al. 2020). MODEL is a model of this
# recipe, or a labelled recording to train one from. SYNC_GESTURES, from 1 (the default) to 4, is
# how often the sync gesture is cued. See docs/published-methods.md.
#
#   emgorient run energy-svm -e EMG_STREAM=Myo -e MODEL=straight.csv -e SYNC_GESTURES=4

# {% set prefix = PREFIX | default("EmgOrient", true) %}
graphs:
  - id: energy-svm
    rate: 100
    nodes:
      - {id: emg, module: timeflux_emgorient.nodes.lsl, class: SignalInlet, params: {name: {{ EMG_STREAM | default(none, true) | tojson }}}}
      - {id: commands, module: timeflux_emgorient.nodes.lsl, class: MarkerInlet, params: {name: {{ (prefix ~ "-Commands") | tojson }}}}
      - id: filter
        module: timeflux_emgorient.nodes.signal
        class: Filter
        params: &model
          model: {recording: {{ MODEL | tojson }}, recipe: energy-svm}
      - {id: features, module: timeflux_emgorient.nodes.signal, class: Features, params: *model}
      - id: calibrator
        module: timeflux_emgorient.nodes.calibration
        class: Calibrator
        params:
          <<: *model
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default(2.5, true) }}  # Long enough to clear a window of 1 s.
          repeats: {{ SYNC_GESTURES | default(1) }}
      - {id: corrector, module: timeflux_emgorient.nodes.recognition, class: Corrector, params: *model}
      - {id: classifier, module: timeflux_emgorient.nodes.recognition, class: Classifier, params: *model}
      - {id: smoother, module: timeflux_emgorient.nodes.recognition, class: Smoother, params: *model}
      - {id: gestures, module: timeflux_emgorient.nodes.lsl, class: MarkerOutlet, params: {name: {{ (prefix ~ "-Gestures") | tojson }}}}
      - {id: scores, module: timeflux_emgorient.nodes.lsl, class: SignalOutlet, params: {name: {{ (prefix ~ "-Scores") | tojson }}, type: Scores}}
      - {id: markers, module: timeflux_emgorient.nodes.lsl, class: MarkerOutlet, params: {name: {{ (prefix ~ "-Markers") | tojson }}}}
      - {id: terminal, module: timeflux_emgorient.nodes.terminal, class: Terminal}
    edges:
      - {source: emg, target: filter}
      - {source: filter, target: features}
      - {source: features, target: corrector}
      - {source: corrector, target: classifier}
      - {source: classifier, target: smoother}
      - {source: smoother, target: gestures}
      - {source: classifier, target: scores}

      - {source: features, target: calibrator}
      - {source: commands, target: "calibrator:events"}
      - {source: "emg:events", target: "calibrator:events_stream"}
      - {source: "calibrator:calibration", target: "corrector:calibration"}
      - {source: "emg:events", target: "smoother:events"}

      - {source: "emg:events", target: "markers:stream"}
      - {source: "calibrator:events", target: "markers:calibrator"}
      - {source: "calibrator:events", target: "terminal:events"}
      - {source: smoother, target: "terminal:gestures"}
