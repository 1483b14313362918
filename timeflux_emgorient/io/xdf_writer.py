"""An XDF 1.0 file, written as it goes. See https://github.com/sccn/xdf/wiki/Specifications."""

import os
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.io.text import is_plain

FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
NUMBER_TYPES = {"float32": "<f4", "double64": "<f8"}
SYNC_SECONDS = 1.0
OFFSET_SECONDS = 5.0
_STAMP_BYTES = 8


@dataclass(frozen=True)
class StreamHeader:
    """What a stream is. Samples with equal headers go to one stream.

    Attributes:
        labels: A name for each channel.
        rate: In Hz, or 0 if irregular.
        format: ``string``, which has one channel, or one of `NUMBER_TYPES`.
    """

    name: str
    type: str
    labels: tuple[str, ...] = ("Markers",)
    rate: float = 0.0
    format: str = "string"
    unit: str = ""
    source_id: str = ""


@dataclass
class _Tally:
    key: bytes
    first: float
    last: float = 0.0
    count: int = 0
    measured: float = -np.inf


class XdfWriter:
    """Gathers chunks, and hands them to the system whole. Every stamp is on this computer's clock.

    Args:
        path: A file that does not exist yet.

    Raises:
        OSError: From here, `flush` and `close`. The file then ends with the last whole flush.
    """

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb", buffering=0)
        self._streams: dict[StreamHeader, _Tally] = {}
        self._size, self._synced, self._bounded = 0, -np.inf, -np.inf
        started = datetime.now().astimezone().strftime("%Y-%m-%dT%H:%M:%S%z")
        self._pending = [b"XDF:", _chunk(FILE_HEADER, _info(version="1.0", datetime=started))]

    def append(self, stream: StreamHeader, values: Array | Sequence[str], stamps: Array) -> None:
        """Add ``(n, channels)`` numbers or ``n`` texts, with ``(n,)`` stamps in seconds."""
        if not len(stamps):
            return
        tally = self._streams.get(stream) or self._open(stream, float(stamps[0]))
        if stream.format == "string":
            texts = (text.encode(errors="replace") for text in values)
            body = b"".join(
                struct.pack("<Bd", _STAMP_BYTES, stamp) + _length(len(text)) + text
                for stamp, text in zip(stamps, texts, strict=True)
            )
        else:
            numbers = "values", NUMBER_TYPES[stream.format], (len(stream.labels),)
            rows = np.empty(len(stamps), [("width", "u1"), ("stamp", "<f8"), numbers])
            rows["width"], rows["stamp"], rows["values"] = _STAMP_BYTES, stamps, values
            body = rows.tobytes()
        self._pending.append(_chunk(SAMPLES, tally.key + _length(len(stamps)) + body))
        tally.last, tally.count = float(stamps[-1]), tally.count + len(stamps)

    def flush(self, now: float) -> None:
        """Write what was gathered. ``now`` is on the clock of the stamps."""
        for tally in self._streams.values():
            if now - tally.measured >= OFFSET_SECONDS:  # pyxdf fails on offsets close in time.
                tally.measured = now
                self._pending.append(_chunk(CLOCK_OFFSET, tally.key + struct.pack("<dd", now, 0)))
        if now - self._bounded >= OFFSET_SECONDS:
            self._bounded = now
            self._pending.append(_chunk(BOUNDARY, BOUNDARY_MARK))
        content, self._pending = memoryview(b"".join(self._pending)), []
        try:
            while content:
                content = content[self._file.write(content) :]
            self._size = self._file.tell()
            if now - self._synced >= SYNC_SECONDS:
                self._synced = now
                os.fsync(self._file.fileno())
        except OSError:
            with suppress(OSError), self._file:  # Readers fail on half a chunk.
                self._file.truncate(self._size)
            raise

    def close(self, now: float) -> None:
        """Write the rest and the footers."""
        if self._file.closed:
            return
        with self._file:
            self.flush(now)
            for it in self._streams.values():
                ends = {"first_timestamp": it.first, "last_timestamp": it.last}
                footer = _info(**ends, sample_count=it.count)
                self._pending.append(_chunk(STREAM_FOOTER, it.key + footer))
            self._synced = -np.inf
            self.flush(now)

    def _open(self, stream: StreamHeader, first: float) -> _Tally:
        tally = self._streams[stream] = _Tally(struct.pack("<I", len(self._streams) + 1), first)
        channels = [{"label": it, "type": stream.type, "unit": stream.unit} for it in stream.labels]
        header = _info(
            name=stream.name,
            type=stream.type,
            channel_count=len(channels),
            nominal_srate=stream.rate,
            channel_format=stream.format,
            source_id=stream.source_id,
            created_at=first,
            # Without can_drop_samples, pyxdf fits one line through the stamps and smears the gaps.
            desc={
                "channels": {"channel": channels},
                "synchronization": {"can_drop_samples": "true"},
            },
        )
        self._pending.append(_chunk(STREAM_HEADER, tally.key + header))
        return tally


def _length(number: int) -> bytes:
    width = 1 if number < 1 << 8 else 4 if number < 1 << 32 else 8
    return bytes([width]) + number.to_bytes(width, "little")


def _chunk(tag: int, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _info(**fields: Any) -> bytes:
    return ('<?xml version="1.0"?>' + _element("info", fields)).encode(errors="replace")


def _element(tag: str, content: Any) -> str:
    if isinstance(content, list):
        return "".join(_element(tag, item) for item in content)
    if isinstance(content, Mapping):
        return f"<{tag}>{''.join(_element(*item) for item in content.items())}</{tag}>"
    text = "".join(c for c in str(content) if is_plain(c) and c not in "\ufffe\uffff")
    return f"<{tag}>{escape(text)}</{tag}>"
