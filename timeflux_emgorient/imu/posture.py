"""The forearm's posture, from the band's posture and how the band sits on the arm.

After Chen et al. 2022, equations 2 and 3, with reversal added.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number, unknown_name
from timeflux_emgorient.orientation.ring import Orientation

_AXES = {
    sign + name: direction * np.eye(3)[k]
    for sign, direction in (("", 1), ("-", -1))
    for k, name in enumerate("xyz")
}


class Mounting:
    """How the IMU is built into the band.

    Args:
        axis: The sensor axis along the arm. With the right thumb along it, the fingers curl the
            way the channel numbers rise.
        outward: A sensor axis at right angles to it.
        outward_angle: Where that axis points: degrees round the ring from the first channel.
        heading: Degrees about the vertical, added to turn the IMU's world into the scene's.
    """

    def __init__(
        self, axis: str = "x", outward: str = "z", outward_angle: float = 0, heading: float = 0
    ) -> None:
        for name in (axis, outward):
            if not isinstance(name, str) or name not in _AXES:
                raise unknown_name("sensor axis", name, _AXES)
        self._axis = _AXES[axis]
        if self._axis @ _AXES[outward]:
            raise EmgOrientError("axis and outward must be different axes, such as x and z.")
        back = _turn(self._axis, -check_number("outward_angle", outward_angle, -360, 360))
        self._flip = _turn(back.apply(_AXES[outward]), 180)
        self._world = _turn(_AXES["z"], check_number("heading", heading, -360, 360))

    def posture(self, quaternions: Array, worn: Orientation) -> Array:
        """What the IMU would read if the band sat in the reference position.

        Args:
            quaternions: ``(n, 4)`` w, x, y, z, from sensor axes to the world, of any length.
            worn: How the band sits.

        Returns:
            ``(n, 4)`` of unit length; NaN for a row that is zero or not finite.
        """
        # The band was flipped about its first channel if reversed, and then turned round the arm.
        seat = _turn(self._axis, worn.angle)
        if worn.reversed:
            seat = seat * self._flip
        largest = np.abs(quaternions).max(axis=1)
        sound = (largest > 1e-9) & (largest < 1e9)
        postures = np.full((len(quaternions), 4), np.nan)
        if sound.any():
            band = Rotation.from_quat(np.roll(quaternions[sound], -1, axis=1))
            postures[sound] = np.roll((self._world * band * seat.inv()).as_quat(), 1, axis=1)
        return postures


def _turn(axis: Array, degrees: float) -> Rotation:
    return Rotation.from_rotvec(axis * degrees, degrees=True)
