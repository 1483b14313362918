"""Comparing profiles with the reference in every orientation at once."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import (
    Orientation,
    angle_between,
    ring_average,
    ring_matrix,
    turn_matrix,
    wrap_angle,
)
from timeflux_emgorient.orientation.spread import diagonal, whitener

GRID_DEGREES = 4.0
RIVAL_DEGREES = 45.0


@dataclass(frozen=True)
class Match:
    """An estimate of how the band sits.

    Attributes:
        confidence: From 0, when a distant rival fits as well, to 1.
    """

    orientation: Orientation
    confidence: float


def unit(vectors: Array) -> Array:
    """Vectors scaled to length 1 along the last axis; zero stays zero."""
    return np.asarray(vectors / (np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True)) + 1e-12))


class Matcher:
    """The reference profiles as a worn band would see them, on a grid of orientations.

    Profiles are compared by their *shape*: whitened, and without the mean of each row, so that
    neither effort nor units count.

    Args:
        reference: The trained profiles.
        worn: The profile layout of the worn band.
        missing: ``(worn.channels,)`` marks channels to leave out.
        drift: ``(gestures, size)`` how far the reference profiles have moved on this wearing.

    Attributes:
        angles: ``(states,)`` degrees; every angle unreversed, then every angle reversed.
        reversed: ``(states,)``.
        templates: ``(states, gestures, d)`` shapes.
    """

    def __init__(
        self,
        reference: Reference,
        worn: Layout,
        missing: Array | None = None,
        drift: Array | None = None,
    ) -> None:
        self.reference, self.worn = reference, worn
        # Whole-channel turns lie on the grid.
        steps = worn.channels * int(np.ceil(360 / worn.channels / GRID_DEGREES))
        circle = np.arange(steps) * 360 / steps
        self.angles, self.reversed = np.tile(circle, 2), np.repeat([False, True], steps)
        self._whitener = _shape_whitener(reference, worn, missing).T.copy()
        means = reference.means if drift is None else reference.means + drift
        self.templates = self.shape(_turned_means(means, reference.layout, worn, circle))
        active = unit(self.templates[:, reference.active]).transpose(2, 1, 0)
        self._active = np.ascontiguousarray(active.reshape(len(active), -1), "f4")

    def shape(self, profiles: Array) -> Array:
        """``(..., worn.size)`` to ``(..., d)``."""
        return np.asarray(profiles.dot(self._whitener))

    def labelled_fit(self, profiles: Array, classes: list[int]) -> Array:
        """``(states,)`` correlation of ``(len(classes), size)`` profiles with their classes."""
        templates = self.templates[:, classes].reshape(len(self.angles), -1)
        return np.asarray(unit(templates) @ unit(self.shape(profiles).ravel()))

    def class_fits(self, shape: Array) -> Array:
        """``(active gestures, states)`` correlation of one unlabelled ``(d,)`` shape."""
        direction = (shape / (math.sqrt(shape.dot(shape)) + 1e-12)).astype("f4")
        return np.asarray(direction.dot(self._active).reshape(-1, len(self.angles)))

    def state_of(self, orientation: Orientation) -> int:
        """The nearest point of the grid."""
        steps = len(self.angles) // 2
        return round(orientation.angle / 360 * steps) % steps + steps * orientation.reversed

    def near(self, state: int, degrees: float) -> Array:
        """``(states,)`` marks the states in the same direction and less than ``degrees`` away."""
        close = angle_between(self.angles, self.angles[state]) < degrees - 1e-6
        return np.asarray(close & (self.reversed == self.reversed[state]))

    def best(self, fit: Array) -> Match:
        """The peak of ``(states,)`` correlations, refined between grid points.

        The confidence is the share of the best distant rival's misfit that the peak explains.
        """
        state = int(np.argmax(fit))
        steps = len(fit) // 2
        before, peak, after = fit[state - state % steps + (state + np.arange(-1, 2)) % steps]
        offset = 0.5 * (before - after) / min(before - 2 * peak + after, -1e-12)
        angle = wrap_angle(self.angles[state] + offset * 360 / steps)
        rival = fit[~self.near(state, RIVAL_DEGREES)].max()
        confidence = float(np.clip((peak - rival) / (1.01 - rival), 0, 1))
        return Match(Orientation(angle, bool(self.reversed[state])), confidence)


def log_misfit(fits: Array) -> Array:
    """From correlations to a scale on which evidence adds up."""
    return np.asarray(np.log(1.05 - fits))


def shared_matcher(reference: Reference, worn: Layout, missing: Array | None = None) -> Matcher:
    """A `Matcher` of a fitted reference. Making one takes most of a calibration's time."""
    return _cached_matcher(reference, worn, () if missing is None else (*np.flatnonzero(missing),))


@lru_cache(maxsize=8)
def _cached_matcher(reference: Reference, worn: Layout, missing: tuple[int, ...]) -> Matcher:
    return Matcher(reference, worn, np.isin(np.arange(worn.channels), missing))


def _turned_means(means: Array, layout: Layout, worn: Layout, circle: Array) -> Array:
    """``(states, gestures, worn.size)``."""
    means = means.reshape(len(means), -1, layout.channels)
    turned = np.zeros((2 * len(circle), len(means), len(worn.rows), worn.channels))
    for source, target in layout.rows_shared_with(worn):
        sizes = layout.channels, worn.channels, layout.rows[source].lag
        matrices = np.concatenate(
            [ring_matrix(-circle, False, *sizes), ring_matrix(circle, True, *sizes)]
        )
        turned[:, :, target] = (matrices @ means[:, source].T).transpose(0, 2, 1)
    return turned.reshape(len(turned), len(means), -1)


def _shape_whitener(reference: Reference, worn: Layout, missing: Array | None) -> Array:
    covariance = reference.match_covariance
    ignored = np.ones((len(worn.rows), worn.channels), bool)
    ignored[[row for row, _ in worn.rows_shared_with(reference.layout)]] = False
    if worn.channels != reference.layout.channels or ignored.any():
        onto = turn_matrix(Orientation(), reference.layout, worn)
        covariance = ring_average(onto @ covariance @ onto.T, worn)
        covariance = covariance + 0.1 * diagonal(covariance)
    left_out = ignored.ravel() if missing is None else ignored.ravel() | worn.touching(missing)
    row_means = np.kron(np.eye(len(worn.rows)), np.ones((worn.channels, 1)))
    return whitener(covariance, np.hstack([row_means, np.eye(worn.size)[:, left_out]]))[0]
