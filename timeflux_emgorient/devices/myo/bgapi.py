"""Frames of BGAPI, the serial protocol of the BLED112 dongle.

There is no sync byte and no checksum. A frame is known only by a header whose kind and length
agree, so a changed byte inside a payload cannot be noticed.
"""

from typing import NamedTuple
from uuid import UUID

Kind = tuple[int, int, int]
"""The first byte (0x80 for an event, 0 for a command or its response), the class and the id."""

HELLO = (0, 0, 1)
DISCONNECT = (0, 3, 0)
READ = (0, 4, 4)
WRITE = (0, 4, 5)
DISCOVER = (0, 6, 2)
CONNECT = (0, 6, 3)
END_PROCEDURE = (0, 6, 4)
STATUS = (0x80, 3, 0)
DISCONNECTED = (0x80, 3, 4)
COMPLETED = (0x80, 4, 1)
VALUE = (0x80, 4, 5)
ADVERTISEMENT = (0x80, 6, 0)

_HEADER = 4
# The bytes of fixed fields, and the most that may follow. The last fixed byte counts those.
_SIZES = {
    HELLO: (0, 0),
    DISCONNECT: (3, 0),
    READ: (3, 0),
    WRITE: (3, 0),
    DISCOVER: (2, 0),
    CONNECT: (3, 0),
    END_PROCEDURE: (2, 0),
    STATUS: (16, 0),
    DISCONNECTED: (3, 0),
    COMPLETED: (5, 0),
    VALUE: (5, 22),
    ADVERTISEMENT: (11, 31),
}
_NAME_FIELDS = (0x08, 0x09)
_SERVICE_FIELDS = (0x06, 0x07)


class Frame(NamedTuple):
    """A response or an event, whose payload has the right length for its kind."""

    kind: Kind
    payload: bytes


def encode(kind: Kind, payload: bytes = b"") -> bytes:
    """A command as it goes on the wire."""
    return bytes([kind[0], len(payload), kind[1], kind[2]]) + payload


class Framer:
    """Cuts bytes into frames, however they are split, and finds its place again after damage."""

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that ``data`` completes."""
        self._buffer = buffer = self._buffer + data
        frames, start = [], 0
        while len(buffer) - start >= _HEADER:
            if not self._may_start(start):
                start += 1
                continue
            end = start + _HEADER + buffer[start + 1]
            if end > len(buffer):
                break
            if self._is_cut_short(start, end):
                start += 1
                continue
            kind = (buffer[start], buffer[start + 2], buffer[start + 3])
            frames.append(Frame(kind, buffer[start + _HEADER : end]))
            start = end
        self._buffer = buffer[start:]
        return frames

    def _may_start(self, at: int) -> bool:
        if at + _HEADER > len(self._buffer):
            return False
        first, length, group, number = self._buffer[at : at + _HEADER]
        if (first, group, number) not in _SIZES:
            return False
        fixed, most = _SIZES[first, group, number]
        if not fixed <= length <= fixed + most:
            return False
        count_at = at + _HEADER + fixed - 1
        return not most or count_at >= len(self._buffer) or self._buffer[count_at] == length - fixed

    def _is_cut_short(self, start: int, end: int) -> bool:
        """Whether rubbish follows, and the next frame seems to start inside this one."""
        if end + _HEADER > len(self._buffer) or self._may_start(end):
            return False
        return any(self._may_start(at) for at in range(start + 1, end))


def parse_advertisement(data: bytes) -> tuple[str, list[str]]:
    """The name and the 128-bit service UUIDs in advertising data."""
    name, services = "", list[str]()
    while len(data) >= 2 and data[0]:
        field, content, data = data[1], data[2 : data[0] + 1], data[data[0] + 1 :]
        if field in _NAME_FIELDS:
            name = content.rstrip(b"\0").decode(errors="replace")
        elif field in _SERVICE_FIELDS and len(content) == 16:
            services.append(str(UUID(bytes=content[::-1])))
    return name, services
