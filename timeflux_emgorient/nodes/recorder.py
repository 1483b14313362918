"""The recorder node: cued collection of labelled training data."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from timeflux.core.exceptions import WorkerInterrupt
from timeflux.core.node import Node

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number, unknown_name
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.io.recording_writer import RecordingWriter, check_new, dated_path
from timeflux_emgorient.nodes.models import values_of
from timeflux_emgorient.nodes.ports import events_of, set_events, times_of
from timeflux_emgorient.session.collection import Collection, Plan
from timeflux_emgorient.session.everyday import EverydayActivity

MODES = ("cued", "external", "manual")
GESTURES = "fist, open, flexion, extension, ulnar"


class Recorder(Node):
    """Cues gestures, and writes the labelled signal to a CSV file as it goes.

    Attributes:
        i (Port): The signal, unfiltered.
        i_events* (Port): The commands ``record``, ``redo``, ``stop``, ``cancel``,
            ``cue/<gesture>`` and ``unlabelled``, and the inlet's ``stream_lost``. ``record`` may
            carry ``gestures``, ``repetitions``, ``hold`` and ``rest``.
        o_events (Port): ``recording_started``, ``cue/<gesture>``, ``recording_redo``,
            ``background_started``, ``recording_done``, ``recording_failed``.

    Args:
        path: The first recording's file, which must not exist. Others get a dated name.
        folder: Where dated files go.
        gestures: Names, as a list or with commas. Rest is recorded between them.
        repetitions: Of each gesture.
        hold: Seconds of each gesture.
        rest: Seconds between them; at least 1.5 as a repetition opens. 0 records no rest.
        settle: Seconds after each cue that stay unlabelled. By default 1, or half a short hold.
            Never more than half a rest.
        mode: ``cued`` starts cueing once data flows; ``external`` starts writing, and leaves the
            cues to another program; ``manual`` waits for ``record``.
        end: Whether to end the graph when the recording is done.
        background: Seconds of everyday activity to record after our cues, in a second file whose
            name ends in ``-background.csv``.
        linger: Seconds to wait for a ``redo`` of our last cue, before ending the graph.

    Example:
        ``graphs/record.yaml``
    """

    def __init__(
        self,
        path: str | None = None,
        folder: str = ".",
        gestures: Sequence[str] | str = GESTURES,
        repetitions: int = 4,
        hold: float = 4.0,
        rest: float = 2.5,
        settle: float | None = None,
        mode: str = "cued",
        end: bool = True,
        background: float = 0,
        linger: float = 0,
    ) -> None:
        if mode not in MODES:
            raise unknown_name("recording mode", mode, MODES)
        self._settings: dict[str, Any] = {
            "gestures": gestures,
            "repetitions": repetitions,
            "hold": hold,
            "rest": rest,
            "settle": settle,
            "background": background,
        }
        plan = Plan.of(**self._settings)
        self._path = check_new(path) if path else None
        if plan.background and mode == "external":
            raise EmgOrientError(
                "background follows our own cues. With another program's, make a second "
                "recording without any cue, and give that to 'emgorient train --background'."
            )
        if plan.background and self._path:
            check_new(_background_path(self._path))
        self._folder = self._path.parent if self._path else Path(folder).expanduser()
        check_new(dated_path(self._folder, "recording", ".csv"))
        self._led, self._end = mode == "external", check_flag("end", end)
        self._collection = None if mode == "manual" else Collection(plan, self._led)
        self._writer: RecordingWriter | None = None
        self._everyday = EverydayActivity(plan.background)
        self._background: RecordingWriter | None = None
        self._writing, self._linger = mode != "manual", check_number("linger", linger, 0, 3600)
        self._ends_at: float | None = None

    def update(self) -> None:
        # At least a tick late, so that the last events have gone out.
        if self._ends_at is not None and time.monotonic() >= self._ends_at:
            raise WorkerInterrupt("The recording is done.")
        events: list[Event] = []
        try:
            if self._writing and self._collection is not None and self.i.ready():
                events += self._write(self._collection)
            for _, command in sorted(events_of(self, "i_events"), key=lambda row: row[0]):
                events += self._obey(command)
                self._take_back()
        except (EmgOrientError, OSError) as error:
            kept = f" What was recorded is in {self._writer.path}." if self._writer else ""
            if self._end:
                raise EmgOrientError(f"The recording stopped: {error}{kept}") from error
            self._writing = False
            events.append(Event("recording_failed", {"reason": f"{error}{kept}"}))
        set_events(self.o_events, events)

    def terminate(self) -> None:
        if self._writer is not None:
            if self._writing:
                self.logger.info("What was recorded so far is in %s.", self._writer.path)
            self._writer.close()
        if self._background is not None:
            self._background.close()
        self._writer = self._background = None

    def _write(self, collection: Collection) -> list[Event]:
        samples, times, events = values_of(self.i), times_of(self.i) / 1e9, []
        if self._writer is None:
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
            self._writer.write(times, samples, labels)
            events += cues
            if collection.done and self._everyday.left > 0:
                self._everyday.begin()
                events.append(Event("background_started", {"seconds": round(self._everyday.left)}))
        done = collection.done and self._everyday.left <= 0
        return events + (self._finish(complete=True) if done else [])

    def _write_background(self, beside: Path, times: Array, samples: Array) -> None:
        kept = self._everyday.push(times)
        if kept.any():
            if self._background is None:
                path = check_new(_background_path(beside))
                self._background = RecordingWriter(path, samples.shape[1])
            self._background.write(times[kept], samples[kept], np.full(kept.sum(), ""))

    def _obey(self, command: Event) -> list[Event]:
        label = command.label.lower()
        if label == "record":
            given = {key: value for key, value in command.data.items() if key in self._settings}
            plan = Plan.of(**{**self._settings, **given})
            self.terminate()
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
            self._collection.void_since = None

    def _finish(self, complete: bool) -> list[Event]:
        self._writing, linger = False, self._linger if complete and self._end else 0
        if self._end:
            self._ends_at = time.monotonic() + linger
        if self._writer is None:
            return [Event("recording_failed", {"reason": "It was stopped before any data came."})]
        if self._collection and (brief := self._collection.too_brief):
            self.logger.warning(
                "The cues for %s were over too soon to train on. Make them longer, or record "
                "again with a smaller SETTLE.",
                ", ".join(map(repr, brief)),
            )
        details = {"path": str(self._writer.path), "complete": complete}
        if linger:
            details["linger"] = linger
        if self._background is not None:
            details["background"] = str(self._background.path)
        return [Event("recording_done", {**details, "skipped": self._writer.skipped})]


def _background_path(recording: Path) -> Path:
    return recording.with_name(f"{recording.stem}-background.csv")
