"""Reaching a Myo through its BLED112 USB dongle, and finding the dongle's serial port."""

import contextlib
import errno
import struct
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from timeflux_emgorient.devices.myo import bgapi
from timeflux_emgorient.devices.myo.protocol import (
    CONTROL_SERVICE,
    Characteristic,
    LinkError,
    Listener,
    MyoInReach,
)
from timeflux_emgorient.errors import EmgOrientError, import_extra

_PATIENCE = 1.0  # Seconds for an answer, and for a scan.
_CONNECT_PATIENCE = 3.0
# Public address, an interval of 7.5 ms, 640 ms until a silent link counts as lost, no latency.
_LINK_SETTINGS = struct.pack("<B4H", 0, 6, 6, 64, 0)
_REASONS = {0x0208: "it is out of range or flat", 0x0213: "it closed the connection"}

_USB_ID = (0x2458, 0x0001)


class DongleLink:
    """A `Link` through the dongle. The port opens at once, and again after an unplugging.

    Args:
        port: The serial port. By default, the first free dongle.
    """

    transport = "dongle"

    def __init__(self, port: str | None = None) -> None:
        self._port = port
        self._serial: Any = open_dongle(port)
        self._framer = bgapi.Framer()
        self._frames: deque[bgapi.Frame] = deque()
        self._listeners: dict[int, Listener] = {}
        self._connection = b""
        self._answered = False

    def connect(self, accept: Callable[[MyoInReach], bool]) -> MyoInReach | None:
        self._reset()
        band = self._scan(accept)
        if band is not None:
            address = bytes.fromhex(band.address.replace(":", ""))[::-1]
            _check(self._command(bgapi.CONNECT, address + _LINK_SETTINGS)[:2])
            status = self._expect(
                bgapi.STATUS, lambda it: it[2:8] == address and bool(it[1] & 1), _CONNECT_PATIENCE
            )
            self._connection = status[:1]
        return band

    def read(self, characteristic: Characteristic) -> bytes:
        target = self._connection + struct.pack("<H", characteristic.handle)
        _check(self._command(bgapi.READ, target)[1:])
        return self._expect(bgapi.VALUE, lambda it: it[:4] == target + b"\0")[5:]

    def write(self, characteristic: Characteristic, data: bytes) -> None:
        self._write(characteristic.handle, data)

    def subscribe(self, characteristic: Characteristic, listener: Listener) -> None:
        self._listeners[characteristic.handle] = listener
        self._write(characteristic.handle + 1, b"\x01\x00")  # Its switch is the next handle.

    def listen(self) -> None:
        for _ in self._receive(0.05):
            pass

    def disconnect(self) -> None:
        connection, self._connection = self._connection, b""
        self._listeners.clear()
        if self._serial is not None and self._answered:
            with contextlib.suppress(LinkError):
                self._command(bgapi.DISCONNECT if connection else bgapi.END_PROCEDURE, connection)

    def close(self) -> None:
        serial, self._serial = self._serial, None
        if serial is not None:
            with contextlib.suppress(OSError):
                serial.close()

    def _reset(self) -> None:
        """End whatever a crashed program left the dongle doing."""
        if self._serial is None:
            self._serial = open_dongle(self._port)
        port = self._serial.port
        self._framer = bgapi.Framer()
        self._frames.clear()
        for _ in range(2):  # Half a command left in the dongle can swallow the first greeting.
            with contextlib.suppress(LinkError):
                self._command(bgapi.HELLO)
                break
        else:
            self.close()
            raise (LinkError if self._answered else EmgOrientError)(
                f"No Myo dongle answers on {port}. Check the port, close Myo Connect, and plug "
                "the dongle in again."
            )
        self._answered = True
        self._command(bgapi.END_PROCEDURE)
        for connection in range(3):
            self._command(bgapi.DISCONNECT, bytes([connection]))

    def _scan(self, accept: Callable[[MyoInReach], bool]) -> MyoInReach | None:
        _check(self._command(bgapi.DISCOVER, b"\x01"))
        found = None
        for kind, payload in self._receive(_PATIENCE):
            if kind == bgapi.ADVERTISEMENT:
                name, services = bgapi.parse_advertisement(payload[11:])
                band = MyoInReach(name, payload[2:8][::-1].hex(":").upper())
                if CONTROL_SERVICE in services and accept(band):
                    found = band
                    break
        self._command(bgapi.END_PROCEDURE)
        return found

    def _write(self, handle: int, data: bytes) -> None:
        target = self._connection + struct.pack("<HB", handle, len(data))
        _check(self._command(bgapi.WRITE, target + data)[1:])
        _check(self._expect(bgapi.COMPLETED, lambda it: it[:1] == self._connection)[1:3])

    def _command(self, kind: bgapi.Kind, payload: bytes = b"") -> bytes:
        with self._plugged_in() as serial:
            serial.write(bgapi.encode(kind, payload))
        return self._expect(kind, lambda _: True)

    def _expect(
        self, kind: bgapi.Kind, matches: Callable[[bytes], bool], seconds: float = _PATIENCE
    ) -> bytes:
        for frame in self._receive(seconds):
            if frame.kind == kind and matches(frame.payload):
                return frame.payload
        raise LinkError("The Myo or its dongle did not answer.")

    def _receive(self, seconds: float) -> Iterator[bgapi.Frame]:
        """Each frame for a while, once it has been acted on."""
        deadline = time.monotonic() + seconds
        while self._frames or time.monotonic() < deadline:
            if not self._frames:
                with self._plugged_in() as serial:
                    data = serial.read(1)
                    data += serial.read(serial.in_waiting)
                self._frames.extend(self._framer.feed(data))
                continue
            frame = self._frames.popleft()
            if self._connection and frame.payload[:1] == self._connection:
                self._act_on(*frame)
            yield frame

    def _act_on(self, kind: bgapi.Kind, payload: bytes) -> None:
        if kind == bgapi.VALUE and payload[3] == 1:
            if listener := self._listeners.get(int.from_bytes(payload[1:3], "little")):
                listener(payload[5:])
        elif kind == bgapi.DISCONNECTED:
            self._connection = b""
            code = int.from_bytes(payload[1:], "little")
            raise LinkError(f"The Myo has gone: {_REASONS.get(code, f'reason {code:#06x}')}.")

    @contextlib.contextmanager
    def _plugged_in(self) -> Iterator[Any]:
        if self._serial is None:
            raise LinkError("The dongle was unplugged.")
        try:
            yield self._serial
        except OSError as error:
            self.close()
            raise LinkError("The dongle was unplugged, or another program took it.") from error


