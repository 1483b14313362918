# Publish a Myo's EMG, IMU and events on LSL. Its variables: docs/reference/graphs.md.
#
#   emgorient run myo -e BAND_ADDRESS=C0:11:22:33:44:55

# {% set stream = STREAM | default("Myo", true) %}
graphs:
  - id: myo
    rate: 50
    nodes:
      - id: band
        module: timeflux_emgorient.nodes.myo
        class: Myo
        params:
          transport: {{ TRANSPORT | default("auto", true) | tojson }}
          port: {{ SERIAL_PORT | default("") | tojson }}
          name: {{ BAND_NAME | default("") | tojson }}
          address: {{ BAND_ADDRESS | default("") | tojson }}
          filtered: {{ FILTERED | default("true", true) | tojson }}
      - id: emg
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ stream | tojson }}
          labels: [ch1, ch2, ch3, ch4, ch5, ch6, ch7, ch8]
          angles: [0, 45, 90, 135, 180, 225, 270, 315]
          rate: 200
          unit: counts
          description:
            acquisition: {manufacturer: Thalmic Labs, model: Myo, precision: 8}
      - id: imu
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ (stream ~ "-IMU") | tojson }}
          type: IMU
          labels: [quat_w, quat_x, quat_y, quat_z, acc_x, acc_y, acc_z, gyro_x, gyro_y, gyro_z]
          rate: 50
          unit: mixed
          description:
            acquisition: {manufacturer: Thalmic Labs, model: Myo, precision: 16}
            units: {quat: normalized, acc: g, gyro: deg/s}
      - id: markers
        module: timeflux_emgorient.nodes.lsl
        class: MarkerOutlet
        params:
          name: {{ (stream ~ "-Markers") | tojson }}
    edges:
      - {source: band, target: emg}
      - {source: "band:imu", target: imu}
      - {source: "band:events", target: markers}
