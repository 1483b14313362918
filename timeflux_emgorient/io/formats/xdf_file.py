"""The streams of an XDF file, on the recorder's clock, from as much of the file as is whole."""

import io
import logging
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf
from scipy.stats import theilslopes

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.lsl.clock import MAX_STAMP
from timeflux_emgorient.io.stamps import CLOCK_RESET, GAP

Warn = Callable[[str], None]

_MAGIC, _GZIP_MAGIC = b"XDF:", b"\x1f\x8b"
_OFFSET_REACH = 10.0  # Seconds. Recorders measure the clock offset every five.
_FITTED_OFFSETS = 300
MAX_UNZIPPED_BYTES = 1 << 30
_ZIPPED_BLOCK = 1 << 14  # Unpacks to 17 MB at most.
_SAMPLES_TAG = 3
_ABSURD = 1e6  # Times the largest of the other samples.

_SAME_SAMPLES = 8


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
        units: The same for their units.
        stray: Whether a last sample was left out because the sender never made it.
        written: ``(chunks, 2)``: each chunk's place in the file, and its last stamp.
        measured: ``(k,)`` when its clock offsets were measured, on the recorder's clock.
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
    stray: bool = False
    written: Array = field(default_factory=lambda: np.empty((0, 2)))
    measured: Array = field(default_factory=lambda: np.empty(0))
    units: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        size = f"{self.channels} ch, {len(self.stamps)} samples" if len(self.stamps) else "empty"
        return f"{self.number}: {self.name!r} ({self.type or 'no type'}, {size})"


def is_xdf(head: bytes) -> bool:
    """Whether a file that starts like this is XDF, compressed or not."""
    try:
        zipped = head.startswith(_GZIP_MAGIC)
        return (zlib.decompressobj(31).decompress(head) if zipped else head).startswith(_MAGIC)
    except zlib.error:
        return False


def load_streams(path: Path, warn: Warn) -> list[Stream]:
    """Every stream in the file."""
    damage: list[logging.LogRecord] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            damage.append(record)
        return False

    log = logging.getLogger("pyxdf.pyxdf")
    log.addFilter(note)
    try:
        content = _content(path)
        whole, chunks = _walk(content)
        # pyxdf 1.16 corrects only the first few samples of a stream whose clock was reset.
        loaded, _ = pyxdf.load_xdf(
            io.BytesIO(content[:whole]), synchronize_clocks=False, dejitter_timestamps=False
        )
        streams = [
            _stream(number, raw, chunks[raw["info"].get("stream_id")])
            for number, raw in enumerate(loaded, 1)
        ]
    except (EmgOrientError, MemoryError):
        raise
    except Exception as error:  # pyxdf lets through whatever bad bytes cause.
        raise EmgOrientError(f"The XDF file is damaged ({error!r}). Use another copy.") from error
    finally:
        log.removeFilter(note)
    if damage:
        warn("Part of the file is damaged, and was skipped.")
    elif whole < len(content) or not all("footer" in raw for raw in loaded):
        warn("The file was cut short, or is still being recorded. Using what is there.")
    return streams


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        if file.read(len(_GZIP_MAGIC)) != _GZIP_MAGIC:
            return path.read_bytes()
    size = 0
    for block in _unzipped(path):  # Measured first, so that too much is never held.
        if (size := size + len(block)) > MAX_UNZIPPED_BYTES:
            raise EmgOrientError(
                f"It unpacks to over the limit of {MAX_UNZIPPED_BYTES >> 30} GB for compressed "
                "XDF. Unzip it first."
            )
    return b"".join(_unzipped(path))


def _unzipped(path: Path) -> Iterator[bytes]:
    # Unlike the gzip module, this gives what there is of a file that was cut short.
    unpacker = zlib.decompressobj(wbits=31)
    with path.open("rb") as file:
        while not unpacker.eof and (block := file.read(_ZIPPED_BLOCK)):
            yield unpacker.decompress(block)


def _walk(content: bytes) -> tuple[int, dict[int, list[tuple[int, int]]]]:
    """Where the last whole chunk ends; and by stream id, each chunk's place and count of samples.

    pyxdf fails on half a chunk, or makes up its samples.
    """

    def number(at: int, width: int) -> int:
        return int.from_bytes(content[at : at + width], "little")

    start = len(_MAGIC)
    chunks: dict[int, list[tuple[int, int]]] = defaultdict(list)
    while start < len(content):
        width = content[start]
        if width not in (1, 4, 8):
            return len(content), chunks  # Damage, which pyxdf can skip.
        body = start + 1 + width
        end = body + number(start + 1, width)
        if end > len(content):
            break
        if number(body, 2) == _SAMPLES_TAG and (count := number(body + 7, number(body + 6, 1))):
            chunks[number(body + 2, 4)].append((start, count))
        start = end
    return start, chunks


