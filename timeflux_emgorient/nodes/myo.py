"""The Thalmic Myo armband. See docs/myo.md."""

import logging

from timeflux.core.io import Port
from timeflux.core.node import Node

from timeflux_emgorient.devices.myo.protocol import EMG_LABELS, EMG_RATE, IMU_LABELS, IMU_RATE
from timeflux_emgorient.devices.myo.session import Session, open_link
from timeflux_emgorient.devices.myo.stream import Chunk
from timeflux_emgorient.errors import EmgOrientError, check_flag
from timeflux_emgorient.nodes.ports import set_events, set_signal

__all__ = ["Myo"]

_MESSAGES = {
    "device_connected": (logging.INFO, "Connected to %(name)r at %(address)s by %(transport)s."),
    "device_lost": (logging.WARNING, "%(reason)s Waiting for it to return."),
    "device_warning": (logging.WARNING, "%(message)s"),
    "battery": (logging.INFO, "The Myo's battery is at %(percent)d%%."),
    "packets_lost": (logging.WARNING, "EMG packets lost: %(packets)d more, %(total)d in all."),
}


class Myo(Node):
    """Streams from a Myo. Waits for it and reconnects, without blocking. Needs the extra ``myo``.

    Attributes:
        o (Port): EMG in ADC counts at 200 Hz, ``ch1`` to ``ch8``. Meta: ``rate``, ``segment``
            and ``lost``, the packets of two samples lost so far.
        o_imu (Port): At 50 Hz, ``quat_w`` to ``quat_z``, ``acc_x`` to ``acc_z`` in g, and
            ``gyro_x`` to ``gyro_z`` in deg/s. Meta: ``rate``, ``segment`` and ``lost``.
        o_events (Port): ``device_connected``, ``device_lost``, ``device_warning``, ``battery``
            and ``packets_lost``.

    Args:
        transport: ``dongle``, ``bluetooth``, or ``auto`` for the dongle if there is one.
        port: The dongle's serial port. By default, the first free dongle.
        name: Take only a band of this name.
        address: Take only the band with this address.
        filtered: Whether the band removes mains interference.

    Example:
        ``graphs/myo.yaml``
    """

    def __init__(
        self,
        transport: str = "auto",
        port: str | None = None,
        name: str | None = None,
        address: str | None = None,
        filtered: bool = True,
    ) -> None:
        for what, value in (("port", port), ("name", name), ("address", address)):
            if not isinstance(value, str | None):
                raise EmgOrientError(f"{what} must be text, not {value!r}. Put it in quotes.")
        filtered = check_flag("filtered", filtered)
        self._session = Session(open_link(transport, port or None), name, address, filtered)

    def update(self) -> None:
        emg, imu, events = self._session.poll()
        _publish(self.o, emg, EMG_LABELS, EMG_RATE)
        _publish(self.o_imu, imu, IMU_LABELS, IMU_RATE)
        set_events(self.o_events, events)
        for event in events:
            self.logger.log(*_MESSAGES[event.label], event.data)

    def terminate(self) -> None:
        self._session.close()


def _publish(port: Port, chunk: Chunk | None, labels: tuple[str, ...], rate: float) -> None:
    if chunk is not None:
        meta = {"rate": rate, "segment": chunk.segment, "lost": chunk.lost}
        set_signal(port, chunk.values, chunk.times, labels, meta)
