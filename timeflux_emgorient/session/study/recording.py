"""Recording gestures: each repetition is judged and kept at once, and any can be redone.

Until the recording is finished each has a file of its own, and then all become one CSV file.
"""

import io
import shutil
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import CUE, Event, Stamped
from timeflux_emgorient.gestures import REST, is_rest
from timeflux_emgorient.io.csv_text import write_recording
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.adaptation_jobs import LEAST_SECONDS
from timeflux_emgorient.session.collection import EverydayActivity
from timeflux_emgorient.session.jobs import BackgroundJobs, write_whole
from timeflux_emgorient.session.recorder import RecordingTable, background_beside
from timeflux_emgorient.session.repetitions import (
    UNUSABLE,
    Judge,
    PlannedCue,
    Repetition,
    RepetitionCues,
    RepetitionVerdict,
)
from timeflux_emgorient.session.study.activities import Activity, StreamStep
from timeflux_emgorient.session.study.wearers import as_json, read_json

UNFINISHED = ".unfinished"
BACKGROUND = 0
"""The number under which everyday activity is kept. Repetitions count from 1."""
EVERYDAY_SECONDS = 60.0
RAMP_SECONDS = 8.0
RAMP_EFFORTS = (0.3, 1.7)
"""The lowest and the highest strength of a ramp. Their geometric mean over the ramp is near 1, so
learning from it leaves the scale of strength as it is."""


def ramp_effort(share: Array | float) -> Array:
    """The strength that is asked for after this share of a ramp: up, and down again."""
    low, high = RAMP_EFFORTS
    return np.asarray(np.interp(share, (0, 0.5, 1), (low, high, low)))


class Kept(NamedTuple):
    """A repetition: its ``(n, channels)`` samples, ``(n,)`` labels and verdict."""

    samples: Array
    labels: Array
    verdict: RepetitionVerdict


class RepetitionFolder(NamedTuple):
    """A recording that is not finished. Its methods wait for the disk.

    Attributes:
        planned: All that is to be cued.
        calibration: How the band sat for the wearer's model; None if this is to make a new one.
        ramps: Whether each gesture follows `ramp_effort`.
    """

    path: Path
    rate: float
    planned: Sequence[PlannedCue]
    calibration: Calibration | None
    ramps: bool = False

    @classmethod
    def open(cls, path: Path) -> tuple["RepetitionFolder", dict[int, Kept]]:
        """Read one, with its repetitions by number."""
        try:
            plan, worn = read_json(path / "plan.json"), path / "calibration.json"
            planned = [
                PlannedCue(int(k), str(name), float(seconds)) for k, name, seconds in plan["asks"]
            ]
            kept = {int(file.stem): _read(file) for file in path.glob("*.npz")}
            calibration = load_calibration(worn) if worn.exists() else None
            return cls(
                path, float(plan["rate"]), planned, calibration, bool(plan.get("ramps"))
            ), kept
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
            plan = {"rate": self.rate, "asks": self.planned, "ramps": self.ramps}
            write_whole(self.path / "plan.json", as_json(plan))
        content, verdict = io.BytesIO(), [kept.verdict.kind, kept.verdict.like or ""]
        np.savez(content, samples=kept.samples, labels=kept.labels.astype(str), verdict=verdict)
        write_whole(self.path / f"{number:03d}.npz", content.getvalue())

    def finish(self, recording: Recording | None, background: Recording | None) -> None:
        """Write the CSV files, and only then remove the folder."""
        cued = self.table, recording, self.calibration
        for path, whole, worn in (cued, (background_beside(self.table), background, None)):
            if whole is not None:
                path.unlink(missing_ok=True)  # Left by a crash at this very point.
                with closing(RecordingTable(path, self.rate, worn)) as table:
                    table.append(whole.samples, whole.labels)
        if self.ramps and recording is not None:
            write_recording(text := io.StringIO(), _with_ramps(recording))
            write_whole(self.table, text.getvalue().encode())
        if self.path.exists():
            shutil.rmtree(self.path)


def _with_ramps(recording: Recording) -> Recording:
    """With a target for each gesture: the height of its bar."""
    targets: dict[str, Array] = {}
    for name, span in recording.trials():
        if not is_rest(name):
            heights = targets.setdefault(name, np.zeros(len(recording.samples)))
            heights[span] = ramp_effort(np.linspace(0, 1, span.stop - span.start))
    return recording.replace(targets=targets)


def _read(file: Path) -> Kept:
    with file.open("rb") as opened, np.load(opened) as arrays:
        kind, like = arrays["verdict"].tolist()
        return Kept(
            arrays["samples"],
            arrays["labels"].astype(object),
            RepetitionVerdict(kind, like or None),
        )


