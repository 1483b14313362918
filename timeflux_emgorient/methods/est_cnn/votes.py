"""One orientation from the angles that single windows vote for."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.matching import Match
from timeflux_emgorient.orientation.ring import Orientation, angle_between, wrap_angle

AGREEING_DEGREES = 25.0
_GRID = np.arange(0, 360, 5.0)


def consensus(angles: Array, weights: Array) -> Match:
    """The mean of the largest cluster of ``(n,)`` degrees, so that stray votes count for nothing.

    The confidence is the cluster's lead over the best distant rival, as a share of all weight.
    """
    apart = angle_between(_GRID[:, None], angles) / AGREEING_DEGREES
    support = np.maximum(1 - apart**2, 0) @ weights
    angle = _GRID[support.argmax()]
    for _ in range(3):
        near = angle_between(angles, angle) < AGREEING_DEGREES
        angle = np.angle((weights * near) @ np.exp(1j * np.radians(angles)), deg=True)
    rival = support[angle_between(_GRID, angle) > 2 * AGREEING_DEGREES].max()
    lead = (support.max() - rival) / (weights.sum() + 1e-12)
    return Match(Orientation(wrap_angle(angle)), float(np.clip(lead, 0, 1)))
