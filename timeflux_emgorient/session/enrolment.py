"""Enrolment: each gesture is cued once, and kept with its label to make a personal model."""

from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST, find_gesture, is_rest
from timeflux_emgorient.model import Model
from timeflux_emgorient.session.adaptation_jobs import AdaptationJob
from timeflux_emgorient.session.calibration_machine import refusal, signal_lost
from timeflux_emgorient.session.collection import Collection, Plan
from timeflux_emgorient.session.sequencer import HOLD_SECONDS, REST_SECONDS

HARD_GESTURES = ("pronation", "supination")
"""Few people make these as meant without coaching, and they are the most confused."""


def keep_with_rest(model: Model, names: Sequence[str] | str) -> Model:
    """`Model.keep`. Rest stays unasked, or a resting arm would be taken for a gesture."""
    listed = names.split(",") if isinstance(names, str) else names
    return model.keep([*listed, *filter(is_rest, model.gestures)])


def starting_model(model: Model, gestures: Sequence[str]) -> Model | None:
    """With only those gestures and rest; None if it knows under two of them, or cannot learn."""
    moving = [name for name in model.gestures if not is_rest(name)]
    known = [name for name in gestures if find_gesture(name, moving) is not None]
    return keep_with_rest(model, known) if len(known) > 1 and model.can_learn else None


def enrolment_plan(
    model: Model, keep: Sequence[str] | str | None, hold: float | None, rest: float | None
) -> Plan:
    """Each of ``keep`` once: by default the model's gestures, without the hard ones."""
    easy = [name for name in model.gestures if find_gesture(name, HARD_GESTURES) is None]
    rested = REST_SECONDS if rest is None else rest
    return Plan.of(keep or easy, 1, HOLD_SECONDS if hold is None else hold, rested)


class Enrolment:
    """Cues a plan. It speaks as a calibration does, so whatever follows one follows it too.

    Args:
        model: On its own kind of band, it tells whether the gestures were made as they are named.
        plan: What to cue.
        start: Begin with the first data, without waiting for ``calibrate``.
        retries: How often to start again after a refusal.
        extend: Also take ``model`` as the starting point. Otherwise the new one is from scratch.

    Attributes:
        model: With only the plan's gestures; None if it has too few of them or cannot learn.
        job: The complete recording, until the caller takes it and sets this to None.
    """

    def __init__(
        self, model: Model, plan: Plan, start: bool = True, retries: int = 2, extend: bool = True
    ) -> None:
        self.model = starting_model(model, plan.gestures)
        self.plan, self._retries, self._extend = plan, retries, extend
        self._wary = retries > 0  # Only once: some people do make two gestures much alike.
        self.job: AdaptationJob | None = None
        self._due, self._learning = start, False
        self._collection: Collection | None = None
        self._parts: list[tuple[Array, Array]] = []
        self._band = 0, 0.0

    def push(self, times: Array, samples: Array, rate: float) -> list[Event]:
        """Take ``(n, channels)`` samples, and their ``(n,)`` times in nanoseconds."""
        events, plan = [], self.plan
        if self._due or (self._collection and self._band != (samples.shape[1], rate)):
            self._collection, self._parts, self._due = Collection(plan), [], False
            self._band = samples.shape[1], rate
            seconds = sum(step.seconds for step in plan.cues())
            details = {"gestures": list(plan.gestures), "seconds": seconds, "enrolling": True}
            events.append(Event("calibration_started", details))
        if self._collection is None:
            return events
        labels, cues = self._collection.push(times / 1e9)
        self._parts.append((samples.copy(), labels))
        if self._collection.done:
            samples, labels = map(np.concatenate, zip(*self._parts, strict=True))
            known = self.model if self.model and self.model.band.fits(*self._band) else None
            start, checker = (known, None) if self._extend else (None, known)
            self.job = AdaptationJob(start, samples, rate, None, labels, self._wary, checker)
            self._collection, self._parts, self._learning = None, [], True
        return events + [_without_count(cue) for cue in cues]

    def obey(self, command: Event) -> list[Event]:
        """Take ``calibrate``, which starts again, ``cancel`` or ``stream_lost``."""
        label = command.label.lower()
        if label == "calibrate" and not self._learning:
            self._due = True
        elif label == "cancel" and (self._collection or self._due):
            self._collection, self._due = None, False
            return [Event(CUE + REST), Event("calibration_cancelled")]
        elif label == "stream_lost" and self._collection:
            # All over again, since the band may be moved before it returns.
            self._collection, self._due = None, True
            return signal_lost(retrying=True)
        return []

    def refuse(self, error: CalibrationError) -> list[Event]:
        """No model came of the recording."""
        self._learning, self._due = False, self._retries > 0
        self._retries, self._wary = self._retries - 1, False
        return [refusal(error, retrying=self._due)]


def _without_count(cue: Event) -> Event:
    return Event(cue.label, {k: v for k, v in cue.data.items() if not k.startswith("repetition")})
