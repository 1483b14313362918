"""Where each gesture's windows lie, and how that changes when the band is put on again."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, orth, solve_triangular

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.ring import Orientation, ring_average, turn_matrix

EFFORT = 0.15
"""Standard deviation of a gesture's log amplitude from one wearing to the next."""
GENTLE = 0.35
"""A gentle effort, as a share of the amplitude of training."""
PLACEMENT_SHARE = 0.3
"""Of the covariance within a wearing, the part that belongs to one placement of the electrodes."""
ERROR_HERE, ERROR_ANYWHERE = 0.6, 0.5
"""Weights of the interpolation error: on the channels that showed it, and spread round the ring."""
REWEARING_SHRINKAGE = 0.6
"""Share of the variances added, because each electrode's contact changes on its own."""


@dataclass(frozen=True)
class Spread:
    """Class statistics of one kind of vector.

    Attributes:
        means: ``(gestures, size)``; each wearing counts alike.
        within: ``(gestures, size, size)`` covariance round the wearing's own class mean.
        drifts: ``(wearings, gestures, size)`` each wearing's class means less ``means``.
    """

    means: Array
    within: Array
    drifts: Array

    @classmethod
    def of(cls, values: Array, examples: Examples) -> "Spread":
        """From ``(n, size)`` values, one row per example."""
        by_wearing = examples.wearing_means(values)
        means = np.nanmean(by_wearing, axis=0)
        residuals = values - by_wearing[examples.wearings, examples.labels]
        within = [second_moment(residuals[examples.labels == k]) for k in range(len(means))]
        return cls(means, np.array(within), np.nan_to_num(by_wearing - means))

    @property
    def between(self) -> Array:
        """``(gestures, size, size)`` covariance of each class mean over wearings."""
        return np.array([second_moment(drift) for drift in self.drifts.transpose(1, 0, 2)])


def second_moment(rows: Array) -> Array:
    """``(size, size)`` mean outer product of ``(n, size)`` rows."""
    return np.asarray(rows.T @ rows / len(rows))


def diagonal(covariance: Array) -> Array:
    """The variances alone as a matrix, kept above zero so that adding it makes any one regular."""
    variances = np.diag(covariance)
    return np.diag(np.maximum(variances, 1e-6 * variances.mean() + 1e-300))


def by_electrode(covariance: Array, layout: Layout) -> Array:
    """A ``(size, size)`` covariance without its terms between one electrode and another."""
    channels = np.arange(layout.size) % layout.channels
    return np.asarray(covariance * (channels[:, None] == channels))


def separation(means: Array, covariance: Array) -> float:
    """The median Mahalanobis distance from one of ``(gestures, size)`` means to the nearest."""
    white = means @ whitener(covariance)[0].T
    distances = np.linalg.norm(white[:, None] - white, axis=2)
    np.fill_diagonal(distances, np.inf)
    return float(np.median(distances.min(axis=1)))


def interpolation_error(means: Array, layout: Layout) -> Array:
    """``(size, size)``: what class means lose in a turn of half a channel, there and back."""
    errors: list[Array] = []
    for angle in (180 / layout.channels, -180 / layout.channels):
        there = turn_matrix(Orientation(angle), layout, layout)
        back = turn_matrix(Orientation(-angle), layout, layout)
        errors.append(means @ (back @ there).T - means)
    return second_moment(np.concatenate(errors))


def rewearing_covariance(within: Array, means: Array, layout: Layout) -> Array:
    """``(size, size)`` spread to expect round the class means on a band put on again.

    The fine structure of ``within`` belongs to one placement of the electrodes, so it is blended
    with its average round the ring and with its diagonal.
    """
    error = interpolation_error(means, layout)
    anywhere = ring_average(PLACEMENT_SHARE * within + ERROR_ANYWHERE * error, layout)
    effort = EFFORT**2 * np.outer(layout.level, layout.level)
    here = (1 - PLACEMENT_SHARE) * within + ERROR_HERE * error
    return np.asarray(here + anywhere + REWEARING_SHRINKAGE * diagonal(within) + effort)


def gentler(means: Array, rest: int | None, layout: Layout) -> Array:
    """``(gestures, size)``: how logarithmic class means move when the effort falls to `GENTLE`.

    The muscles' power falls and the resting noise stays, so quiet channels hardly change.
    """
    if rest is None:
        return np.tile(np.log(GENTLE) * layout.level, (len(means), 1))
    noise = np.exp(2 * np.minimum(means[rest] - means, 0))
    power = noise + GENTLE**2 * (1 - noise)
    # A pair of channels comes to look like rest as the noise takes over from the muscles.
    taken = (1 - GENTLE**2 / power)[:, : layout.channels]
    pairs = np.hstack([(taken + np.roll(taken, -lag, axis=1)) / 2 for lag in layout.lags])
    return np.where(layout.level > 0, np.log(power) / 2, pairs * (means[rest] - means))


def whitener(covariance: Array, unknown: Array | None = None) -> tuple[Array, float]:
    """A matrix ``W`` for which ``|W x|`` is the Mahalanobis length of ``x``.

    Args:
        covariance: ``(size, size)``.
        unknown: ``(size, r)`` directions to leave out, as if their variance were infinite.

    Returns:
        ``W``, ``(size - rank of unknown, size)``, and half the log determinant of what is left.
    """
    kept = np.eye(len(covariance))
    if unknown is not None:
        basis = orth(unknown, rcond=1e-6)
        kept = np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :].T
    lower = cholesky(kept @ covariance @ kept.T, lower=True)
    return solve_triangular(lower, kept, lower=True), float(np.log(np.diag(lower)).sum())
