"""How hard a gesture is made, for proportional control."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.orientation.corrector import Conditions, Span

MOST = 4.0
"""The greatest strength. More is a knock on an electrode, or a mistake."""
LEAST_SPAN = 1 / 3
"""From 0 to 1 is at least this share of a gesture's amplitude, or noise would be a great effort."""
SURE = 9.0
"""The log odds from which a decision is beyond doubt."""


class Strength:
    """The mean amplitude round the ring, from 0 at rest to 1 at a gesture's trained effort.

    A strong gesture that is mistaken for a weak one would seem very strong. So the less sure a
    decision is, the more its scale moves towards that of the stronger gestures. That never takes
    a strength below 1, and no strength passes `MOST`.

    Attributes:
        rest: The amplitude of the relaxed arm.
        floors: ``(gestures + 1,)`` the amplitude at a strength of 0: that of rest, or less for a
            faint gesture. The last is for a window without a decision.
        spans: ``(gestures + 1,)`` trained amplitudes less those. It is infinite for rest, and for
            a window without a decision.
        faint: The gestures that are too near rest in amplitude to steer with.
        cautious: ``(gestures + 1,)`` the spans for a decision that is a toss-up.
    """

    def __init__(self, movements: OnsetTemplates, extractor: FeatureSet) -> None:
        reference = movements.reference
        self._extractor, self._channels = extractor, reference.layout.channels
        trained = np.exp(reference.means[:, : self._channels]).mean(axis=1)
        self.rest = float(np.exp(movements.resting).mean())
        active = movements.active
        self.floors = np.append(np.minimum(self.rest, (1 - LEAST_SPAN) * trained), self.rest)
        self.faint = [reference.gestures[k] for k in active if self.floors[k] < self.rest]
        self.spans = np.full(len(trained) + 1, np.inf)
        self.spans[active] = trained[active] - self.floors[active]
        self.cautious = np.maximum(self.spans, np.quantile(self.spans[active], 0.75))
        self._scales = np.column_stack([self.floors, self.spans, self.cautious]).tolist()

    def of(self, spans: Sequence[Span], classes: Array, confidence: Array) -> Array:
        """``(n,)`` from corrected features, and each one's class (-1 for none) and confidence."""
        profile, ring = self._extractor.profile, slice(self._channels)
        logs = np.concatenate([profile(x)[:, ring] - held.effort for x, held in spans])
        sure = np.clip(logit(np.clip(confidence, 0.5, 1)) / SURE, 1e-9, 1 - 1e-9)
        own = self.spans[classes]
        scale = sure * own + (1 - sure) * self.cautious[classes]
        rise = np.fmax(np.exp(logs).mean(axis=1) - self.floors[classes], 0)
        return np.asarray(np.clip(rise / scale, np.minimum(rise / own, 1), MOST))

    def of_one(self, features: Array, conditions: Conditions, k: int, confidence: float) -> float:
        """`of` for ``(1, size)`` features, in a fraction of the time."""
        if self._scales[k][1] == math.inf:
            return 0.0
        logs = self._extractor.profile(features)[0, : self._channels].tolist()
        return self.of_logs(logs, conditions.effort, k, confidence)

    def of_logs(self, logs: list[float], effort: float, k: int, confidence: float = 1.0) -> float:
        """For the gesture ``k``, from one window's log amplitudes."""
        floor, span, cautious = self._scales[k]
        rise: float = sum(map(math.exp, logs)) / self._channels / math.exp(effort) - floor
        if not rise > span:
            return float(rise / span) if rise > 0 else 0.0
        scale = span
        if confidence < 1:
            odds = max(confidence / (1 - confidence), 1)
            scale += max(1 - math.log(odds) / SURE, 0) * (cautious - span)
        return float(min(max(rise / scale, 1), MOST))
