"""EST-CNN on a live stream: a gesture for every window, and the angle and gain as they settle."""

from collections import deque

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.methods.est_cnn.est_angle import vote_weights
from timeflux_emgorient.methods.est_cnn.est_cnn import EstCnnClassifier
from timeflux_emgorient.methods.est_cnn.votes import consensus
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.ring import angle_between

REVIEW_SECONDS = 1.0
MEMORY_SECONDS = 6.0
"""Both count gesturing alone, so rest changes nothing."""
MIN_CONFIDENCE = 0.4
MIN_MOVE_DEGREES = 5.0
MIN_GAIN_CHANGE = np.log(1.2)


class OnePass:
    """Scores uncorrected features, and announces what the same passes say about the band.

    Attributes:
        calibration: The angle last announced; None until there is one.
        events: ``calibrated``, ``orientation_changed`` and ``gain_advice`` of the latest `push`.
    """

    def __init__(self, model: Model) -> None:
        if (
            not isinstance(model.classifier, EstCnnClassifier)
            or model.classifier.variant == "plain"
        ):
            raise EmgOrientError(
                "This model's classifier gives no angle. Train one with --recipe est-cnn, "
                "or run the graph 'recognize'."
            )
        self._reader, self._rest = model.classifier, model.reference.rest
        self._interval = max(1, round(REVIEW_SECONDS / model.band.step))
        self._votes: deque[Array] = deque(maxlen=round(MEMORY_SECONDS * self._interval))
        self._fresh = 0
        self._advised: float | None = None
        self.calibration: Calibration | None = None
        self.events: list[Event] = []

    def push(self, features: Array) -> Array:
        """``(n, size)`` to ``(n, gestures)`` scores; all zero for a blank window."""
        extractor, self.events = self._reader.extractor, []
        features = fill_missing(features, extractor.layout)
        usable = ~np.isnan(features).any(axis=1)
        scores = np.zeros((len(features), len(self._reader.gestures)))
        if not usable.any():
            return scores
        reading = self._reader.read(extractor.amplitude(features[usable]))
        assert reading.angles is not None
        scores[usable], weights = reading.scores, vote_weights(reading, self._rest)
        gains = np.full(len(weights), np.nan) if reading.gains is None else reading.gains
        for vote in np.column_stack([reading.angles, weights, gains])[weights > 0]:
            self._votes.append(vote)
            self._fresh = (self._fresh + 1) % self._interval
            if not self._fresh:
                self._review(*np.transpose(self._votes))
        return scores

    def _review(self, angles: Array, weights: Array, gains: Array) -> None:
        match, before = consensus(angles, weights), self.calibration
        if match.confidence < MIN_CONFIDENCE:
            return
        angle = match.orientation.angle
        if before is None or angle_between(angle, before.angle) >= MIN_MOVE_DEGREES:
            self.calibration = Calibration(angle, False, match.confidence)
            label = "calibrated" if before is None else "orientation_changed"
            self.events.append(Event(label, self.calibration.summary()))
        if np.isnan(factor := float(np.median(gains))):
            return
        if self._advised is None or abs(np.log(factor / self._advised)) >= MIN_GAIN_CHANGE:
            self._advised = factor
            self.events.append(Event("gain_advice", {"factor": round(factor, 2)}))
