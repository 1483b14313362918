# Two ways to OSC, both through Timeflux's stock client.
#
# With PIPELINE: our corrector in front of stock Timeflux nodes. A filter, windows, and your
# scikit-learn pipeline's decisions to /gesture. It needs "pip install timeflux-dsp". See docs/correct.md.
#
#   emgorient run example-osc -e CALIBRATION=today.json -e PIPELINE=mine.joblib
#
# With MODEL instead: the recognize graph, its events to /event and its strengths to /strength.
# See docs/actions.md.
#
#   emgorient run example-osc -e MODEL=me.emgmodel

# {% set port = OSC_PORT | default(5005, true) %}
# {% if MODEL and not PIPELINE %}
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
    edges:
      - {source: controller, target: events}
      - {source: "controller:control", target: strengths}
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
          port: {{ port }}
    edges:
      - {source: emg, target: corrector}
      - {source: corrector, target: filter}
      - {source: filter, target: windows}
      - {source: "windows:*", target: classifier}
      - {source: "classifier:events", target: osc}
# {% endif %}
