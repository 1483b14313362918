"""How hard a gesture is made, for proportional control."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.movements import Movements
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.orientation.corrector import Conditions, Span

LEAST_SPAN = 0.1
"""A gesture counts as at least this share louder than rest, or noise would be a great strength."""
SURE = 9.0
"""The log odds from which a decision is beyond doubt."""


class Strength:
    """The mean amplitude round the ring, from 0 at rest to 1 at a gesture's trained effort.

    A strong gesture that is mistaken for a weak one would seem very strong. So the less sure a
    decision is, the more its scale moves towards that of the stronger gestures.

    Attributes:
        rest: The amplitude of the relaxed arm.
        spans: ``(gestures + 1,)`` trained amplitudes less that. It is infinite for rest, and last
            for a window without a decision.
        cautious: ``(gestures + 1,)`` the spans for a decision that is a toss-up.
    """

    def __init__(self, movements: Movements, extractor: FeatureSet) -> None:
        reference = movements.reference
        self._extractor, self._channels = extractor, reference.layout.channels
        trained = np.exp(reference.means[:, : self._channels]).mean(axis=1)
        self.rest = float(np.exp(movements.resting).mean())
        spans = np.maximum(trained - self.rest, LEAST_SPAN * trained)[movements.active]
        self.spans = np.full(len(trained) + 1, np.inf)
        self.spans[movements.active] = spans
        self.cautious = np.maximum(self.spans, np.quantile(spans, 0.75))
        self._pairs = list(zip(self.spans.tolist(), self.cautious.tolist(), strict=True))

    def of(self, spans: Sequence[Span], classes: Array, confidence: Array) -> Array:
        """``(n,)`` from corrected features, and each one's class (-1 for none) and confidence."""
        profile, ring = self._extractor.profile, slice(self._channels)
        logs = np.concatenate([profile(x)[:, ring] - held.effort for x, held in spans])
        sure = np.clip(logit(np.clip(confidence, 0.5, 1)) / SURE, 1e-9, 1 - 1e-9)
        scale = sure * self.spans[classes] + (1 - sure) * self.cautious[classes]
        return np.asarray(np.fmax(np.exp(logs).mean(axis=1) - self.rest, 0) / scale)

    def of_one(self, features: Array, conditions: Conditions, k: int, confidence: float) -> float:
        """`of` for ``(1, size)`` features, in a fraction of the time."""
        if self._pairs[k][0] == math.inf:
            return 0.0
        logs = self._extractor.profile(features)[0, : self._channels].tolist()
        return self.of_logs(logs, conditions.effort, k, confidence)

    def of_logs(self, logs: list[float], effort: float, k: int, confidence: float = 1.0) -> float:
        """For the gesture ``k``, from one window's log amplitudes."""
        span, cautious = self._pairs[k]
        if confidence < 1:
            odds = max(confidence / (1 - confidence), 1)
            span += max(1 - math.log(odds) / SURE, 0) * (cautious - span)
        amplitude = sum(map(math.exp, logs)) / self._channels / math.exp(effort)
        return (amplitude - self.rest) / span if amplitude > self.rest else 0.0
