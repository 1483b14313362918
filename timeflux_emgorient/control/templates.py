"""The gestures as they should look on this wearing, and how far a movement is from each."""

import math
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.reference import Reference, level_of
from timeflux_emgorient.orientation.ring import Orientation, angle_between, turn_matrix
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

FAR_DEGREES = 30.0
"""A smaller turn seldom makes one gesture of another."""
PLAIN_FIT = 0.25
"""A movement within this squared distance per feature is its gesture, whatever else it fits."""
AMPLE_FEATURES = 60
"""With fewer, as from amplitudes alone, a ratio of distances is noisier and counts for less."""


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


def activation(logs: Array, resting: Array) -> Array:
    """Which muscles are at work, as unit vectors that hardly change with the effort.

    Args:
        logs: ``(..., channels)`` log amplitudes.
        resting: ``(channels,)`` the power of the relaxed arm, which is taken off.
    """
    power = np.exp(logs + logs)
    excess = np.sqrt(np.maximum(power - resting, LEAST_EXCESS * power))
    return np.sqrt(excess / np.add.reduce(excess, -1, keepdims=True))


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
        self._resting = np.exp(2 * resting)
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
        poses = activation(np.concatenate([peaks, holds])[:, ring], self._resting)
        self._activations = np.vstack([poses, np.full(layout.channels, layout.channels**-0.5)])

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
        own = activation(profile[: len(self._resting)], self._resting)
        logs = np.log(1 + LEAST_ANGLE - self._activations.dot(own)).tolist()
        classes = len(self.others)
        return [*map(min, logs[:classes], logs[classes:]), logs[-1]]

    def _turned(self, profiles: Array) -> Array:
        rings = profiles.reshape(len(profiles), -1, self._movements.reference.layout.channels)
        both = [np.roll(rings, way, axis=2) for way in (1, -1)]
        return np.concatenate(both).reshape(2 * len(profiles), -1)


def weight_of_lead(features: int) -> float:
    """From 0 to 1."""
    return min(math.sqrt(features / AMPLE_FEATURES), 1)


class Rivals:
    """The other gestures, in every other position of the band by halves of a channel.

    The watch needs a few gestures to be sure of a move. This refuses most wrong starts meanwhile.
    """

    def __init__(self, reference: Reference, templates: Templates) -> None:
        self._reference, self._templates = reference, templates

    def allow(self, profile: Array, k: int) -> bool:
        """Whether the gesture ``k`` may start, given the corrected ``(size,)`` mean profile."""
        conditions = self._templates.conditions
        if not conditions.trusted or conditions.leeway == math.inf:
            return conditions.trusted
        return self.lead(profile, k) < conditions.leeway

    def lead(self, profile: Array, k: int) -> float:
        """The log of how many times nearer than ``k`` the nearest rival is, in squared distance."""
        reference, matrix, holds = self._reference, self._templates.whitener, self._templates.holds
        own = float(np.square(profile @ matrix - holds[k]).sum())
        rivals = holds[[other for other in reference.active if other != k]]
        if own < PLAIN_FIT or not len(rivals):
            return -math.inf
        half_turn, orders, near = self._turns
        turned = np.concatenate([profile, half_turn @ profile]).take(orders) @ matrix
        # A band that has only slipped a little still shows the same gesture.
        own, turned = np.square(turned[near] - holds[k]).sum(axis=1).min(), turned[~near]
        apart = (turned**2).sum(axis=1)[:, None] - 2 * turned @ rivals.T + (rivals**2).sum(axis=1)
        return weight_of_lead(len(profile)) * math.log(max(own, 1e-9) / max(apart.min(), 1e-9))

    @cached_property
    def _turns(self) -> tuple[Array, Array, Array]:
        """A turn by half a channel; all turns, as orders of a profile and that; the near ones."""
        layout = self._reference.layout
        count, starts = layout.channels, layout.channels * np.arange(len(layout.rows))[:, None]
        ring, orders, near = np.arange(count), [], []
        for halves in range(2 * count):
            whole, offset = halves // 2, starts + halves % 2 * layout.size
            orders.append(offset + (whole - ring - layout.lags[:, None]) % count)
            orders.append(offset + (ring - whole) % count)
            near += [False, angle_between(halves * 180 / count, 0) <= FAR_DEGREES]
        half_turn = turn_matrix(Orientation(180 / count), layout, layout)
        return half_turn, np.reshape(orders, (len(orders), -1)), np.array(near)
