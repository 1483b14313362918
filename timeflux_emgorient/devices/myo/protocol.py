"""The Myo's characteristics, commands and payloads, and what any link to it must offer.

From Thalmic's specification (github.com/thalmiclabs/myo-bluetooth), but little-endian, as every
driver has it. Deep sleep is left out on purpose: only a USB cable wakes the band from it.
"""

import struct
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError

Listener = Callable[[bytes], None]


class Characteristic(NamedTuple):
    """A value on the band: bleak names it by UUID, and the dongle by handle."""

    uuid: str
    handle: int


def _vendor(number: int) -> str:
    return f"d506{number:04x}-a904-deb9-4748-2c7f4a124842"


CONTROL_SERVICE = _vendor(0x0001)
BATTERY = Characteristic("00002a19-0000-1000-8000-00805f9b34fb", 0x11)
FIRMWARE = Characteristic(_vendor(0x0201), 0x17)
COMMAND = Characteristic(_vendor(0x0401), 0x19)
IMU = Characteristic(_vendor(0x0402), 0x1C)
EMG = tuple(Characteristic(_vendor(0x0105 + 0x100 * n), 0x2B + 3 * n) for n in range(4))

NEVER_SLEEP = bytes([0x09, 1, 1])
SLEEP_WHEN_IDLE = bytes([0x09, 1, 0])
STREAM_FILTERED = bytes([0x01, 3, 2, 1, 0])
STREAM_UNFILTERED = bytes([0x01, 3, 3, 1, 0])
STOP_STREAMING = bytes([0x01, 3, 0, 0, 0])

EMG_RATE = 200.0
IMU_RATE = 50.0
EMG_LABELS = tuple(f"ch{number}" for number in range(1, 9))
IMU_LABELS = (
    *("quat_w", "quat_x", "quat_y", "quat_z"),
    *("acc_x", "acc_y", "acc_z"),
    *("gyro_x", "gyro_y", "gyro_z"),
)
_IMU_COUNTS_PER_UNIT = np.array([16384] * 4 + [2048] * 3 + [16] * 3)


class PayloadError(EmgOrientError):
    """A value that the band cannot have sent."""


def decode_emg(payload: bytes) -> Array:
    """``(2, 8)`` ADC counts, the earlier sample first."""
    return np.array(_unpack("EMG", "<16b", payload), dtype=float).reshape(2, 8)


def decode_imu(payload: bytes) -> Array:
    """``(1, 10)`` as `IMU_LABELS`: a quaternion, acceleration in g and angular rate in deg/s."""
    return np.array([_unpack("IMU", "<10h", payload)]) / _IMU_COUNTS_PER_UNIT


def decode_battery(payload: bytes) -> int:
    """The charge in percent."""
    (percent,) = _unpack("battery", "B", payload)
    if percent > 100:
        raise PayloadError(f"The Myo reports a charge of {percent}%.")
    return percent


def decode_firmware(payload: bytes) -> str:
    """The version, such as ``1.5.1970``. Version 0 is refused."""
    major, minor, patch, _hardware = _unpack("firmware", "<4H", payload)
    version = f"{major}.{minor}.{patch}"
    if major == 0:
        raise EmgOrientError(
            f"This Myo has firmware {version}, which speaks another protocol. "
            "Update it to 1.0 or later with Myo Connect."
        )
    return version


def _unpack(what: str, layout: str, payload: bytes) -> tuple[int, ...]:
    size = struct.calcsize(layout)
    if len(payload) != size:
        raise PayloadError(f"The Myo's {what} value has {len(payload)} bytes, not {size}.")
    return struct.unpack(layout, payload)


class LinkError(EmgOrientError):
    """The link failed in a way that connecting again may mend."""


class MyoInReach(NamedTuple):
    """A Myo, as it advertises itself."""

    name: str
    address: str


class MyoLink(Protocol):
    """A way to a Myo. One thread makes all calls, and listeners run inside those calls."""

    transport: str

    def connect(self, accept: Callable[[MyoInReach], bool]) -> MyoInReach | None:
        """Scan briefly, and connect to the first Myo accepted, if any."""

    def read(self, characteristic: Characteristic) -> bytes:
        """Fetch a value."""

    def write(self, characteristic: Characteristic, data: bytes) -> None:
        """Write with response. Without it, the band ignores never-sleep."""

    def subscribe(self, characteristic: Characteristic, listener: Listener) -> None:
        """Have notifications passed on until the connection ends."""

    def listen(self) -> None:
        """Take notifications for a moment. Raises `LinkError` once the band has gone."""

    def disconnect(self) -> None:
        """End the connection, if there is one, without raising."""

    def close(self) -> None:
        """Release the port or adapter for good."""
