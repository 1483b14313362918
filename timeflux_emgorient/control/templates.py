"""The gestures as they should look on this wearing, and how far a movement is from each."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.reference import level_of
from timeflux_emgorient.orientation.spread import whitener

ANY_EFFORT = 1.0
"""Variance added along the log level, so that a distance measures the pattern alone."""
LEAST_SPREAD = 0.07
"""Of a channel's log amplitude from trial to trial, which a few long windows underestimate."""
LEAST_SPAN = 0.3
"""A gesture's log level counts as at least this far over rest."""
UNSEEN = 1.3
"""A gesture that the calibration did not show may lie this much further from its template."""
NEAREST = 1e-6
LEAST_EXCESS, LEAST_ANGLE = 1e-3, 2e-3
"""A share of a channel's power, and a cosine's shortfall, below which all is noise."""


class Distances(NamedTuple):
    """Squared Mahalanobis distances per feature, or their logs.

    Attributes:
        peaks: To each class as it sets in.
        holds: To each class as it is held.
        turned_peaks: To the nearest gesture turned by one electrode. Nobody makes that gesture, so
            it stands for the movements that lie between the trained ones.
        turned_holds: The same, as held.
        background: To the nearest pose of everyday activity; infinite without any.
    """

    peaks: list[float]
    holds: list[float]
    turned_peaks: float
    turned_holds: float
    background: float


def activation(logs: list[float], resting: list[float]) -> list[float]:
    """Which muscles are at work, as a unit vector that hardly changes with the effort.

    Args:
        logs: The log amplitude of each channel.
        resting: The same for the relaxed arm, whose power is taken off.
    """
    top = max(logs)  # Only so that no units overflow.
    excess = [
        math.exp(log - top) * math.sqrt(max(1 - math.exp(min(2 * (rest - log), 0)), LEAST_EXCESS))
        for log, rest in zip(logs, resting, strict=True)
    ]
    total = sum(excess)
    return [math.sqrt(it / total) for it in excess]


class Templates:
    """Follows the conditions of one stream.

    Attributes:
        whitener: ``(size, d)`` to where a squared length is a distance.
        holds: ``(gestures, d)`` each class as it is held, whitened.
        rest: The log level of the relaxed arm.
        peak_levels: The log level that each class reaches.
        hold_levels: That at which it is held.
        spans: From rest to each peak.
        hold_spans: From rest to each hold.
        weakest: The least span of a gesture.
        typical: The median one.
        others: For each class, the other gestures that can start.
        slack: What each class's distance is divided by.
    """

    def __init__(self, movements: OnsetTemplates, conditions: Conditions) -> None:
        self._movements, self._rest, self._active = movements, movements.rest, movements.active
        self.others = [[j for j in self._active if j != k] for k in range(len(movements.peaks))]
        self.whitener = np.empty(0)
        self.follow(conditions)

    def follow(self, conditions: Conditions) -> None:
        """Move the templates to where the calibration found the gestures."""
        movements, reference = self._movements, self._movements.reference
        layout, active = reference.layout, self._active
        if not self.whitener.size or conditions.unknown is not self.conditions.unknown:
            covariance = reference.class_covariance + ANY_EFFORT * np.outer(*[layout.level] * 2)
            covariance += LEAST_SPREAD**2 * layout.gains @ layout.gains.T
            unknown = conditions.unknown
            fits = unknown is not None and len(unknown) == layout.size
            matrix = whitener(covariance, unknown if fits else None)[0]
            self.whitener = matrix.T / np.sqrt(len(matrix))
        self.conditions: Conditions = conditions
        drift = np.zeros_like(reference.means) if conditions.drift is None else conditions.drift
        common, moved = drift[active].mean(axis=0), level_of(drift, layout)
        louder = moved[active].mean()
        ring = slice(layout.channels)
        resting = movements.resting + (common if self._rest is None else drift[self._rest])[ring]
        self._resting: list[float] = resting.tolist()
        self.rest = float(resting.mean())
        self.peak_levels: list[float] = (movements.peak_levels + louder).tolist()
        self.hold_levels: list[float] = (reference.levels + louder).tolist()
        self.spans = [max(peak - self.rest, LEAST_SPAN) for peak in self.peak_levels]
        self.hold_spans = [max(level - self.rest, LEAST_SPAN) for level in self.hold_levels]
        self.weakest = min(self.spans[k] for k in active)
        self.typical = median(self.spans[k] for k in active)
        shown = conditions.shown
        self.slack = [
            UNSEEN if conditions.reworn and (shown is None or not shown[k]) else 1.0
            for k in range(len(drift))
        ]
        peaks, holds = movements.peaks + drift, reference.means + drift
        groups = [peaks, holds, self._turned(peaks[active]), self._turned(holds[active])]
        self._edges = np.cumsum([len(group) for group in groups]).tolist()
        self._white = np.concatenate([*groups, movements.background + common]) @ self.whitener
        self.holds = self._white[len(peaks) : 2 * len(peaks)]
        self._norms = (self._white**2).sum(axis=1)
        poses = np.concatenate([peaks, holds])[:, ring].tolist()
        self._activations = np.array([activation(logs, self._resting) for logs in poses])

    def distances(self, profile: Array, logs: bool = False) -> Distances:
        """From a ``(size,)`` profile."""
        white = profile.dot(self.whitener)
        squares = abs(self._norms - self._white.dot(2 * white) + white.dot(white)) + NEAREST
        found = (np.log(squares) if logs else squares).tolist()
        peaks, holds, turned, end = self._edges
        return Distances(
            found[:peaks],
            found[peaks:holds],
            min(found[holds:turned]),
            min(found[turned:end]),
            min(found[end:], default=np.inf),
        )

    def log_angles(self, profile: Array) -> list[float]:
        """The log of 1 less the cosine to each class's nearer `activation`, and to an even one.

        Interference is the same on every channel, which no gesture quite is.
        """
        own = activation(profile[: len(self._resting)].tolist(), self._resting)
        cosines, classes = self._activations.dot(own).tolist(), len(self.others)
        nearer = [*map(max, cosines[:classes], cosines[classes:]), sum(own) / len(own) ** 0.5]
        return [math.log(1 + LEAST_ANGLE - cosine) for cosine in nearer]

    def _turned(self, profiles: Array) -> Array:
        rings = profiles.reshape(len(profiles), -1, self._movements.reference.layout.channels)
        both = [np.roll(rings, way, axis=2) for way in (1, -1)]
        return np.concatenate(both).reshape(2 * len(profiles), -1)
