"""Cued collection of labelled training data, written to a file as it goes."""

import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from logging import Logger
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number, unknown_name
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.recording_writer import RecordingWriter, check_new, dated_path
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.session.collection import Collection, EverydayActivity, Plan
from timeflux_emgorient.session.measured import MeasuredTargets

MODES = ("cued", "external", "manual")
_SETTINGS = [field.name for field in fields(Plan)]
GESTURES = "fist, open, flexion, extension, ulnar"


class CuedRecorder:
    """Cues, labels and writes. ``settings`` are for `Plan.of`; see the node `Recorder` for all.

    With ``targets``, which the caller keeps supplied, their columns go into the file too.
    """

    def __init__(
        self,
        settings: Mapping[str, Any],
        log: Logger,
        path: str | None = None,
        folder: str = ".",
        mode: str = "manual",
        end: bool = False,
        linger: float = 0,
        targets: MeasuredTargets | None = None,
    ) -> None:
        if mode not in MODES:
            raise unknown_name("recording mode", mode, MODES)
        self._settings, self._log, self._targets = settings, log, targets
        plan = Plan.of(**self._settings)
        self._path = check_new(path) if path else None
        if plan.background and mode == "external":
            raise EmgOrientError(
                "background follows our own cues. With another program's, make a second "
                "recording without any cue, and give that to 'emgorient train --background'."
            )
        if plan.background and self._path:
            check_new(background_beside(self._path))
        self._folder = self._path.parent if self._path else Path(folder).expanduser()
        check_new(dated_path(self._folder, "recording", ".csv"))
        self._led, self._end = mode == "external", check_flag("end", end)
        self._collection = None if mode == "manual" else Collection(plan, self._led)
        self._writer: RecordingWriter | None = None
        self._everyday = EverydayActivity(plan.background)
        self._background: RecordingWriter | None = None
        self._writing, self._linger = mode != "manual", check_number("linger", linger, 0, 3600)
        self._ends_at: float | None = None

    @property
    def over(self) -> bool:
        """Whether the graph should end. Ask before a step, so that the last markers get out."""
        return self._ends_at is not None and time.monotonic() >= self._ends_at

    def push(self, chunk: Chunk | None, commands: Iterable[Event]) -> list[Event]:
        """Write the next samples if there are any, and then obey commands. Returns markers."""
        events: list[Event] = []
        try:
            if self._writing and self._collection is not None and chunk is not None:
                events += self._write(self._collection, chunk.values, chunk.times / 1e9)
            events += self._write_held()
            for command in commands:
                events += self._obey(command)
                self._take_back()
        except (EmgOrientError, OSError) as error:
            kept = f" What was recorded is in {self._writer.path}." if self._writer else ""
            if self._end:
                raise EmgOrientError(f"The recording stopped: {error}{kept}") from error
            self._writing = False
            events.append(Event("recording_failed", {"reason": f"{error}{kept}"}))
        return events

    def close(self) -> None:
        """Close the files."""
        if self._writer is not None:
            with suppress(EmgOrientError, OSError):  # A full disk has been told of already.
                self._write_held(everything=True)
            if self._writing:
                self._log.info("What was recorded so far is in %s.", self._writer.path)
            self._writer.close()
        if self._background is not None:
            self._background.close()
        self._writer = self._background = None

    def _write(self, collection: Collection, samples: Array, times: Array) -> list[Event]:
        events = []
        if self._writer is None:
            if self._targets is not None:
                # Another program's cues do not wait, so neither can we.
                if not self._led and self._targets.is_awaited(float(times[0])):
                    return []
                self._targets.restart()
            path, self._path = self._path or dated_path(self._folder, "recording", ".csv"), None
            self._writer = RecordingWriter(path, samples.shape[1])
            plan = {} if self._led else vars(collection.plan)
            events.append(Event("recording_started", {"path": str(path), **plan}))
        if samples.shape[1] != self._writer.channels:
            raise EmgOrientError("The stream came back with another number of channels.")
        if collection.done:
            self._write_background(self._writer.path, times, samples)
        else:
            labels, cues = collection.push(times)
            write = self._writer.write if self._targets is None else self._targets.hold
            write(times, samples, labels)
            events += cues
            if collection.done and self._everyday.left > 0:
                self._everyday.begin()
                events.append(Event("background_started", {"seconds": round(self._everyday.left)}))
        done = collection.done and self._everyday.left <= 0
        return events + (self._finish(complete=True) if done else [])

    def _write_held(self, everything: bool = False) -> list[Event]:
        if self._targets is None or self._writer is None:
            return []
        return self._targets.write(self._writer, everything)

    def _write_background(self, beside: Path, times: Array, samples: Array) -> None:
        kept = self._everyday.push(times)
        if kept.any():
            if self._background is None:
                path = check_new(background_beside(beside))
                self._background = RecordingWriter(path, samples.shape[1])
            self._background.write(times[kept], samples[kept], np.full(kept.sum(), ""))

    def _obey(self, command: Event) -> list[Event]:
        label = command.label.lower()
        if label == "record":
            given = {key: value for key, value in command.data.items() if key in _SETTINGS}
            plan = Plan.of(**{**self._settings, **given})
            self.close()
            self._collection, self._writing = Collection(plan, self._led), True
            self._everyday, self._ends_at = EverydayActivity(plan.background), None
        elif self._collection is None:
            pass
        elif label == "redo":
            events = self._collection.redo()
            if events:
                self._writing, self._ends_at = True, None
            return events
        elif not self._writing:
            if label in ("stop", "cancel") and self._ends_at is not None:
                self._ends_at = time.monotonic()
        elif command.cue or label == "unlabelled":
            return self._collection.cue(command.cue or "")
        elif label == "stream_lost":
            return self._collection.interrupt()
        elif label in ("stop", "cancel"):
            return [Event(CUE + REST), *self._finish(complete=False)]
        return []

    def _take_back(self) -> None:
        if self._collection and self._writer and self._collection.void_since is not None:
            self._writer.unlabel(self._collection.void_since)
            if self._targets is not None:
                self._targets.unlabel(self._collection.void_since)
            self._collection.void_since = None

    def _finish(self, complete: bool) -> list[Event]:
        self._writing, linger = False, self._linger if complete and self._end else 0
        if self._end:
            self._ends_at = time.monotonic() + linger
        if self._writer is None:
            return [Event("recording_failed", {"reason": "It was stopped before any data came."})]
        if self._collection and (brief := self._collection.too_brief):
            self._log.warning(
                "The cues for %s were over too soon to train on. Make them longer, or record "
                "again with a smaller SETTLE.",
                ", ".join(map(repr, brief)),
            )
        markers = self._write_held(everything=True)
        details = {"path": str(self._writer.path), "complete": complete}
        if self._targets is not None:
            details["targets"] = list(self._writer.targets)
            details["unmeasured"] = self._targets.unmeasured
        if linger:
            details["linger"] = linger
        if self._background is not None:
            details["background"] = str(self._background.path)
        return [*markers, Event("recording_done", {**details, "skipped": self._writer.skipped})]


class RecordingTable:
    """A clean CSV file whose time runs on from part to part. It is made with the first part."""

    def __init__(self, path: Path, rate: float, calibration: Calibration | None = None) -> None:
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


def calibration_beside(recording: Path) -> Path:
    """The file that says how the band sat in a recording."""
    return recording.with_suffix(".calibration.json")


def background_beside(recording: Path) -> Path:
    """The file of the everyday activity that followed a recording."""
    return recording.with_name(f"{recording.stem}-background.csv")
