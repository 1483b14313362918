# The ConvNet on raw EMG (Côté-Allard et al. 2019), behind our calibration. It needs the
# extra "neural". See docs/published-methods.md.
#
#   emgorient train straight.csv -o me.emgmodel --recipe raw-cnn
#   emgorient run raw-cnn -e EMG_STREAM=Myo -e MODEL=me.emgmodel

# {% set prefix = PREFIX | default("EmgOrient", true) %}
graphs:
  - id: raw-cnn
    rate: 100
    nodes:
      - {id: emg, module: timeflux_emgorient.nodes.lsl, class: SignalInlet, params: {name: {{ EMG_STREAM | default(none, true) | tojson }}}}
      - {id: commands, module: timeflux_emgorient.nodes.lsl, class: MarkerInlet, params: {name: {{ (prefix ~ "-Commands") | tojson }}}}
      - id: filter
        module: timeflux_emgorient.nodes.signal
        class: Filter
        params: &model
          model: {recording: {{ MODEL | tojson }}, recipe: raw-cnn}
      - {id: features, module: timeflux_emgorient.nodes.signal, class: Features, params: *model}
      - id: calibrator
        module: timeflux_emgorient.nodes.calibration
        class: Calibrator
        params:
          <<: *model
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default("null", true) }}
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
