"""Armbands and amplifiers that BrainFlow or MindRove's package reads. See docs/devices.md."""

from timeflux_emgorient.devices.board_driver import BoardDriver
from timeflux_emgorient.devices.boards import find_board
from timeflux_emgorient.errors import check_count
from timeflux_emgorient.io.lsl.finder import Channels
from timeflux_emgorient.io.lsl.outlets import SignalSender
from timeflux_emgorient.nodes.deliveries import FeedNode


class BrainFlow(FeedNode):
    """Streams a board's EMG, and reconnects. Needs the extra ``brainflow`` or ``mindrove``.

    Attributes:
        o (Port): The signal. Meta: ``rate``, ``segment`` and ``lost``, a count of samples.
        o_events (Port): ``device_connected``, ``device_lost``, ``device_warning`` and
            ``packets_lost``.

    Args:
        board: Such as ``gforce-pro``, ``cyton``, ``synthetic`` or ``mindrove``, or BrainFlow's id.
        channels: Those to keep, in order round the arm, by number from 1 or range.
        port: The serial port of its dongle.
        address: Its Bluetooth address.
        serial_number: To choose among several.
        ip_address: Of a board on Wi-Fi, if not the library's default.
        ip_port: Likewise.
        path: Play this file, which the library wrote from such a board, in its place.
        outlet: Also publish the signal on LSL under this name.

    Example:
        ``graphs/brainflow.yaml``
    """

    def __init__(
        self,
        board: str | int,
        channels: Channels = None,
        port: str | None = None,
        address: str | None = None,
        serial_number: str | None = None,
        ip_address: str | None = None,
        ip_port: int | None = None,
        path: str | None = None,
        outlet: str | None = None,
    ) -> None:
        found = find_board(board, channels)
        session = found.session(
            path,
            serial_port=port,
            mac_address=address,
            serial_number=serial_number and str(serial_number),
            ip_address=ip_address,
            ip_port=ip_port and check_count("ip_port", ip_port, 1, 65535),
        )
        if outlet is not None:
            band = found.profile
            origin = {"model": band.model, "source": "recording" if path else found.library}
            self._sender = SignalSender(outlet, description={"acquisition": origin})
            self._sender.declare(found.labels, band.rate, band.unit)
        where = path or port or address or ip_address or "its usual address"
        self._feed = BoardDriver(found, session, str(where))
