"""A labelled CSV recording, written as it goes."""

import csv
import io
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.atomic import check_writable
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.csv_text import as_text_cell, write_rows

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
        channels: Columns between ``time`` and ``label``.

    Attributes:
        skipped: Samples left out because they held NaN.
    """

    def __init__(self, path: Path, channels: int) -> None:
        self.path, self.channels, self.skipped = path, channels, 0
        self._file = path.open("x+b")
        self._append([["time", *(f"ch{i + 1}" for i in range(channels)), "label"]])
        self._origin: float | None = None
        self._label = ""
        self._label_starts: list[tuple[float, int]] = []
        self._synced = time.monotonic()
        self._disk = ThreadPoolExecutor(1)  # A slow disk must not hold up the graph.

    def write(self, times: Array, samples: Array, labels: Array) -> None:
        """Append ``(n, channels)`` samples, with their times in seconds and their labels."""
        if self._origin is None:
            self._origin = float(times[0])
        rows: list[list[str]] = []
        whole = np.isfinite(samples).all(axis=1)
        self.skipped += int((~whole).sum())
        for at, values, label in zip(times[whole], samples[whole], labels[whole], strict=True):
            if label != self._label:
                self._append(rows)
                rows, self._label = [], label
                self._label_starts.append((at, self._file.tell()))
            cells = [f"{value:.9g}" for value in values]
            rows.append([f"{at - self._origin:.6f}", *cells, as_text_cell(str(label))])
        self._append(rows)
        if time.monotonic() - self._synced > SYNC_SECONDS:
            self._synced = time.monotonic()
            self._disk.submit(os.fsync, self._file.fileno())

    def unlabel(self, since: float) -> None:
        """Take back the labels that began at or after a time. The samples stay."""
        offsets = [offset for at, offset in self._label_starts if at >= since]
        if not offsets:
            return
        self._label_starts = [start for start in self._label_starts if start[0] < since]
        self._file.seek(offsets[0])
        rows = list(csv.reader(io.StringIO(self._file.read().decode(), newline="")))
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
        text = io.StringIO()
        write_rows(text, rows)
        self._file.write(text.getvalue().encode())
        self._file.flush()
