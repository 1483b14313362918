"""The angle of EST-CNN: as an orientation estimator, and from the passes over a live stream."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import TINY, FeatureSet
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.methods.est_cnn.est_cnn import EstCnnClassifier, Reading
from timeflux_emgorient.methods.est_cnn.votes import consensus
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.cued import usable_windows
from timeflux_emgorient.orientation.estimators import Estimator, Holds
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.gesture_choice import choose_gestures
from timeflux_emgorient.orientation.matching import Match
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import angle_between, ring_matrix
from timeflux_emgorient.parts import construct
from timeflux_emgorient.recognition.classifiers import GestureClassifier

MOST_WINDOWS = 1000
STRONG = 0.9
"""The quantile of the windows' amplitudes that stands for a firm gesture."""

REVIEW_SECONDS = 1.0
MEMORY_SECONDS = 6.0
"""Both count gesturing alone, so rest changes nothing."""
MIN_CONFIDENCE = 0.4
MIN_MOVE_DEGREES = 5.0
MIN_GAIN_CHANGE = np.log(1.2)


def vote_weights(reading: Reading, rest: int | None) -> Array:
    """``(n,)`` how much each window's angle counts: not at all at rest."""
    return np.asarray(reading.scores.max(axis=1) * (reading.scores.argmax(axis=1) != rest))


class TransformerAngle(Estimator):
    """The angle on which the network's passes agree. It needs no labels, and sees no reversal.

    Args:
        gestures: Those to ask for, if the wearer is cued after all.
        network: Parameters of `EstCnnClassifier` for a network of its own. It trains one only
            when the model's classifier is not an EST-CNN with a rotation layer.

    Attributes:
        strengths: ``(gestures + 1,)`` each one's mean amplitude in training, then a firm gesture's.
    """

    stored = ("classes", "strengths")
    knows_every_class = True
    any_gestures = True
    sees_reversal = False
    strengths: Array

    def __init__(
        self,
        gestures: Sequence[str] | str | None = None,
        network: Mapping[str, object] | None = None,
    ) -> None:
        super().__init__(gestures)
        self._parameters = {**(network or {}), "variant": "rotation"}

    def join(self, classifier: object) -> None:
        assert isinstance(classifier, GestureClassifier)
        if isinstance(classifier, EstCnnClassifier) and classifier.variant != "plain":
            self._reader, self._own = classifier, False
        else:
            band = classifier.extractor, classifier.gestures
            self._reader = construct(EstCnnClassifier, "network", self._parameters, *band)
            self._own = True

    def fit(self, examples: Examples, reference: Reference, progress: bool = False) -> None:
        named = self._named_classes(reference, 2)
        self.classes = choose_gestures(examples, reference) if named is None else named
        levels = examples.extractor.amplitude(examples.features).mean(axis=1)
        means = [levels[examples.labels == k].mean() for k in range(len(examples.gestures))]
        self.strengths = np.array([*means, np.quantile(levels, STRONG)])
        if self._own:
            self._reader.fit(examples, progress)

    def state(self) -> dict[str, Array]:
        return super().state() | (self._reader.state() if self._own else {})

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        if self._own:
            self._reader.restore(state)

    def estimate(self, holds: Holds) -> Match:
        reference = holds.matcher.reference
        held = {k: holds.extractor.amplitude(x) for k, x in holds.features.items()}
        scaled = [x * self.strengths[k] / (x.mean() + TINY) for k, x in held.items()]
        return self._agreed(np.concatenate(scaled), reference)

    def estimate_free(self, reference: Reference, extractor: FeatureSet, features: Array) -> Match:
        envelopes = extractor.amplitude(usable_windows(features, extractor.layout))
        firm = np.quantile(envelopes.mean(axis=1), STRONG) + TINY
        return self._agreed(envelopes * self.strengths[-1] / firm, reference)

    def _agreed(self, envelopes: Array, reference: Reference) -> Match:
        onto = ring_matrix(0, False, envelopes.shape[1], reference.layout.channels, 0, "linear")
        reading = self._reader.read(envelopes[:: 1 + len(envelopes) // MOST_WINDOWS] @ onto.T)
        assert reading.angles is not None
        return consensus(reading.angles, vote_weights(reading, reference.rest))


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
