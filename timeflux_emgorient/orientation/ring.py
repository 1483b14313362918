"""Ring geometry: how a band sits, and the matrices that turn values round it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.errors import unknown_name

INTERPOLATIONS = ("spline", "linear", "nearest", "padded-spline")
PADDING = 3
"""Wrapped values at each end of the ``padded-spline`` of Mongardi et al. 2025."""


@dataclass(frozen=True)
class Orientation:
    """Worn channel ``k`` of ``n`` lies at reference position ``angle + k * 360 / n`` degrees.

    When ``reversed`` it lies at ``angle - k * 360 / n``.
    """

    angle: float = 0.0
    reversed: bool = False

    def inverse(self) -> "Orientation":
        """Where the reference wearing lies, seen from this one."""
        return self if self.reversed else Orientation(-self.angle % 360, False)


def angle_between(first: ArrayLike, second: ArrayLike) -> Array:
    """The shortest turn between angles, in degrees from 0 to 180."""
    return np.asarray(np.abs((np.subtract(first, second) + 180) % 360 - 180))


def wrap_angle(angle: float) -> float:
    """Degrees in [0, 360), to a hundredth."""
    return round(round(float(angle), 2) % 360, 2)


@lru_cache(maxsize=32)
def _periodic_spline(channels: int) -> CubicSpline:
    closed = np.eye(channels)[np.arange(channels + 1) % channels]
    return CubicSpline(np.arange(channels + 1), closed, bc_type="periodic")


@lru_cache(maxsize=32)
def _padded_spline(channels: int) -> CubicSpline:
    knots = np.arange(-PADDING, channels + PADDING)
    return CubicSpline(knots, np.eye(channels)[knots % channels], bc_type="natural")


def ring_weights(positions: Array, channels: int, interpolation: str = "spline") -> Array:
    """``(..., channels)`` weights that read a ring at ``positions``, counted in channels."""
    if interpolation == "spline":
        return np.asarray(_periodic_spline(channels)(positions % channels))
    if interpolation == "padded-spline":
        # Rounded, so that a position a hair below 0 is not read at the far end.
        return np.asarray(_padded_spline(channels)(np.round(positions, 9) % channels))
    if interpolation == "nearest":
        return np.eye(channels)[np.floor(positions + 0.5 + 1e-9).astype(int) % channels]
    if interpolation == "linear":
        offsets = (positions[..., None] - np.arange(channels) + channels / 2) % channels
        return np.asarray(np.maximum(0, 1 - np.abs(offsets - channels / 2)))
    raise unknown_name("interpolation", interpolation, INTERPOLATIONS)


def ring_matrix(
    angle: ArrayLike,
    reversed: bool,
    worn: int,
    reference: int,
    lag: int = 0,
    interpolation: str = "spline",
) -> Array:
    """``(..., reference, worn)``: takes one row from the worn ring to the reference ring.

    Args:
        angle: Degrees; any shape.
        reversed: See `Orientation`.
        worn: Channels of the worn band.
        reference: Channels of the reference band.
        lag: The row's. Reversal swaps the ends of a channel pair, which moves it by its lag.
        interpolation: One of `INTERPOLATIONS`.
    """
    ahead = (np.arange(reference) / reference - np.asarray(angle)[..., None] / 360) * worn
    if reversed and interpolation == "padded-spline":  # It has ends, so the swap must come first.
        return ring_weights(ahead + lag, worn, interpolation)[..., -np.arange(worn)]
    return ring_weights(-ahead - lag if reversed else ahead, worn, interpolation)


def turn_matrix(
    orientation: Orientation, worn: Layout, reference: Layout, interpolation: str = "spline"
) -> Array:
    """``(reference.size, worn.size)``: turns whole vectors. Rows that are not shared stay zero."""
    matrix = np.zeros((len(reference.rows), reference.channels, len(worn.rows), worn.channels))
    for source, target in worn.rows_shared_with(reference):
        matrix[target, :, source] = ring_matrix(
            orientation.angle,
            orientation.reversed,
            worn.channels,
            reference.channels,
            worn.rows[source].lag,
            interpolation,
        )
    return matrix.reshape(reference.size, worn.size)


def ring_average(covariance: Array, layout: Layout) -> Array:
    """A ``(size, size)`` covariance averaged over every whole-channel turn and reversal."""
    n = layout.channels
    starts = n * np.arange(len(layout.rows))[:, None]
    total = np.zeros_like(covariance)
    for places in (np.arange(n), -np.arange(n) - layout.lags[:, None]):
        for turn in range(n):
            order = (starts + (places + turn) % n).ravel()
            total += covariance[np.ix_(order, order)]
    return total / (2 * n)


def fill_matrix(missing: Array) -> Array:
    """``(n, n)``: keeps a ring's values, and bridges those marked ``missing`` with a line."""
    n = len(missing)
    known = np.flatnonzero(~missing)
    matrix = np.zeros((n, n))
    for index, unit in zip(known, np.eye(len(known)), strict=True):
        matrix[:, index] = np.interp(np.arange(n), known, unit, period=n)
    return matrix
