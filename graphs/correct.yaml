# Republish a stream as if the band were in the reference position. See docs/correct.md.
# REFERENCE: A labelled recording in the reference position, or a model; by default myo-general.
# MODEL: Another name for REFERENCE.
#
#   emgorient run correct -e EMG_STREAM=Myo -e REFERENCE=straight.csv

# {% macro text(value, otherwise=none) %}{{ value | default(otherwise, true) | tojson }}{% endmacro %}
# {% macro stream(name) %}{{ text(PREFIX | default("EmgOrient", true) ~ name) }}{% endmacro %}
graphs:
  - id: correct
    rate: 100
    nodes:
      - id: emg
        module: &lsl timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
          name: {{ text(EMG_STREAM) }}
          channels: {{ text(CHANNELS) }}
          rate: {{ RATE | default("null", true) }}
          max_lag: null
      - {id: commands, module: *lsl, class: MarkerInlet, params: {name: {{ stream("-Commands") }}}}
      - id: ring
        module: timeflux_emgorient.nodes.correction
        class: FirstFeature
        params: &columns
          ring: {{ RING | int if RING else "null" }}
          order: {{ text(ORDER, "by_feature") }}
      - id: calibrator
        module: timeflux_emgorient.nodes.recognizer
        class: Recognizer
        params:
          model:
            <<: *columns
            recording: {{ text(REFERENCE or MODEL, "myo-general") }}
            rate: {{ RATE | float if RATE else "null" }}
            kind: &kind {{ text(KIND, "auto") }}
          calibrate_only: true
          calibrate: {{ text(CALIBRATE) }}
          timings: {{ text(TIMINGS, "default") }}
          hold: {{ HOLD | default("null", true) }}
          rest: {{ REST | default("null", true) }}
          calibration: {{ text(CALIBRATION) }}
          save_calibration: {{ text(SAVE_CALIBRATION) }}
          track: {{ text(TRACK, false) }}
          console: {{ text(CONSOLE, false) }}
          console_port: {{ CONSOLE_PORT | default(8765, true) }}
          console_host: {{ text(CONSOLE_HOST, "127.0.0.1") }}
          pictures: {{ text(PICTURES) }}
          notice: {{ text(NOTICE, "") }}
      - id: corrector
        module: timeflux_emgorient.nodes.correction
        class: SignalCorrector
        params:
          <<: *columns
          kind: *kind
          match_level: {{ text(MATCH_LEVEL, true) }}
      - {id: corrected, module: *lsl, class: SignalOutlet, params: {name: {{ stream("-Corrected") }}}}
      - {id: markers, module: *lsl, class: MarkerOutlet, params: {name: {{ stream("-Markers") }}}}
    edges:
      - {source: emg, target: ring}
      - {source: ring, target: calibrator}
      - {source: "emg:events", target: "calibrator:events"}
      - {source: commands, target: "calibrator:commands"}
      - {source: emg, target: corrector}
      - {source: "calibrator:calibration", target: "corrector:calibration"}
      - {source: "calibrator:markers", target: "corrector:events"}
      - {source: corrector, target: corrected}
      - {source: "calibrator:markers", target: markers}
      - {source: "emg:events", target: "markers:stream"}