def _stream(number: int, raw: dict[str, Any], chunks: list[tuple[int, int]]) -> Stream:
    def text(name: str) -> str:
        return str((raw["info"].get(name) or [""])[0] or "")

    channels, is_text = int(text("channel_count")), text("channel_format") == "string"
    stamps, rate = raw["time_stamps"], float(text("nominal_srate"))
    values = np.asarray(raw["time_series"], object if is_text else None)
    values = values.reshape(len(stamps), channels)
    if len(stamps) and 1e12 < np.median(stamps) < 1e3 * MAX_STAMP:  # Unix time in ms.
        stamps = stamps / 1e3
    offsets = np.column_stack([raw["clock_times"], raw["clock_values"]])
    offsets = offsets[np.isfinite(offsets).all(axis=1)]
    bad_close = _ends_in_a_false_offset(offsets, stamps, least=2 if rate else 1)
    offsets = offsets[: len(offsets) - bad_close]
    kept = np.abs(stamps) < MAX_STAMP
    untimed = len(kept) - np.count_nonzero(kept)
    surplus = bad_close or _footer_count(raw) == len(stamps) - 1
    if stray := not is_text and kept[-1:].any() and _ends_astray(values, stamps, rate, surplus):
        kept[-1] = False
    if not kept.all():
        values, stamps = values[kept], stamps[kept]
    stamps, resets = _synchronised(stamps, offsets)
    return Stream(
        number,
        text("name"),
        text("type"),
        text("source_id"),
        rate,
        channels,
        is_text,
        values,
        stamps,
        resets,
        untimed,
        _of_channels(raw["info"], "label"),
        bool(stray),
        _written(chunks, kept, stamps),
        offsets.sum(axis=1),
        units=_of_channels(raw["info"], "unit"),
    )


def _footer_count(raw: dict[str, Any]) -> int | None:
    try:
        return int(raw["footer"]["info"]["sample_count"][0])
    except (KeyError, IndexError, TypeError, ValueError):
        return None


def _ends_in_a_false_offset(offsets: Array, stamps: Array, least: int) -> bool:
    """A sender that closes while it is recorded can leave an offset of a clock that never was."""
    if len(offsets) < 2 or abs(offsets[-1, 1] - offsets[-2, 1]) <= CLOCK_RESET:
        return False
    return bool(np.count_nonzero(np.abs(stamps - offsets[-1, 0]) < _OFFSET_REACH) < least)


def _ends_astray(values: Array, stamps: Array, rate: float, surplus: bool) -> bool:
    """Such a sender can also leave a last sample of whatever was in its memory."""
    if len(values) < 3 or not values.shape[1]:
        return False
    last, before = np.abs(values[-1].astype(float)), values[:-1]
    peak = max(abs(float(np.fmax.reduce(before, None))), abs(float(np.fmin.reduce(before, None))))
    if peak and (last[np.isfinite(last)] > _ABSURD * peak).any():
        return True
    return bool(surplus and rate and abs(stamps[-1] - stamps[-2]) > GAP + 2 / rate)


def _written(chunks: list[tuple[int, int]], kept: Array, stamps: Array) -> Array:
    if not len(stamps) or sum(count for _, count in chunks) != len(kept):
        return np.empty((0, 2))
    places, counts = np.array(chunks).T
    last = np.cumsum(kept)[np.cumsum(counts) - 1] - 1
    return np.column_stack([places, stamps[np.maximum(last, 0)]])


def _of_channels(info: dict[str, Any], tag: str) -> list[str]:
    try:
        return [str(it[tag][0] or "") for it in info["desc"][0]["channels"][0]["channel"]]
    except (KeyError, IndexError, TypeError):
        return []


def _synchronised(stamps: Array, measured: Array) -> tuple[Array, int]:
    """Stamps plus their offsets, from ``(k, 2)`` times and offsets; and the number of resets."""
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


def join_parts(streams: list[Stream], warn: Warn) -> list[Stream]:
    """One stream, if these are the parts of a band that was restarted; else all of them."""
    kinds = {(it.name, it.type, it.channels, it.rate, tuple(it.labels)) for it in streams}
    if len(streams) < 2 or len(kinds) > 1 or any(it.is_text for it in streams):
        return streams
    whole, *later = sorted(streams, key=lambda it: it.stamps[0])
    for part in later:
        if (joined := _followed_by(whole, part)) is None:
            return streams
        whole = joined
    warn(
        f"{whole.name!r} was restarted, and its {len(streams)} parts were joined. If the band "
        f"moved between them, read one alone, as with --stream {whole.number}."
    )
    return [whole]


def _followed_by(before: Stream, part: Stream) -> Stream | None:
    new = slice(None)
    if part.stamps[0] < before.stamps[-1] - GAP:
        if not _repeats(part, before):
            return None
        new = slice(int(np.count_nonzero(part.stamps <= before.stamps[-1] + 1e-3)), None)
    return replace(
        before,
        values=np.concatenate([before.values, part.values[new]]),
        stamps=np.concatenate([before.stamps, part.stamps[new]]),
        resets=before.resets + part.resets,
        untimed=before.untimed + part.untimed,
        stray=before.stray or part.stray,
        written=np.concatenate([before.written, part.written]),
        measured=np.concatenate([before.measured, part.measured]),
    )


def _repeats(part: Stream, before: Stream) -> bool:
    """Whether the old inlet found the band again, so that the same samples are in both."""
    shared = np.count_nonzero(part.stamps <= before.stamps[-1]) // 2
    near = np.flatnonzero(np.abs(before.stamps - part.stamps[shared]) < GAP)
    middle = part.values[shared : shared + _SAME_SAMPLES]
    same_source = part.source_id and part.source_id == before.source_id
    return bool(same_source and np.ptp(middle.astype(float), axis=0).any()) and any(
        np.array_equal(before.values[at : at + len(middle)], middle) for at in near
    )
