"""From samples to decisions, chunk by chunk."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from timeflux_emgorient.arrays import Array, has_nan
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.gestures import UNKNOWN
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.corrector import Corrector, Span
from timeflux_emgorient.recognition.classifiers import Scorer
from timeflux_emgorient.recording import as_samples


class Decisions(TypedDict):
    """One unsmoothed decision per window, as columns of equal length."""

    sample: Array
    """The index of the window's last sample."""
    gesture: Array
    """Its name; ``unknown`` for a window without a usable signal."""
    confidence: Array
    """From 0 to 1."""


def score_spans(scorer: Scorer, spans: Sequence[Span], classes: int) -> Array:
    """``(windows, classes)`` scores; all zero for a blank window."""
    parts = []
    for features, conditions in spans:
        if not has_nan(features):
            parts.append(scorer(features, conditions))
            continue
        blank = np.isnan(features[:, 0])
        parts.append(np.zeros((len(features), classes)))
        if not blank.all():
            parts[-1][~blank] = scorer(features[~blank], conditions)
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, classes)), *parts])


def name_table(gestures: Sequence[str]) -> Array:
    """The names for `decide`."""
    return np.array([*gestures, UNKNOWN])


def decide(scores: Array, names: Array) -> tuple[Array, Array]:
    """The gesture and confidence of each row of ``(n, gestures)`` scores."""
    if len(scores) == 1:  # The live case: slices are several times cheaper.
        best = int(scores.argmax())
        name = names[best : best + 1] if scores[0, best] > 0 else names[-1:]
        return name.copy(), scores[:, best]
    confidence = scores.max(axis=1)
    return names[np.where(confidence > 0, scores.argmax(axis=1), -1)], confidence


class Decoder:
    """A model at work on one stream. `Model.stream` makes one."""

    def __init__(
        self, front_end: FrontEnd, corrector: Corrector, scorer: Scorer, gestures: Sequence[str]
    ) -> None:
        self._front_end, self._corrector, self._scorer = front_end, corrector, scorer
        self._names = name_table(gestures)
        self._channels = front_end.extractor.layout.channels
        self._chunk_length = front_end.chunk_length

    @property
    def calibration(self) -> Calibration:
        """The one in force. Tracking changes it."""
        return self._corrector.calibration

    def push(self, chunk: ArrayLike) -> Decisions:
        """Decide each window that the next ``(n, channels)`` samples complete.

        A channel that is NaN is filled from its neighbours. A window with too many such channels
        is ``unknown``, and later windows are not harmed.
        """
        samples = self._checked(chunk)
        if len(samples) > self._chunk_length:
            starts = range(0, len(samples), self._chunk_length)
            return join([self.push(samples[at : at + self._chunk_length]) for at in starts])
        ends, features = self._front_end.push(samples)
        if not len(ends):
            return Decisions(sample=ends, gesture=self._names[:0], confidence=np.empty(0))
        scores = score_spans(self._scorer, self._corrector.push(features), len(self._names) - 1)
        gesture, confidence = decide(scores, self._names)
        return {"sample": ends, "gesture": gesture, "confidence": confidence}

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


def join(parts: Sequence[Decisions]) -> Decisions:
    """The decisions of several chunks as one."""
    return Decisions(
        sample=np.concatenate([part["sample"] for part in parts]),
        gesture=np.concatenate([part["gesture"] for part in parts]),
        confidence=np.concatenate([part["confidence"] for part in parts]),
    )
