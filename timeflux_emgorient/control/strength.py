"""How hard a gesture is made, for proportional control."""

import math
from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.orientation.corrector import Conditions, Span
from timeflux_emgorient.orientation.reference import Reference

LEAST_SPAN = 0.1
"""A gesture counts as at least this share louder than rest, or noise would be a great strength."""


class Strength:
    """The mean amplitude round the ring, from 0 at rest to 1 at a gesture's trained effort.

    Attributes:
        rest: The amplitude of the relaxed arm; 0 for a model that never saw one.
        slopes: ``(gestures + 1,)`` strength per unit of amplitude; 0 for rest, and last for a
            window without a decision.
    """

    def __init__(self, reference: Reference, extractor: FeatureSet) -> None:
        self._extractor, channels = extractor, reference.layout.channels
        trained = np.exp(reference.means[:, :channels]).mean(axis=1)
        self.rest = 0.0 if reference.rest is None else float(trained[reference.rest])
        self.slopes = np.zeros(len(trained) + 1)
        spans = np.maximum(trained - self.rest, LEAST_SPAN * trained)
        self.slopes[reference.active] = 1 / spans[reference.active]
        self._channels = channels

    def of(self, spans: Sequence[Span], classes: Array) -> Array:
        """``(n,)`` from corrected features and the ``(n,)`` class of each; -1 for none."""
        profile, ring = self._extractor.profile, slice(self._channels)
        logs = np.concatenate([profile(x)[:, ring] - held.effort for x, held in spans])
        return np.asarray(np.fmax(np.exp(logs).mean(axis=1) - self.rest, 0) * self.slopes[classes])

    def of_one(self, features: Array, conditions: Conditions, k: int) -> float:
        """`of` for ``(1, size)`` features, in a fraction of the time."""
        if not (slope := self.slopes[k]):
            return 0.0
        logs = self._extractor.profile(features)[0, : self._channels].tolist()
        amplitude = sum(map(math.exp, logs)) / self._channels / math.exp(conditions.effort)
        return float((amplitude - self.rest) * slope) if amplitude > self.rest else 0.0
