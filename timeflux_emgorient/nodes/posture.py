"""From an IMU to the posture of the forearm. See docs/devices.md."""

from collections.abc import Sequence

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.imu.fusion import (
    ACCELERATION,
    MAGNETIC_FIELD,
    QUATERNION,
    ROTATION_RATE,
    Fuser,
)
from timeflux_emgorient.imu.posture import Mounting
from timeflux_emgorient.nodes.models import ModelNode
from timeflux_emgorient.nodes.ports import events_in_order, set_signal, times_of
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration


class _ImuNode(ModelNode):
    _warned = False

    def _has(self, names: Sequence[str]) -> bool:
        return all(name in self.i.data for name in names)

    def _columns(self, names: Sequence[str]) -> Array | None:
        if self._has(names):
            return self.i.data[list(names)].to_numpy(float)
        self._warn(f"Skipping input without the channels {', '.join(names)}. Label them so.")
        return None

    def _warn(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            self.logger.warning("%s", message)

    def _publish(self, quaternions: Array) -> None:
        set_signal(self.o, quaternions, times_of(self.i), QUATERNION, dict(self.i.meta or {}))


class ImuFusion(_ImuNode):
    """Fuses an IMU's readings into its orientation. Needs the ``imu`` extra.

    Attributes:
        i (Port): ``acc_x`` to ``acc_z`` in g, ``gyro_x`` to ``gyro_z`` in degrees a second, and
            optionally ``mag_x`` to ``mag_z``, calibrated, in any unit.
        o (Port): ``quat_w``, ``quat_x``, ``quat_y``, ``quat_z``.

    Args:
        gain: How strongly gravity and the magnetic field correct the gyroscope.
        rate: Samples a second, if the input's meta does not say.

    Example:
        ``graphs/posture.yaml``
    """

    def __init__(self, gain: float = 0.5, rate: float | None = None) -> None:
        self._fuser = Fuser(100 if rate is None else rate, gain)  # A bad setting fails now.
        super().__init__(None, rate)
        self._gain = gain
        self._stream: object = None

    def update(self) -> None:
        if not self.i.ready():
            return
        field = MAGNETIC_FIELD if self._has(MAGNETIC_FIELD) else ()
        if (samples := self._columns(ACCELERATION + ROTATION_RATE + field)) is None:
            return
        meta = self.i.meta or {}
        rate = self.input_rate(meta)
        if self._stream != (rate, meta.get("segment")):
            self._stream, self._fuser = (rate, meta.get("segment")), Fuser(rate, self._gain)
        self._publish(self._fuser.push(samples))


class Posture(_ImuNode):
    """Takes the band's turn and reversal out of its IMU's orientation.

    Until it has a calibration, it takes the band to sit in the reference position.

    Attributes:
        i (Port): ``quat_w``, ``quat_x``, ``quat_y``, ``quat_z``, from sensor axes to the world.
        i_events* (Port): It follows ``calibrated`` and ``orientation_changed``.
        o (Port): The same columns, as the IMU would give them in the reference position.

    Args:
        axis: The sensor axis along the arm, such as ``x`` or ``-y``. With the right thumb along
            it, the fingers curl the way the channel numbers rise.
        outward: A sensor axis at right angles to it.
        outward_angle: Where that axis points: degrees round the ring from the first channel.
        heading: Degrees about the vertical, added to turn the IMU's world into the scene's.
        calibration: A saved calibration to start with.

    Example:
        ``graphs/posture.yaml``
    """

    def __init__(
        self,
        axis: str = "x",
        outward: str = "z",
        outward_angle: float = 0,
        heading: float = 0,
        calibration: str | None = None,
    ) -> None:
        super().__init__(None)
        self._mounting = Mounting(axis, outward, outward_angle, heading)
        self._worn = (load_calibration(calibration) if calibration else Calibration()).orientation

    def update(self) -> None:
        for event in events_in_order(self, "i_events"):
            if event.label in ("calibrated", "orientation_changed"):
                try:
                    found = Calibration(event.data["angle"], event.data["reversed"])
                except (KeyError, EmgOrientError):
                    self._warn(f"Ignoring '{event.label}' without a usable angle and reversal.")
                else:
                    self._worn = found.orientation
        if self.i.ready() and (quaternions := self._columns(QUATERNION)) is not None:
            self._publish(self._mounting.posture(quaternions, self._worn))
