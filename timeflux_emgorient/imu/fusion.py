"""An IMU's orientation, from x-io's Fusion library (Madgwick's revised algorithm)."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import check_number, import_extra

ACCELERATION = ("acc_x", "acc_y", "acc_z")
ROTATION_RATE = ("gyro_x", "gyro_y", "gyro_z")
MAGNETIC_FIELD = ("mag_x", "mag_y", "mag_z")
QUATERNION = ("quat_w", "quat_x", "quat_y", "quat_z")


class Fuser:
    """Fuses samples into the rotation from sensor axes to north, west and up.

    Without a magnetometer, the heading starts at 0 and drifts.

    Args:
        rate: Samples a second.
        gain: How strongly gravity and the magnetic field correct the gyroscope.
    """

    def __init__(self, rate: float, gain: float = 0.5) -> None:
        fusion = import_extra("imufusion", "imu")
        rate, gain = check_number("rate", rate, 1), check_number("gain", gain, 0, 10)
        self._ahrs = fusion.Ahrs()
        self._ahrs.set_settings(fusion.AhrsSettings(sample_rate=rate, gain=gain))

    def push(self, samples: Array) -> Array:
        """``(n, 6)`` in g and degrees a second, or ``(n, 9)`` with the field, to ``(n, 4)``.

        The result is w, x, y, z. A row that holds NaN gives NaN, and leaves the state sound.
        """
        quaternions = np.full((len(samples), 4), np.nan)
        samples = np.ascontiguousarray(samples, dtype=float)
        # The library works in float32, where the square of a wild value would overflow.
        for row in np.flatnonzero((np.abs(samples) < 1e6).all(axis=1)):
            acceleration, rotation, field = samples[row, :3], samples[row, 3:6], samples[row, 6:]
            if len(field):
                self._ahrs.update(rotation, acceleration, field)
            else:
                self._ahrs.update_no_magnetometer(rotation, acceleration)
            quaternions[row] = self._ahrs.get_quaternion()
        return quaternions
