"""Repetitions on disk: each in a file of its own while it may be redone, and then in one CSV."""

import io
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.console.study.wearers import as_json, read_json
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.recording_writer import RecordingWriter, dated_path
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.adaptation_jobs import calibration_beside
from timeflux_emgorient.session.jobs import write_whole
from timeflux_emgorient.session.repetitions import PlannedCue, RepetitionVerdict

UNFINISHED = ".unfinished"
BACKGROUND = 0
"""The number under which everyday activity is kept. Repetitions count from 1."""


class Kept(NamedTuple):
    """A repetition: its ``(n, channels)`` samples, ``(n,)`` labels and verdict."""

    samples: Array
    labels: Array
    verdict: RepetitionVerdict


class RepetitionFolder(NamedTuple):
    """A recording that is not finished. Its methods wait for the disk.

    Attributes:
        asks: All that is to be cued.
        calibration: How the band sat for the wearer's model; None if this is to make a new one.
    """

    path: Path
    rate: float
    asks: Sequence[PlannedCue]
    calibration: Calibration | None

    @classmethod
    def open(cls, path: Path) -> tuple["RepetitionFolder", dict[int, Kept]]:
        """Read one, with its repetitions by number."""
        try:
            plan, worn = read_json(path / "plan.json"), path / "calibration.json"
            asks = [
                PlannedCue(int(k), str(name), float(seconds)) for k, name, seconds in plan["asks"]
            ]
            kept = {int(file.stem): _read(file) for file in path.glob("*.npz")}
            calibration = load_calibration(worn) if worn.exists() else None
            return cls(path, float(plan["rate"]), asks, calibration), kept
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise EmgOrientError(
                f"The unfinished recording {path} cannot be read ({error}). It is left as it is."
            ) from error

    @property
    def table(self) -> Path:
        """The CSV file that it becomes."""
        return self.path.with_suffix(".csv")

    def keep(self, number: int, kept: Kept) -> None:
        """Write a repetition, in place of an earlier try."""
        if not (self.path / "plan.json").exists():
            self.path.mkdir(exist_ok=True)
            if self.calibration is not None:
                self.calibration.save(self.path / "calibration.json")
            write_whole(self.path / "plan.json", as_json({"rate": self.rate, "asks": self.asks}))
        content, verdict = io.BytesIO(), [kept.verdict.kind, kept.verdict.like or ""]
        np.savez(content, samples=kept.samples, labels=kept.labels.astype(str), verdict=verdict)
        write_whole(self.path / f"{number:03d}.npz", content.getvalue())

    def finish(self, recording: Recording | None, background: Recording | None) -> None:
        """Write the CSV files, and only then remove the folder."""
        everyday = self.table.with_name(f"{self.table.stem}-background.csv")
        for path, whole in ((self.table, recording), (everyday, background)):
            if whole is not None:
                path.unlink(missing_ok=True)  # Left by a crash at this very point.
                table = Table(path, self.rate, self.calibration if whole is recording else None)
                try:
                    table.append(whole.samples, whole.labels)
                finally:
                    table.close()
        if self.path.exists():
            for file in self.path.iterdir():
                file.unlink()
            self.path.rmdir()


def new_path(folder: Path, stem: str, suffix: str = ".csv") -> Path:
    """A dated name that no CSV file and no unfinished recording has."""
    path = dated_path(folder, stem, ".csv")
    while any(folder.glob(f"{path.stem}[.-]*")):
        path = path.with_stem(f"{path.stem}x")
    return path.with_suffix(suffix)


def joined(parts: Iterable[tuple[Array, Array]], rate: float) -> Recording | None:
    """Samples with their labels, one part after another; None if there is no sample."""
    if not (filled := [part for part in parts if len(part[0])]):
        return None
    samples, labels = map(np.concatenate, zip(*filled, strict=True))
    return Recording(samples, rate, labels)


class Table:
    """A clean CSV file whose time runs on from part to part. It is made with the first part."""

    def __init__(self, path: Path, rate: float, calibration: Calibration | None) -> None:
        self._path, self._rate, self._calibration = path, rate, calibration
        self._writer: RecordingWriter | None = None
        self._rows = 0

    def append(self, samples: Array, labels: Array | None) -> None:
        """Write ``(n, channels)`` samples and their ``(n,)`` labels."""
        if not len(samples):
            return
        if self._writer is None:
            self._writer = RecordingWriter(self._path, samples.shape[1])
            if self._calibration is not None:
                self._calibration.save(calibration_beside(self._path))
        times = (self._rows + np.arange(len(samples))) / self._rate
        self._writer.write(times, samples, np.full(len(times), "") if labels is None else labels)
        self._rows += len(samples)

    def close(self) -> None:
        """Wait for the disk."""
        if self._writer is not None:
            self._writer.close()


def _read(file: Path) -> Kept:
    with file.open("rb") as opened, np.load(opened) as arrays:
        kind, like = arrays["verdict"].tolist()
        return Kept(
            arrays["samples"],
            arrays["labels"].astype(object),
            RepetitionVerdict(kind, like or None),
        )
