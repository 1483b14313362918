"""From an enrolment or from use to a model: gathering the samples, and the job that learns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import CalibrationError, EmgOrientError, check_number
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST, find_gesture, is_rest
from timeflux_emgorient.io.reading import read_recording
from timeflux_emgorient.model import AdaptationResult, Model, adapt, train
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.orientation.verdict import UNCLEAR
from timeflux_emgorient.recognition.axes import AxisGestures, check_axes
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.calibration_machine import refusal, signal_lost
from timeflux_emgorient.session.collection import Collection, Plan
from timeflux_emgorient.session.recorder import calibration_beside
from timeflux_emgorient.session.sequencer import HOLD_SECONDS, REST_SECONDS

PERIOD_SECONDS = 600.0
"""Of use between adaptations: enough for many movements, and little to lose in a crash."""
LEAST_SECONDS = 2.0
"""Less cannot hold a movement with its rest."""
MOST_VALUES = 1 << 24
"""64 MB. It ends a period early only on a large, fast band."""
MOVED_DEGREES = 10.0
"""Tracking jitters by less, and recognition hardly suffers from so little."""
HARD_GESTURES = ("pronation", "supination")
"""Few people make these as meant without coaching, and they are the most confused."""


def model_from_cues(
    recording: Recording | None,
    background: Recording | None = None,
    model: Model | None = None,
    calibration: Calibration | None = None,
) -> AdaptationResult:
    """The one way from a cued recording to a model. docs/learning.md compares it with others.

    A first model is what `train` makes of this wearing alone, which is its reference position.

    Args:
        recording: Labelled by its cues; None to give ``model`` only everyday activity.
        background: Everyday activity in the same wearing.
        model: The wearer's own, to extend.
        calibration: How the band sat for that model; by default it is found from the labels.
    """
    if recording is None:
        assert background is not None
        # There must be a recording, and one so short teaches no gesture.
        opening = background.samples[: round(LEAST_SECONDS * background.rate)]
        recording = Recording(opening, background.rate)
    if model is not None:
        return adapt(model, recording, calibration, background)
    model = train([recording], background=background)
    model.calibrate(recording)  # It refuses an arm that did not move.
    as_trained = Calibration(position=model.reference.position)
    return AdaptationResult(model, as_trained, dict.fromkeys(model.gestures, 1))


@dataclass(frozen=True)
class AdaptationJob:
    """Samples to learn from. `run` takes seconds, so it is kept away from the stream.

    Attributes:
        model: The one to start from, or None to train from scratch.
        samples: ``(n, channels)``.
        rate: In Hz.
        calibration: How the band sat, for unlabelled use.
        labels: ``(n,)`` for an enrolment.
        wary: Refuse an enrolment that is doubtful, so that it is shown again.
        checker: For an enrolment from scratch, a model that knows what its gestures look like.
        axes: For the model that an enrolment makes.
    """

    model: Model | None
    samples: Array
    rate: float
    calibration: Calibration | None = None
    labels: Array | None = None
    wary: bool = False
    checker: Model | None = None
    axes: AxisGestures | None = None

    @property
    def enrols(self) -> bool:
        """Whether this is an enrolment."""
        return self.labels is not None

    def run(self) -> AdaptationResult:
        """Learn. Raises `EmgOrientError` with a reason for the wearer."""
        known = np.isfinite(self.samples).all(axis=1)
        if known.sum() < LEAST_SECONDS * self.rate:
            raise EmgOrientError("Most samples held NaN. Check the band and its channels.")
        labels = None if self.labels is None else self.labels[known]
        recording = Recording(self.samples[known], self.rate, labels)
        if not self.enrols and self.model is not None:
            return adapt(self.model, recording, self.calibration)
        result = self._checked(model_from_cues(recording, model=self.model), recording)
        return replace(result, model=result.model.with_axes(self.axes)) if self.axes else result

    def _checked(self, result: AdaptationResult, recording: Recording) -> AdaptationResult:
        """A mistake here would stay in the model, where no later calibration could mend it."""
        for name in dict(recording.trials()):
            if not is_rest(name) and find_gesture(name, list(result.movements)) is None:
                reason = f"{name!r} was not seen. Make it firmly, or leave it out of KEEP."
                raise CalibrationError(reason, "no_movement")
        found = _mistakes(self.checker, recording) if self.checker else result.calibration
        if found.swapped:
            names = " and ".join(map(repr, found.swapped))
            raise CalibrationError(f"{names} were made in each other's place.", "doubtful")
        if found.doubt and self.wary:
            raise CalibrationError(found.doubt, "doubtful")
        return replace(result, calibration=replace(result.calibration, doubt=found.doubt))


def _mistakes(checker: Model, recording: Recording) -> Calibration:
    """What a model makes of the gestures. How the band sits for it does not matter."""
    try:
        found = checker.calibrate(recording)
    except CalibrationError as error:
        if error.code == "wrong_gesture":
            raise
        return Calibration()
    return replace(found, doubt="") if found.doubt == UNCLEAR else found


def model_from_day(
    model: Model, calibration: Calibration, tests: Sequence[Path], use: AdaptationJob | None
) -> AdaptationResult:
    """A model that knows the day's tests by their cues, and its free use where it is sure.

    Args:
        model: The one in force.
        calibration: The one in force.
        tests: Recordings, each with its calibration beside it.
        use: Since that calibration.
    """
    movements: Counter[str] = Counter()
    for path in tests:
        worn = load_calibration(calibration_beside(path))
        if worn.position in (None, model.reference.position):  # Else it tested a replaced model.
            result = adapt(model, read_recording(path), worn)
            model, movements = result.model, movements + Counter(result.movements)
    if use is not None and (result := replace(use, model=model).run()).movements:
        model, movements = result.model, movements + Counter(result.movements)
    return AdaptationResult(model, calibration, dict(movements))


class UseBuffer:
    """The samples since the band was calibrated or last learnt from, up to one period.

    Args:
        period: Seconds of use after which an adaptation is due.
    """

    def __init__(self, period: float = PERIOD_SECONDS) -> None:
        self._period = check_number("learn_every", period, 2 * LEAST_SECONDS)
        self._samples, self._filled, self._rate = np.empty((0, 0), np.float32), 0, 1.0
        self._calibration = Calibration()

    @property
    def due(self) -> bool:
        """Whether a period is complete. Further samples are not kept until it is taken."""
        return 0 < self._filled == len(self._samples)

    def forget(self) -> None:
        """Drop the samples so far."""
        self._filled = 0

    def push(self, samples: Array, band: Band, calibration: Calibration) -> None:
        """Keep ``(n, channels)`` samples. Those from before the band moved are dropped."""
        if not self._filled or has_moved(self._calibration, calibration):
            shape = (
                min(round(self._period * band.rate), MOST_VALUES // band.channels),
                band.channels,
            )
            self._samples, self._filled = np.empty(shape, np.float32), 0
            self._rate, self._calibration = band.rate, calibration
        kept = samples[: len(self._samples) - self._filled]
        with np.errstate(over="ignore"):  # Infinities are left out later.
            self._samples[self._filled : self._filled + len(kept)] = kept
        self._filled += len(kept)

    def take(self, model: Model) -> AdaptationJob | None:
        """Hand over the samples, so that none is learnt twice. None if they are too few."""
        if self._filled < LEAST_SECONDS * self._rate:
            return None
        samples, self._filled = self._samples[: self._filled], 0
        return AdaptationJob(model, samples, self._rate, self._calibration)


def has_moved(before: Calibration, now: Calibration) -> bool:
    """Whether the band sits so differently that its samples are no longer alike."""
    if now is before:
        return False
    turn = angle_between(now.angle, before.angle)
    return now.reversed != before.reversed or bool(turn > MOVED_DEGREES)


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
    model: Model,
    keep: Sequence[str] | str | None,
    hold: float | None,
    rest: float | None,
    axes: AxisGestures | None = None,
) -> Plan:
    """Each of ``keep`` once: by default the model's easy gestures, and those that move an axis."""
    easy = [name for name in model.gestures if find_gesture(name, HARD_GESTURES) is None]
    for name in (end for ends in (axes or model.axis_gestures).values() for end in ends if end):
        if (k := find_gesture(name, model.gestures)) is not None and model.gestures[k] not in easy:
            easy.append(model.gestures[k])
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
        axes: To save with the new model.

    Attributes:
        model: With only the plan's gestures; None if it has too few of them or cannot learn.
        job: The complete recording, until the caller takes it and sets this to None.
    """

    def __init__(
        self,
        model: Model,
        plan: Plan,
        start: bool = True,
        retries: int = 2,
        extend: bool = True,
        axes: AxisGestures | None = None,
    ) -> None:
        self._axes = axes and check_axes(axes, plan.gestures)
        self.model = starting_model(model, plan.gestures)
        self.plan, self._retries, self._extend = plan, retries, extend
        self._wary = retries > 0  # Only once: some people do make two gestures much alike.
        self.job: AdaptationJob | None = None
        self._due, self._learning = start, False
        self._collection: Collection | None = None
        self._parts: list[tuple[Array, Array]] = []
        self._band = 0, 0.0

    def settings(self) -> dict[str, Any]:
        """For the run's log: the arguments that decide its cues."""
        return {"plan": vars(self.plan), "start": self._due, "retries": self._retries}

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
            self.job = AdaptationJob(
                start, samples, rate, None, labels, self._wary, checker, self._axes
            )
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