def _check(result: bytes) -> None:
    if code := int.from_bytes(result, "little"):
        raise LinkError(f"The dongle refused a command, with code {code:#06x}.")


class PortBusyError(EmgOrientError):
    """Another program has the port."""


def find_dongles() -> list[str]:
    """The port of each BLED112 that is plugged in."""
    ports = import_extra("serial.tools.list_ports", "myo").comports()
    return sorted(port.device for port in ports if (port.vid, port.pid) == _USB_ID)


def open_dongle(port: str | None) -> Any:
    """Open and lock a port, by default that of the first free dongle."""
    ports = [port] if port else find_dongles()
    if not ports:
        raise EmgOrientError(
            "No Myo dongle was found. Plug it in, name its port, or use the transport 'bluetooth'."
        )
    for candidate in ports[:-1]:
        try:
            return _open(candidate)
        except PortBusyError:
            continue
    return _open(ports[-1])


def _open(port: str) -> Any:
    serial = import_extra("serial", "myo")
    try:
        return serial.Serial(port, 115200, timeout=0.02, write_timeout=1, exclusive=True)
    except OSError as error:
        # Windows denies access to a port in use, and pyserial passes that on only as text.
        taken = sys.platform == "win32" and "PermissionError" in str(error)
        if taken or error.errno in (errno.EBUSY, errno.EAGAIN):
            raise PortBusyError(
                f"The port {port} is busy. Close Myo Connect, or whatever else uses the dongle."
            ) from error
        if error.errno in (errno.EACCES, errno.EPERM):
            raise EmgOrientError(
                f"No permission to open {port}. On Linux, run 'sudo usermod -aG dialout $USER' "
                "and log in again."
            ) from error
        raise EmgOrientError(
            f"Cannot open the port {port}. Check its name, and that the dongle is plugged in. "
            f"({error})"
        ) from error
