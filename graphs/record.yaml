# Cue gestures and write a labelled recording to train on. See docs/record.md.
#
#   emgorient run record -e EMG_STREAM=Myo -e FILE=straight.csv

# {% set prefix = PREFIX | default("EmgOrient", true) %}
graphs:
  - id: record
    rate: 50
    nodes:
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
          name: {{ EMG_STREAM | default(none, true) | tojson }}
          channels: {{ CHANNELS | default(none, true) | tojson }}
          rate: {{ RATE | default("null", true) }}
          max_lag: null
      - id: commands
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (prefix ~ "-Commands") | tojson }}
      - id: electrodes
        module: timeflux_emgorient.nodes.signal
        class: Electrodes
      - id: recorder
        module: timeflux_emgorient.nodes.recorder
        class: Recorder
        params:
          path: {{ FILE | default(none, true) | tojson }}
          gestures: {{ GESTURES | default("fist, open, flexion, extension, ulnar", true) | tojson }}
          repetitions: {{ REPETITIONS | default(4, true) }}
          hold: {{ HOLD | default(4, true) }}
          rest: {{ REST | default(2.5, true) }}
          settle: {{ SETTLE | default("null", true) }}
          mode: {{ CUES | default("cued", true) | tojson }}
      - id: markers
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (prefix ~ "-Markers") | tojson }}
      - id: terminal
        module: timeflux_emgorient.nodes.terminal
        class: Terminal
    edges:
      - {source: emg, target: recorder}
      - {source: emg, target: electrodes}
      - {source: commands, target: "recorder:events"}
      - {source: "emg:events", target: "recorder:events_stream"}

      - {source: "emg:events", target: "markers:stream"}
      - {source: "electrodes:events", target: "markers:electrodes"}
      - {source: "recorder:events", target: "markers:recorder"}
      - {source: "electrodes:events", target: "terminal:events_electrodes"}
      - {source: "recorder:events", target: "terminal:events_recorder"}
