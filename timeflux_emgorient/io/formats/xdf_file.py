"""The streams of an XDF file, on the recorder's clock, from as much of the file as is whole."""

import io
import logging
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf
from scipy.stats import theilslopes

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.lsl.clock import MAX_STAMP
from timeflux_emgorient.io.stamps import CLOCK_RESET

Warn = Callable[[str], None]

_MAGIC, _GZIP_MAGIC = b"XDF:", b"\x1f\x8b"
_OFFSET_REACH = 10.0  # Seconds. Recorders measure the clock offset every five.
_FITTED_OFFSETS = 300
MAX_UNZIPPED_BYTES = 1 << 30


@dataclass
class Stream:
    """One recorded stream.

    Attributes:
        number: Its place in the file, from 1.
        rate: The stated rate in Hz, or 0.
        values: ``(n, channels)`` numbers, or strings if ``is_text``.
        stamps: ``(n,)`` seconds on the recorder's clock.
        resets: How often its clock was reset.
        untimed: How many samples were left out because their stamp is not a time.
        labels: Of its channels, if it gives any.
    """

    number: int
    name: str
    type: str
    source_id: str
    rate: float
    channels: int
    is_text: bool
    values: Array
    stamps: Array
    resets: int
    untimed: int
    labels: list[str]

    def __str__(self) -> str:
        size = f"{self.channels} ch, {len(self.stamps)} samples" if len(self.stamps) else "empty"
        return f"{self.number}: {self.name!r} ({self.type or 'no type'}, {size})"


def is_xdf(head: bytes) -> bool:
    """Whether a file that starts like this is XDF, compressed or not."""
    try:
        return _unzipped(head).startswith(_MAGIC)
    except zlib.error:
        return False


def load_streams(path: Path, warn: Warn) -> list[Stream]:
    """Every stream in the file."""
    damage: list[logging.LogRecord] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            damage.append(record)
        return False

    content, log = path.read_bytes(), logging.getLogger("pyxdf.pyxdf")
    log.addFilter(note)
    try:
        content = _unzipped(content)
        whole = _whole_length(content)
        # pyxdf 1.16 corrects only the first few samples of a stream whose clock was reset.
        loaded, _ = pyxdf.load_xdf(
            io.BytesIO(content[:whole]), synchronize_clocks=False, dejitter_timestamps=False
        )
        streams = [_stream(number, raw) for number, raw in enumerate(loaded, 1)]
    except Exception as error:  # pyxdf lets through whatever bad bytes cause.
        raise EmgOrientError(f"The XDF file is damaged ({error!r}). Use another copy.") from error
    finally:
        log.removeFilter(note)
    if damage:
        warn("Part of the file is damaged, and was skipped.")
    elif whole < len(content) or not all("footer" in raw for raw in loaded):
        warn("The file was cut short, or is still being recorded. Using what is there.")
    return streams


def _unzipped(content: bytes) -> bytes:
    # Unlike the gzip module, this returns what there is of a file that was cut short.
    zipped = content.startswith(_GZIP_MAGIC)
    if zipped:
        content = zlib.decompressobj(wbits=31).decompress(content, MAX_UNZIPPED_BYTES)
        if len(content) == MAX_UNZIPPED_BYTES:
            raise ValueError(f"it unpacks to over {MAX_UNZIPPED_BYTES >> 30} GB, so unzip it first")
    return content


def _whole_length(content: bytes) -> int:
    """Where the last whole chunk ends. pyxdf fails on half a chunk, or makes up its samples."""
    start = len(_MAGIC)
    while start < len(content):
        width = content[start]
        if width not in (1, 4, 8):
            return len(content)  # Damage, which pyxdf can skip.
        body = start + 1 + width
        end = body + int.from_bytes(content[start + 1 : body], "little")
        if end > len(content):
            break
        start = end
    return start


def _stream(number: int, raw: dict[str, Any]) -> Stream:
    def field(name: str) -> str:
        return str((raw["info"].get(name) or [""])[0] or "")

    channels, is_text = int(field("channel_count")), field("channel_format") == "string"
    stamps = raw["time_stamps"]
    values = np.asarray(raw["time_series"], object if is_text else None)
    values = values.reshape(len(stamps), channels)
    timed = np.abs(stamps) < MAX_STAMP
    if not timed.all():
        values, stamps = values[timed], stamps[timed]
    stamps, resets = _synchronised(stamps, raw["clock_times"], raw["clock_values"])
    names = field("name"), field("type"), field("source_id")
    rate, untimed = float(field("nominal_srate")), len(timed) - len(stamps)
    labels = _channel_labels(raw["info"])
    return Stream(number, *names, rate, channels, is_text, values, stamps, resets, untimed, labels)


def _channel_labels(info: dict[str, Any]) -> list[str]:
    try:
        return [str(it["label"][0] or "") for it in info["desc"][0]["channels"][0]["channel"]]
    except (KeyError, IndexError, TypeError):
        return []


def _synchronised(stamps: Array, times: list[float], offsets: list[float]) -> tuple[Array, int]:
    """Stamps plus the clock offsets measured at ``times``, and the number of clock resets."""
    measured = np.column_stack([times, offsets])
    measured = measured[np.isfinite(measured).all(axis=1)]
    if not len(stamps) or not len(measured):
        return stamps, 0
    resets = np.flatnonzero(np.abs(np.diff(measured[:, 1])) > CLOCK_RESET) + 1
    clocks = [_Clock(*part.T) for part in np.split(measured, resets)]
    if len(clocks) == 1:
        return clocks[0].corrected(stamps), 0
    runs, last = [], -np.inf
    for run in np.split(stamps, np.flatnonzero(np.abs(np.diff(stamps)) > CLOCK_RESET) + 1):
        # A restarted clock may show the same times again, but the recorder's never goes back.
        onward = [clock for clock in clocks if clock.corrected(run[0]) > last - CLOCK_RESET]
        distances = [clock.distance(run[0]) for clock in onward or clocks]
        runs.append((onward or clocks)[int(np.argmin(distances))].corrected(run))
        last = runs[-1][-1]
    return np.concatenate(runs), len(resets)


class _Clock:
    """A source's clock between two resets: a robust line through its measured offsets."""

    def __init__(self, times: Array, offsets: Array) -> None:
        self._first, self._last = times.min(), times.max()
        some = slice(None, None, 1 + len(times) // _FITTED_OFFSETS)
        self._drift = 0.0
        if self._last - self._first > _OFFSET_REACH:
            self._drift = theilslopes(offsets[some], times[some] - self._first)[0]
        self._offset = np.median(offsets - self._drift * (times - self._first))

    def corrected(self, stamps: Array) -> Array:
        return stamps + self._offset + self._drift * (stamps - self._first)

    def distance(self, stamp: float) -> float:
        return float(max(self._first - stamp, stamp - self._last, _OFFSET_REACH))
