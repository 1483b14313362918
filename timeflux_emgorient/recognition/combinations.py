"""What gestures made at once look like, guessed from the profile of each alone.

The muscles' powers add over one resting noise. But a wearer makes each member with an effort of
their own, and the hand takes another posture, so a guess is a broad distribution.
"""

from itertools import product

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.reference import level_of

MEMBER_GAIN, MEMBER_SPREAD = 0.75, 0.7
"""A member's amplitude beside the same gesture alone, and the standard deviation of its log."""
GAUSS_POINTS = {-(3**0.5): 1 / 6, 0.0: 2 / 3, 3**0.5: 1 / 6}
"""Three values, and their weights, that have the moments of a normal distribution."""
BLEND = 0.8
"""Real combinations lie this far from the sum of the powers towards the mean of the profiles."""
CHANNEL_SPREAD = 0.3
"""Standard deviation of a channel's log amplitude round the guess."""
BALANCE_CAUTION = 1.0
"""Added to the squares in `balance_weights`, so that like members do not make noise of it."""


def power_shares(members: Array, rest: Array, gains: Array) -> Array:
    """``(n, m, size)``: each member's share of the power, with ``(n, m)`` gains in amplitude.

    Args:
        members: ``(m, size)`` log amplitudes of each alone.
        rest: ``(size,)`` those of the relaxed arm, which has the remaining share.
        gains: As above.
    """
    excess = gains[..., None] ** 2 * np.maximum(np.expm1(2 * (members - rest)), 0)
    return np.asarray(excess / (1 + excess.sum(axis=1, keepdims=True)))


def summed(members: Array, rest: Array, gains: Array, layout: Layout) -> Array:
    """``(n, size)`` profiles of the summed signals, from the arguments of `power_shares`."""
    shares = power_shares(members, rest, gains)
    amplitudes = rest - np.log(np.maximum(1 - shares.sum(axis=1), 1e-12)) / 2
    # A pair of channels looks like a member as far as that member fills both.
    ring = shares[..., : layout.channels]
    pairs = np.concatenate([np.sqrt(ring * np.roll(ring, -lag, 2)) for lag in layout.lags], 2)
    return np.where(layout.level > 0, amplitudes, rest + (pairs * (members - rest)).sum(axis=1))


def guess(members: Array, rest: Array, layout: Layout) -> tuple[Array, Array]:
    """The ``(size,)`` mean of ``(m, size)`` gestures at once, and its ``(size, size)`` doubt."""
    points = list(product(GAUSS_POINTS.items(), repeat=len(members)))
    steps, weights = np.moveaxis(np.array(points), 2, 0)
    weights = weights.prod(axis=1)
    sums = summed(members, rest, MEMBER_GAIN * np.exp(MEMBER_SPREAD * steps), layout)
    mean = weights @ sums
    doubt = ((sums - mean).T * weights) @ (sums - mean)
    way = members.mean(axis=0) - mean
    mean += BLEND * (way - level_of(way, layout) * layout.level)
    return mean, doubt + CHANNEL_SPREAD**2 * layout.gains @ layout.gains.T


def balance_weights(members: Array, rest: Array) -> Array:
    """``(m, channels)``: from a change of log amplitudes to each member's log gain over the others.

    Args:
        members: ``(m, channels)`` log amplitudes of each alone.
        rest: ``(channels,)``.
    """
    effects = power_shares(members, rest, np.ones((1, len(members))))[0]
    effects = effects - effects.mean(axis=0)
    effects -= effects.mean(axis=1, keepdims=True)  # More effort in all is no change of balance.
    caution = BALANCE_CAUTION * len(rest) / 8 * np.eye(len(members))
    return np.asarray(np.linalg.solve(effects @ effects.T + caution, effects))
