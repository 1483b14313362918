"""The Thalmic Myo armband. See docs/myo.md."""

from timeflux_emgorient.devices.myo.driver import MyoDriver, open_link
from timeflux_emgorient.errors import EmgOrientError, check_flag
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.nodes.deliveries import FeedNode
from timeflux_emgorient.nodes.ports import set_signal


class Myo(FeedNode):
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
        self._feed = MyoDriver(open_link(transport, port or None), name, address, filtered)

    def _put_extras(self, extras: Chunk) -> None:
        set_signal(self.o_imu, *extras)
