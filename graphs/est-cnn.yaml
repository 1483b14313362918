# EST-CNN (Chen et al. 2022): gestures and the band's angle in one pass, with no cues. The angle
# goes out as markers, which the graph "posture" follows, and turns the signal on <PREFIX>-Corrected.
# It needs the extra "neural". See docs/published-methods.md.
#
#   emgorient train straight.csv -o me.emgmodel --recipe est-cnn
#   emgorient run est-cnn -e EMG_STREAM=Myo -e MODEL=me.emgmodel

# {% set prefix = PREFIX | default("EmgOrient", true) %}
graphs:
  - id: est-cnn
    rate: 100
    nodes:
      - {id: emg, module: timeflux_emgorient.nodes.lsl, class: SignalInlet, params: {name: {{ EMG_STREAM | default(none, true) | tojson }}}}
      - id: filter
        module: timeflux_emgorient.nodes.signal
        class: Filter
        params: &model
          model: {recording: {{ MODEL | tojson }}, recipe: est-cnn}
      - {id: features, module: timeflux_emgorient.nodes.signal, class: Features, params: *model}
      - {id: network, module: timeflux_emgorient.nodes.neural, class: EstCnn, params: *model}
      - {id: smoother, module: timeflux_emgorient.nodes.recognition, class: Smoother, params: *model}
      - {id: corrector, module: timeflux_emgorient.nodes.correction, class: SignalCorrector}
      - {id: gestures, module: timeflux_emgorient.nodes.lsl, class: MarkerOutlet, params: {name: {{ (prefix ~ "-Gestures") | tojson }}}}
      - {id: scores, module: timeflux_emgorient.nodes.lsl, class: SignalOutlet, params: {name: {{ (prefix ~ "-Scores") | tojson }}, type: Scores}}
      - {id: corrected, module: timeflux_emgorient.nodes.lsl, class: SignalOutlet, params: {name: {{ (prefix ~ "-Corrected") | tojson }}}}
      - {id: markers, module: timeflux_emgorient.nodes.lsl, class: MarkerOutlet, params: {name: {{ (prefix ~ "-Markers") | tojson }}}}
      - {id: terminal, module: timeflux_emgorient.nodes.terminal, class: Terminal}
    edges:
      - {source: emg, target: filter}
      - {source: filter, target: features}
      - {source: features, target: network}
      - {source: network, target: smoother}
      - {source: smoother, target: gestures}
      - {source: network, target: scores}

      - {source: emg, target: corrector}
      - {source: "network:calibration", target: "corrector:calibration"}
      - {source: corrector, target: corrected}

      - {source: "emg:events", target: "smoother:events"}
      - {source: "emg:events", target: "markers:stream"}
      - {source: "network:events", target: "markers:network"}
      - {source: "network:events", target: "terminal:events"}
      - {source: smoother, target: "terminal:gestures"}
