"""Recording gestures: each repetition is judged and kept at once, and any can be redone."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.console.study.activity import Activity, Moment
from timeflux_emgorient.console.study.repetition_files import (
    BACKGROUND,
    Kept,
    RepetitionFolder,
    joined,
)
from timeflux_emgorient.events import CUE, Event, Stamped
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.adaptation_jobs import LEAST_SECONDS
from timeflux_emgorient.session.collection import EverydayActivity
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.repetitions import (
    UNUSABLE,
    Judge,
    Repetition,
    RepetitionCues,
    RepetitionVerdict,
)

EVERYDAY_SECONDS = 60.0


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
        self._judged = False

    @property
    def empty(self) -> bool:
        """Whether nothing has been kept."""
        return not self._kept

    def cue(self, numbers: Iterable[object]) -> list[Event]:
        """Cue these repetitions, after any that are waiting. An earlier try stays until then."""
        wanted, queue = list(numbers), self._cues.queue
        asks = [it for it in self.folder.asks if it.number in wanted and it not in queue]
        if not asks or self.judge is None or self._everyday is not None:
            return []
        queue.extend(asks)
        return self._begin([it.gesture for it in asks])

    def ask_for_background(self) -> list[Event]:
        """Record everyday activity, in place of any from before."""
        if self.running or self.judge is None:
            return []
        self._everyday, self._parts = EverydayActivity(EVERYDAY_SECONDS), []
        return [*self._begin([]), Event("background_started", {"seconds": EVERYDAY_SECONDS})]

    def push(self, moment: Moment) -> list[Stamped]:
        if self._everyday is not None:
            whole = np.isfinite(moment.samples).all(axis=1)
            self._parts.append(moment.samples[self._everyday.push(moment.times / 1e9) & whole])
            return moment.stamp(self._end(complete=True)) if self._everyday.left <= 0 else []
        events, repetition = self._cues.push(moment.times, moment.samples)
        if repetition is not None:
            events.insert(0, self._judge(repetition))
        return moment.stamp(events + ([] if self._cues.queue else self._end(complete=True)))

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
            if number != BACKGROUND
        ]
        everyday, rate = self._kept.get(BACKGROUND), self.folder.rate
        return joined(parts, rate), everyday and Recording(everyday.samples, rate)

    @property
    def performed(self) -> list[str]:
        """The gestures of which there is a repetition to learn from."""
        made = {number for number, it in self._kept.items() if it.verdict.kind not in UNUSABLE}
        return list(dict.fromkeys(it.gesture for it in self.folder.asks if it.number in made))

    @property
    def teaches(self) -> bool:
        """Whether a model could come of it."""
        return bool(self.performed or (BACKGROUND in self._kept and self.folder.calibration))

    def state(self) -> dict[str, Any]:
        waiting = [it.number for it in self._cues.queue]
        repetitions = [
            {"number": number, "gesture": gesture, "waiting": number in waiting}
            | (self._kept[number].verdict._asdict() if number in self._kept else {"kind": None})
            for number, gesture, _ in self.folder.asks
        ]
        return {
            "takes": repetitions,
            "current": waiting[0] if waiting else None,
            "latest": self.latest if self._judged else None,
            "background": BACKGROUND in self._kept,
            "earlier": self.judge is None,
            "first": self.folder.calibration is None,
            "teaches": self.teaches,
        }

    def _begin(self, gestures: Sequence[str]) -> list[Event]:
        if self.running:
            return []
        self.running, self._judged = True, False
        details = {"path": str(self.folder.table), "gestures": list(dict.fromkeys(gestures))}
        return [Event("recording_started", details)]

    def _judge(self, repetition: Repetition) -> Event:
        assert self.judge is not None
        number, verdict = repetition.ask.number, self.judge.judge(repetition)
        self._keep(number, Kept(repetition.samples, repetition.labels, verdict))
        self.latest, self._judged = number, True
        details = {"number": number, "gesture": repetition.ask.gesture, "verdict": verdict.kind}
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
        self.running, self._everyday, self._parts = False, None, []
        return [Event("recording_done", {"path": str(self.folder.table), "complete": complete})]