class RecordingRun(Activity):
    """One recording, from its first cue until it is learnt from or set aside.

    Args:
        folder: Where it is kept.
        jobs: To write it.
        rest: Seconds before each gesture.
        kept: What an earlier wearing left.

    Attributes:
        judge: None once the band may have been moved, so that nothing can be added.
        latest: The number of the repetition that was judged last.
        ramp: During one, the strength that is asked for and the one that is made.
    """

    def __init__(
        self,
        folder: RepetitionFolder,
        jobs: BackgroundJobs,
        rest: float,
        kept: dict[int, Kept] | None = None,
    ) -> None:
        self.folder, self._jobs, self._kept = folder, jobs, kept or {}
        self.judge: Judge | None = None
        self._cues = RepetitionCues((), rest)
        self._everyday: EverydayActivity | None = None
        self._parts: list[Array] = []
        self.latest: int | None = None
        self.ramp: tuple[float, float] | None = None
        self._judged = False

    @property
    def empty(self) -> bool:
        """Whether nothing has been kept."""
        return not self._kept

    def cue(self, numbers: Iterable[object]) -> list[Event]:
        """Cue these repetitions, after any that are waiting. An earlier try stays until then."""
        wanted, queue = list(numbers), self._cues.queue
        planned = [it for it in self.folder.planned if it.number in wanted and it not in queue]
        if not planned or self.judge is None or self._everyday is not None:
            return []
        queue.extend(planned)
        return self._begin([it.gesture for it in planned])

    def ask_for_background(self) -> list[Event]:
        """Record everyday activity, in place of any from before."""
        if self.running or self.judge is None:
            return []
        self._everyday, self._parts = EverydayActivity(EVERYDAY_SECONDS), []
        return [*self._begin([]), Event("background_started", {"seconds": EVERYDAY_SECONDS})]

    def push(self, step: StreamStep) -> list[Stamped]:
        if self._everyday is not None:
            whole = np.isfinite(step.samples).all(axis=1)
            self._parts.append(step.samples[self._everyday.push(step.times / 1e9) & whole])
            return step.stamp(self._end(complete=True)) if self._everyday.left <= 0 else []
        events, repetition = self._cues.push(step.times, step.samples)
        self._follow_ramp(step)
        if repetition is not None:
            events.insert(0, self._judge(repetition))
        return step.stamp(events + ([] if self._cues.queue else self._end(complete=True)))

    def interrupt(self) -> list[Event]:
        self._cues.restart()
        return [] if self._everyday else [Event(CUE + REST)]

    def stop(self) -> list[Event]:
        self._cues.queue.clear()
        self._cues.restart()
        return [Event(CUE + REST), *self._end(complete=False)]

    def recordings(self) -> tuple[Recording | None, Recording | None]:
        """The repetitions, of which those without a movement lose their labels; the background."""
        parts = [
            (it.samples, np.full_like(it.labels, "") if it.verdict.kind in UNUSABLE else it.labels)
            for number, it in sorted(self._kept.items())
            if number != BACKGROUND and len(it.samples)
        ]
        everyday, rate, cued = self._kept.get(BACKGROUND), self.folder.rate, None
        if parts:
            samples, labels = map(np.concatenate, zip(*parts, strict=True))
            cued = Recording(samples, rate, labels)
        return cued, everyday and Recording(everyday.samples, rate)

    @property
    def performed(self) -> list[str]:
        """The gestures of which there is a repetition to learn from."""
        made = {number for number, it in self._kept.items() if it.verdict.kind not in UNUSABLE}
        return list(dict.fromkeys(it.gesture for it in self.folder.planned if it.number in made))

    @property
    def teaches(self) -> bool:
        """Whether a model could come of it."""
        return bool(self.performed or (BACKGROUND in self._kept and self.folder.calibration))

    def state(self) -> dict[str, Any]:
        waiting = [it.number for it in self._cues.queue]
        repetitions = [
            {"number": number, "gesture": gesture, "waiting": number in waiting}
            | (self._kept[number].verdict._asdict() if number in self._kept else {"kind": None})
            for number, gesture, _ in self.folder.planned
        ]
        return {
            "takes": repetitions,
            "current": waiting[0] if waiting else None,
            "latest": self.latest if self._judged else None,
            "background": BACKGROUND in self._kept,
            "earlier": self.judge is None,
            "first": self.folder.calibration is None,
            "teaches": self.teaches,
            "ramps": self.folder.ramps and RAMP_EFFORTS,
            "ramp": self.ramp,
        }

    def _follow_ramp(self, step: StreamStep) -> None:
        if not self.folder.ramps or self._cues.cued is None or step.live is None:
            self.ramp = None
            return
        model, cue, made = step.live.model, self._cues.queue[0], self.ramp[1] if self.ramp else 0.0
        if step.report.spans and cue.gesture in model.gestures:
            features, conditions = step.report.spans[-1]
            strength = Strength(model.movements, model.band.extractor)
            made = strength.of_one(features[-1:], conditions, model.gestures.index(cue.gesture), 1)
        asked = ramp_effort((step.times[-1] - self._cues.cued) / 1e9 / cue.seconds)
        self.ramp = round(float(asked), 3), round(made, 3)

    def _begin(self, gestures: Sequence[str]) -> list[Event]:
        if self.running:
            return []
        self.running, self._judged = True, False
        details = {"path": str(self.folder.table), "gestures": list(dict.fromkeys(gestures))}
        return [Event("recording_started", details)]

    def _judge(self, repetition: Repetition) -> Event:
        assert self.judge is not None
        number, verdict = repetition.cue.number, self.judge.judge(repetition)
        self._keep(number, Kept(repetition.samples, repetition.labels, verdict))
        self.latest, self._judged = number, True
        details = {"number": number, "gesture": repetition.cue.gesture, "verdict": verdict.kind}
        return Event(
            "repetition_judged", details | ({"like": verdict.like} if verdict.like else {})
        )

    def _keep(self, number: int, kept: Kept) -> None:
        self._kept[number] = kept
        self._jobs.add(partial(self.folder.keep, number, kept))

    def _end(self, complete: bool) -> list[Event]:
        if sum(map(len, self._parts)) > LEAST_SECONDS * self.folder.rate:
            samples = np.concatenate(self._parts)
            self._keep(BACKGROUND, Kept(samples, np.empty(0, object), RepetitionVerdict("good")))
        self.running, self._everyday, self._parts, self.ramp = False, None, [], None
        return [Event("recording_done", {"path": str(self.folder.table), "complete": complete})]
