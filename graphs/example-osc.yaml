# Our corrector in front of stock Timeflux nodes: a filter, windows, and your scikit-learn pipeline,
# whose decisions go to /gesture over OSC. It needs "pip install timeflux-dsp". See docs/correct.md.
# With MODEL in place of PIPELINE it is the graph "osc".
# PIPELINE: Your fitted pipeline, as a joblib file.
# OSC_PORT: Where OSC goes, on this computer.
# MODEL: For the graph "osc".
#
#   emgorient run example-osc -e CALIBRATION=today.json -e PIPELINE=mine.joblib

# {% if MODEL and not PIPELINE %}
import:
  - osc.yaml
# {% else %}
graphs:
  - id: example
    rate: 50
    nodes:
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
          name: {{ EMG_STREAM | default(none, true) | tojson }}
      - id: corrector
        module: timeflux_emgorient.nodes.correction
        class: SignalCorrector
        params:
          calibration: {{ CALIBRATION | tojson }}
      - id: filter
        module: timeflux_dsp.nodes.filters
        class: IIRFilter
        params:
          filter_type: highpass
          frequencies: [20]
          order: 4
      - id: windows
        module: timeflux.nodes.window
        class: Slide
        params:
          length: 0.25
          step: 0.1
      - id: classifier
        module: timeflux.nodes.ml
        class: Pipeline
        params:
          model: {{ PIPELINE | tojson }}
      - id: osc
        module: timeflux.nodes.osc
        class: Client
        params:
          address: /gesture
          ip: 127.0.0.1
          port: {{ OSC_PORT | default(5005, true) }}
    edges:
      - {source: emg, target: corrector}
      - {source: corrector, target: filter}
      - {source: filter, target: windows}
      - {source: "windows:*", target: classifier}
      - {source: "classifier:events", target: osc}
# {% endif %}
