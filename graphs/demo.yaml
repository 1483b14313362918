# A simulated arm, with the band put on turned and reversed, is calibrated, examined and let loose.
# The two graphs are separate processes, joined only by LSL.
#
#   emgorient demo

# {% set prefix = PREFIX | default("EmgOrientDemo", true) %}
# {% set angle = ANGLE | default(125) %}
# {% set reversed = REVERSED | default("true") | tojson %}
graphs:
  - id: arm
    rate: 50
    nodes:
      - id: cues
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (prefix ~ "-Markers") | tojson }}
      - id: script
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (prefix ~ "-Script") | tojson }}
      - id: arm
        module: timeflux_emgorient.nodes.sources
        class: Simulator
        params:
          angle: {{ angle }}
          reversed: {{ reversed }}
          seed: 1
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ (prefix ~ "-SimulatedEMG") | tojson }}
    edges:
      - {source: cues, target: "arm:events"}
      - {source: script, target: "arm:events_script"}
      - {source: arm, target: emg}

  - id: recognize
    rate: 50
    nodes:
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
          name: {{ (prefix ~ "-SimulatedEMG") | tojson }}
      - {id: filter, module: timeflux_emgorient.nodes.signal, class: Filter, params: &model {model: simulated}}
      - {id: features, module: timeflux_emgorient.nodes.signal, class: Features, params: *model}
      - {id: calibrator, module: timeflux_emgorient.nodes.calibration, class: Calibrator, params: *model}
      - {id: corrector, module: timeflux_emgorient.nodes.recognition, class: Corrector, params: *model}
      - {id: classifier, module: timeflux_emgorient.nodes.recognition, class: Classifier, params: *model}
      - {id: uncorrected, module: timeflux_emgorient.nodes.recognition, class: Classifier, params: *model}
      - {id: smoother, module: timeflux_emgorient.nodes.recognition, class: Smoother, params: *model}
      - {id: controller, module: timeflux_emgorient.nodes.control, class: Controller, params: *model}
      - {id: performance, module: timeflux_emgorient.nodes.demo, class: Performance}
      - {id: script, module: timeflux_emgorient.nodes.lsl, class: MarkerOutlet, params: {name: {{ (prefix ~ "-Script") | tojson }}}}
      - {id: events, module: timeflux_emgorient.nodes.lsl, class: MarkerOutlet, params: &events {name: {{ (prefix ~ "-Events") | tojson }}}}
      - {id: received, module: timeflux_emgorient.nodes.lsl, class: MarkerInlet, params: *events}
      - {id: terminal, module: timeflux_emgorient.nodes.terminal, class: Terminal}
      - id: examiner
        module: timeflux_emgorient.nodes.demo
        class: Examiner
        params:
          angle: {{ angle }}
          reversed: {{ reversed }}
          end: false
      - id: markers
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (prefix ~ "-Markers") | tojson }}
      - id: gestures
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (prefix ~ "-Gestures") | tojson }}
    edges:
      - {source: emg, target: filter}
      - {source: filter, target: features}
      - {source: features, target: calibrator}
      - {source: features, target: corrector}
      - {source: features, target: uncorrected}
      - {source: "calibrator:calibration", target: "corrector:calibration"}
      - {source: corrector, target: classifier}
      - {source: classifier, target: smoother}
      - {source: smoother, target: gestures}

      - {source: "calibrator:events", target: "examiner:events"}
      - {source: classifier, target: "examiner:corrected"}
      - {source: uncorrected, target: "examiner:uncorrected"}
      - {source: "calibrator:events", target: "markers:calibrator"}
      - {source: "examiner:events", target: "markers:examiner"}
      - {source: "calibrator:events", target: "terminal:events"}
      - {source: "examiner:events", target: "terminal:events_examiner"}
      - {source: smoother, target: "terminal:gestures"}

      - {source: classifier, target: controller}
      - {source: corrector, target: "controller:corrected"}
      - {source: "calibrator:events", target: "controller:events"}
      - {source: "examiner:events", target: "controller:events_examiner"}
      - {source: controller, target: events}
      - {source: "examiner:report", target: "performance:report"}
      - {source: received, target: "performance:received"}
      - {source: "controller:control", target: "performance:control"}
      - {source: "performance:events", target: script}
      - {source: received, target: "terminal:events_received"}
