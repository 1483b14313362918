"""The pipeline for arrays: chunks of samples in, columns of decisions or events out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import starmap
from typing import Any, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_detector import OnsetDetector
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event, Stamped
from timeflux_emgorient.gestures import UNKNOWN
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.corrector import FeatureCorrector, Span
from timeflux_emgorient.orientation.misfit import Misfit
from timeflux_emgorient.recognition.axes import AxisDecoder
from timeflux_emgorient.recognition.classifiers import Scorer
from timeflux_emgorient.recognition.pipeline import Pipeline
from timeflux_emgorient.recording import as_samples


class _AxesColumn(TypedDict, total=False):
    axes: Array
    """``(n, axes)``, only from a model with axes: from -1 to 1, or in the units of its targets."""


class Decisions(_AxesColumn):
    """One unsmoothed decision per window, as columns of equal length."""

    sample: Array
    """The index of the window's last sample."""
    gesture: Array
    """Its name; ``unknown`` for a window without a usable signal."""
    confidence: Array
    """From 0 to 1."""
    strength: Array
    """0 at rest, 1 at the effort of training, and linear up to at most 4."""


class Events(TypedDict):
    """Gesture events in order, as columns of equal length."""

    sample: Array
    """The index of the last sample that was needed to decide."""
    gesture: Array
    """Its name; the wake gesture's for ``wake`` and ``sleep``."""
    kind: Array
    """``start``, ``end``, ``wake`` or ``sleep``."""
    confidence: Array
    """From 0 to 1. An end has that of its start."""


Columns = TypeVar("Columns", bound=Mapping[str, Any])
Scored = tuple[Array, list[Span], Array]
"""The last sample of each of ``n`` windows, their corrected features, and their scores."""


def name_table(gestures: Sequence[str]) -> Array:
    """The names for `decide`."""
    return np.array([*gestures, UNKNOWN])


def decide(scores: Array, names: Array) -> tuple[Array, Array]:
    """The gesture and confidence of each row of ``(n, gestures)`` scores."""
    classes, confidence = best_classes(scores)
    return names[classes], confidence


def best_classes(scores: Array) -> tuple[Array, Array]:
    """The class of each row of ``(n, gestures)`` scores, or -1 for none, and its score."""
    confidence = scores.max(axis=1)
    return np.where(confidence > 0, scores.argmax(axis=1), -1), confidence


class SampleStream:
    """A pipeline on one stream of samples, whose times are their indices.

    Attributes:
        misfit: The first sign so far that the signal is not what the calibration expects.
    """

    def __init__(self, pipeline: Pipeline, corrector: FeatureCorrector) -> None:
        self._pipeline, self._corrector, self._front_end = pipeline, corrector, pipeline.front_end
        self._channels = pipeline.front_end.extractor.layout.channels
        self._chunk_length = pipeline.front_end.chunk_length
        self.misfit: Misfit | None = None

    @property
    def calibration(self) -> Calibration:
        """The one in force. Tracking changes it."""
        return self._corrector.calibration

    @property
    def trusted(self) -> bool:
        """False while the signal does not fit the calibration in force."""
        return self._corrector.trusted

    @property
    def hum_found(self) -> Event | None:
        """The first sign of mains hum so far."""
        return self._front_end.hum_found

    def score(self, chunk: ArrayLike) -> Iterable[Scored]:
        """The windows that the next ``(n, channels)`` samples complete, in batches."""
        samples, length = self._checked(chunk), self._chunk_length
        if len(samples) > length:
            starts = range(0, len(samples), length)
            return (batch for at in starts for batch in self.score(samples[at : at + length]))
        ends, features = self._front_end.push(samples)
        if not len(ends):
            return ()
        spans, scores = self._pipeline.decide(ends, features)
        if self._corrector.misfits and self.misfit is None:
            first = self._corrector.misfits[0]
            self.misfit = replace(first, sample=int(ends[first.sample]))
        return ((ends, spans, scores),)

    def _checked(self, chunk: ArrayLike) -> Array:
        if isinstance(chunk, list) and not chunk:  # What pylsl returns when nothing has come.
            return np.empty((0, self._channels))
        samples = as_samples(chunk)
        if samples.shape[1] != self._channels:
            raise EmgOrientError(
                f"The chunk has {samples.shape[1]} channels, but this decoder is for "
                f"{self._channels}. Give one row per sample and one column per electrode."
            )
        return samples


