# Publish the forearm's posture, however the band sits on it. Start it before calibrating.
# Its variables: docs/reference/graphs.md.
# IMU_STREAM: The name of the LSL stream to read. By default the only one of type IMU.
# FUSE: If true, compute the quaternion from raw readings.
#
#   emgorient run posture -e IMU_STREAM=3DC-IMU -e FUSE=true

# {% set prefix = PREFIX | default("EmgOrient", true) %}
# {% set fuse = FUSE | default("") | lower in ("true", "yes", "on", "1") %}
graphs:
  - id: posture
    rate: 100
    nodes:
      - id: imu
        module: timeflux_emgorient.nodes.lsl
        class: SignalInlet
        params:
# {% if IMU_STREAM %}
          name: {{ IMU_STREAM | tojson }}
# {% else %}
          type: IMU
# {% endif %}
      - id: markers
        module: timeflux_emgorient.nodes.lsl
        class: MarkerInlet
        params:
          name: {{ (prefix ~ "-Markers") | tojson }}
# {% if fuse %}
      - id: fusion
        module: timeflux_emgorient.nodes.posture
        class: ImuFusion
# {% endif %}
      - id: posture
        module: timeflux_emgorient.nodes.posture
        class: Posture
        params:
          axis: {{ AXIS | default("x", true) | tojson }}
          outward: {{ OUTWARD | default("z", true) | tojson }}
          outward_angle: {{ OUTWARD_ANGLE | default(0, true) }}
          heading: {{ HEADING | default(0, true) }}
          calibration: {{ CALIBRATION | default(none, true) | tojson }}
      - id: outlet
        module: timeflux_emgorient.nodes.lsl
        class: SignalOutlet
        params:
          name: {{ (prefix ~ "-Posture") | tojson }}
          type: Orientation
          unit: normalized
    edges:
# {% if fuse %}
      - {source: imu, target: fusion}
      - {source: fusion, target: posture}
# {% else %}
      - {source: imu, target: posture}
# {% endif %}
      - {source: markers, target: "posture:events"}
      - {source: posture, target: outlet}
