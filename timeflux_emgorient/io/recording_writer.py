"""A labelled CSV recording, written as it goes."""

import csv
import io
import math
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.atomic import atomic_write, check_writable
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.csv_text import TARGET_PREFIX, as_text_cell, write_rows

SYNC_SECONDS = 0.5


def check_new(path: str | os.PathLike[str]) -> Path:
    """Refuse to record over a file."""
    target = check_writable(path)
    if target.exists():
        raise EmgOrientError(f"{path} exists, and will not be overwritten. Choose another name.")
    return target


def dated_path(folder: Path, stem: str, suffix: str) -> Path:
    """A name such as ``recording-20260131-094500.csv`` that is not in use."""
    base = f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (f"{base}-{n}{suffix}" if n > 1 else base + suffix for n in range(1, 1 << 30))
    return next(folder / name for name in names if not (folder / name).exists())


class RecordingWriter:
    """Appends rows, handing each chunk to the system at once and to the disk twice a second.

    Args:
        path: A file that does not exist yet.
        channels: The columns after ``time``.

    Attributes:
        skipped: Samples left out because they held NaN.
        targets: The names of the columns between the channels and ``label``.
    """

    def __init__(self, path: Path, channels: int) -> None:
        self.path, self.channels, self.skipped = path, channels, 0
        self.targets: tuple[str, ...] = ()
        self._file = path.open("x+b")
        self._append([["time", *(f"ch{i + 1}" for i in range(channels)), "label"]])
        self._origin: float | None = None
        self._label = ""
        self._label_starts: list[tuple[float, int]] = []
        self._synced = time.monotonic()
        self._disk = ThreadPoolExecutor(1)  # A slow disk must not hold up the graph.

    def write(
        self, times: Array, samples: Array, labels: Array, targets: Array | None = None
    ) -> None:
        """Append ``(n, channels)`` samples, with their times in seconds and their labels.

        ``(n, targets)`` values that are NaN were not measured, and their cells stay empty.
        """
        if self._origin is None:
            self._origin = float(times[0])
        rows: list[list[str]] = []
        whole = np.isfinite(samples).all(axis=1)
        self.skipped += int((~whole).sum())
        table = (samples if targets is None else np.hstack([samples, targets]))[whole].tolist()
        for at, values, label in zip(times[whole], table, labels[whole], strict=True):
            if label != self._label:
                self._append(rows)
                rows, self._label = [], label
                self._label_starts.append((at, self._file.tell()))
            cells = ["" if math.isnan(value) else f"{value:.9g}" for value in values]
            rows.append([f"{at - self._origin:.6f}", *cells, as_text_cell(str(label))])
        self._append(rows)
        if time.monotonic() - self._synced > SYNC_SECONDS:
            self._synced = time.monotonic()
            self._disk.submit(os.fsync, self._file.fileno())

    def add_targets(self, names: Sequence[str]) -> None:
        """Add their columns, empty in the rows so far. The file is replaced whole or not at all."""
        self._file.seek(0)
        content, parts, start = self._file.read(), [], 0
        for end in [*(offset for _, offset in self._label_starts), len(content)]:
            rows = [[*row[:-1], *[""] * len(names), row[-1]] for row in _rows(content[start:end])]
            if not start:
                rows[0][-1 - len(names) : -1] = [TARGET_PREFIX + name for name in names]
            parts.append(_text(rows))
            start = end
        self._disk.submit(self._file.close).result()  # After any sync that is under way.
        try:
            with atomic_write(self.path) as file:
                file.write(b"".join(parts))
        finally:
            self._file = self.path.open("r+b")
            self._file.seek(0, os.SEEK_END)
        offsets = zip(self._label_starts, accumulate(map(len, parts)), strict=False)
        self._label_starts = [(at, offset) for (at, _), offset in offsets]
        self.targets = tuple(names)

    def unlabel(self, since: float) -> None:
        """Take back the labels that began at or after a time. The samples stay."""
        offsets = [offset for at, offset in self._label_starts if at >= since]
        if not offsets:
            return
        self._label_starts = [start for start in self._label_starts if start[0] < since]
        self._file.seek(offsets[0])
        rows = _rows(self._file.read())
        self._file.seek(offsets[0])
        self._append([[*row[:-1], ""] for row in rows])
        self._file.truncate()
        self._label = ""

    def close(self) -> None:
        """Wait for the disk."""
        self._disk.submit(os.fsync, self._file.fileno())
        self._disk.shutdown()
        self._file.close()

    def _append(self, rows: list[list[str]]) -> None:
        self._file.write(_text(rows))
        self._file.flush()


def _text(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    write_rows(text, rows)
    return text.getvalue().encode()


def _rows(text: bytes) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text.decode(), newline="")))