class Decoder(SampleStream):
    """A model that decides each window of one stream. `Model.stream` makes one."""

    def __init__(
        self,
        front_end: FrontEnd,
        corrector: FeatureCorrector,
        scorer: Scorer,
        gestures: Sequence[str],
        strength: Strength | None = None,
        axes: AxisDecoder | None = None,
        axis_count: int = 0,
    ) -> None:
        super().__init__(Pipeline(front_end, corrector.push, scorer, len(gestures)), corrector)
        self._names = name_table(gestures)
        self._strength = strength or Strength(
            OnsetTemplates(corrector.reference), front_end.extractor
        )
        self._nothing = Decisions(
            sample=np.empty(0, np.int64),
            gesture=self._names[:0],
            confidence=np.empty(0),
            strength=np.empty(0),
        )
        self._axes = axes
        if axes is not None:
            self._nothing["axes"] = np.empty((0, axis_count))

    def push(self, chunk: ArrayLike) -> Decisions:
        """Decide each window that the next ``(n, channels)`` samples complete.

        A channel that is NaN is filled from its neighbours. A window with too many such channels
        is ``unknown``, and later windows are not harmed.
        """
        parts = [*starmap(self._decide, self.score(chunk))]
        return parts[0] if len(parts) == 1 else join(parts) if parts else self._nothing.copy()

    def _decide(self, ends: Array, spans: list[Span], scores: Array) -> Decisions:
        if len(ends) == 1:  # The live case: slices and plain floats are several times cheaper.
            best = int(scores.argmax())
            confidence = scores[:, best]
            if not (sure := confidence.item()) > 0:
                best = len(self._names) - 1
            gesture = self._names[best : best + 1].copy()
            strength = np.array([self._strength.of_one(*spans[0], best, sure)])
        else:
            classes, confidence = best_classes(scores)
            gesture, strength = self._names[classes], self._strength.of(spans, classes, confidence)
        out = Decisions(sample=ends, gesture=gesture, confidence=confidence, strength=strength)
        if self._axes is not None:
            out["axes"] = self._axes(spans, scores)
        return out


class EventController(SampleStream):
    """A model that turns one stream into events. `Model.controller` makes one.

    Attributes:
        trigger: The onset detector. It holds ``sensitivity``, which may be changed, and ``awake``.
        axes: ``(axes,)`` in the latest window; all 0 while it sleeps.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        corrector: FeatureCorrector,
        detector: OnsetDetector,
        axes: AxisDecoder | None = None,
        axis_count: int = 0,
    ) -> None:
        super().__init__(replace(pipeline, detect=detector.push), corrector)
        self.trigger, self._axes, self.axes = detector, axes, np.zeros(axis_count)
        self._nothing = self._columns([])

    @property
    def strengths(self) -> Array:
        """``(gestures,)`` in the latest window: that of the gesture in progress, and else 0."""
        return self.trigger.strengths[-1]

    def push(self, chunk: ArrayLike) -> Events:
        """The events that the next ``(n, channels)`` samples decide."""
        for _, spans, scores in self.score(chunk):
            if self._axes is not None:
                features, conditions = spans[-1]
                latest = self._axes([(features[-1:], conditions)], scores[-1:])[0]
                self.axes = latest if self.trigger.awake else np.zeros(len(latest))
        return self._columns(events) if (events := self.trigger.take()) else self._nothing.copy()

    def close(self) -> Events:
        """The ``end`` of a gesture that is in progress when the stream stops."""
        self.trigger.interrupt(self._front_end.windower.seen - 1)
        self.axes = np.zeros(len(self.axes))
        return self._columns(self.trigger.take())

    def _columns(self, events: Sequence[Stamped]) -> Events:
        labels = [event.label.partition("/") for _, event in events]
        return Events(
            sample=np.array([sample for sample, _ in events], np.int64),
            gesture=np.array([name or self.trigger.wake for _, _, name in labels], str),
            kind=np.array([kind for kind, _, _ in labels], str),
            confidence=np.array([event.confidence for _, event in events], float),
        )


def join(parts: Sequence[Columns]) -> Columns:
    """The decisions, or the events, of several chunks as one."""
    return cast(Columns, {key: np.concatenate([part[key] for part in parts]) for key in parts[0]})
