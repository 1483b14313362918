"""Fixed-length serial frames, laid out as the user states. No band's layout is built in."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number, unknown_name
from timeflux_emgorient.parts import construct

_TYPES = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32")
_COUNTERS = {"uint8": 1 << 8, "uint16": 1 << 16, "uint32": 1 << 32}
_ORDERS = {"little": "<", "big": ">"}
_CHECKSUMS: dict[str, np.ufunc] = {"sum8": np.add, "xor8": np.bitwise_xor}


class FrameLayout:
    """Sync bytes, counter, skipped bytes, samples, extra values and checksum, in that order.

    Args:
        channels: Values in each sample.
        baud: Bits a second, with 8 data bits, no parity and 1 stop bit.
        sync: The bytes that start each frame, as hexadecimal text such as ``"AA 55"``.
        sample_type: Such as ``int16``.
        byte_order: ``little`` or ``big``.
        counter: The type of a number that rises by one each frame and wraps round.
        skip: Bytes to ignore before the samples.
        samples: In each frame, oldest first, each with all its channels.
        extras: After the samples, each ``{name, type, scale}``. One without a name is ignored.
        checksum: ``sum8`` or ``xor8``: a last byte, over all those between it and the sync.
    """

    def __init__(
        self,
        channels: int,
        baud: int,
        sync: str,
        sample_type: str,
        byte_order: str,
        counter: str | None = None,
        skip: int = 0,
        samples: int = 1,
        extras: Sequence[Mapping[str, Any]] = (),
        checksum: str | None = None,
    ) -> None:
        self.baud = check_count("baud", baud, 50, 100_000_000)
        self.sync = _parse_sync(sync)
        self.samples = check_count("samples", samples, 1, 1000)
        self.checksum = _CHECKSUMS[_one_of("checksum", checksum, _CHECKSUMS)] if checksum else None
        self.wrap = _COUNTERS[_one_of("counter", counter, _COUNTERS)] if counter else None
        if not isinstance(extras, list | tuple) or not all(isinstance(x, Mapping) for x in extras):
            raise EmgOrientError("extras must be a list, such as [{name: acc_x, type: int16}].")
        stated = [construct(_Extra, "extra", extra) for extra in extras]
        self._extras = {f"extra{k}": it for k, it in enumerate(stated) if it.name is not None}
        self.extra_names = tuple(str(extra.name) for extra in self._extras.values())
        if len(set(self.extra_names)) < len(self.extra_names):
            raise EmgOrientError("Two extras have the same name. Give each its own.")
        fields: list[Any] = [
            ("sync", "u1", (len(self.sync),)),
            *([("counter", counter)] if counter else []),
            ("skip", "u1", (check_count("skip", skip, 0, 1000),)),
            ("samples", _one_of("sample_type", sample_type, _TYPES), (self.samples, channels)),
            *((f"extra{k}", extra.type) for k, extra in enumerate(stated)),
            *([("checksum", "u1")] if checksum else []),
        ]
        order: Any = _ORDERS[_one_of("byte_order", byte_order, _ORDERS)]
        self.dtype = np.dtype(fields).newbyteorder(order)

    def check_speed(self, rate: float) -> None:
        """Refuse a baud rate that cannot carry ``rate`` samples a second."""
        needed = 10 * self.dtype.itemsize * rate / self.samples
        if self.baud < needed:
            raise EmgOrientError(
                f"{self.baud} baud cannot carry these frames at {rate:g} Hz, which needs "
                f"{needed:.0f}. Check baud and the layout."
            )

    def values(self, frames: Array) -> tuple[Array, Array]:
        """``(frames * samples, channels)`` samples and ``(frames, extra_names)`` scaled extras."""
        extras = np.empty((len(frames), len(self._extras)))
        with np.errstate(invalid="ignore"):  # Any bytes may arrive in a float.
            for column, (field, extra) in enumerate(self._extras.items()):
                extras[:, column] = frames[field].astype(float) * extra.scale
            samples = frames["samples"].astype(float)
        return samples.reshape(-1, samples.shape[2]), extras


class _Extra:
    def __init__(self, type: str, name: str | None = None, scale: float = 1) -> None:
        self.type, self.name = _one_of("type", type, _TYPES), name
        self.scale = check_number("scale", scale, -1e12, 1e12)


def read_layout(layout: object, channels: int) -> FrameLayout:
    """A layout from its settings, or from the path of a YAML file that holds them."""
    if isinstance(layout, str):
        try:
            layout = yaml.safe_load(Path(layout).read_text(encoding="utf-8-sig"))
        except (OSError, ValueError, yaml.YAMLError) as error:
            cause = " ".join(str(error).split())
            raise EmgOrientError(f"Cannot read the layout {layout}: {cause}") from error
    if not isinstance(layout, Mapping):
        raise EmgOrientError(
            "A serial port needs a layout with baud, sync, sample_type and byte_order, as the "
            "band's firmware sends them. None is built in. See docs/devices.md."
        )
    built: FrameLayout = construct(FrameLayout, "layout", layout, channels)
    return built


class FrameDecoder:
    """Finds frames in bytes, the same for any chunking.

    Samples can look like the sync bytes, and a frame can be cut short. So a frame is believed only
    if its checksum holds and the next sync follows it. That delays it by one frame.

    Attributes:
        skipped: Bytes so far that belonged to no sound frame.
    """

    def __init__(self, layout: FrameLayout) -> None:
        self.skipped = 0
        self._layout = layout
        self._pending = b""

    def push(self, data: bytes) -> Array:
        """The frames that ``data`` completes, as records of the layout's ``dtype``."""
        sync, size = self._layout.sync, self._layout.dtype.itemsize
        buffer, at, frames = self._pending + data, 0, []
        while at + size + len(sync) <= len(buffer):
            framed = buffer.startswith(sync, at) and buffer.startswith(sync, at + size)
            if framed and self._adds_up(buffer[at + len(sync) : at + size]):
                frames.append(buffer[at : at + size])
                at += size
            else:
                self.skipped += 1
                at += 1
        self._pending = buffer[at:]
        return np.frombuffer(b"".join(frames), self._layout.dtype)

    def _adds_up(self, body: bytes) -> bool:
        if not self._layout.checksum:
            return True
        total = self._layout.checksum.reduce(np.frombuffer(body[:-1], np.uint8))
        return int(total) % 256 == body[-1]


def _one_of(what: str, value: object, choices: Sequence[str] | Mapping[str, Any]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown_name(what, value, choices)
    return value


def _parse_sync(text: object) -> bytes:
    try:
        if isinstance(text, str) and (sync := bytes.fromhex(text)):
            return sync
    except ValueError:
        pass
    raise EmgOrientError(f'sync must be hexadecimal bytes in quotes, as in "AA 55", not {text!r}.')
