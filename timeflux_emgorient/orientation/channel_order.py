"""Noticing channels that are not in their order round the ring."""

from collections import deque

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.reference import Reference

BLOCKS = 12
LOST, REGAINED = 0.25, 0.5
"""Shares of the trained contrast. Other days and gestures keep about half of it, or more."""
LEAST_CONTRAST = 0.03
"""A band whose neighbours share less than this in training cannot be judged."""


class ChannelOrder:
    """Neighbours hear the same muscles, so they covary more than other pairs, however turned.

    It needs features of channel pairs, and has nothing to say about others.

    Attributes:
        mixed: Whether the latest active blocks have lost that contrast.
    """

    def __init__(self, reference: Reference, worn: Layout) -> None:
        self._shares: deque[float] = deque(maxlen=BLOCKS)
        self._weights: Array | None = None
        self.mixed = False
        near, far = worn.lags == 1, worn.lags > 1
        if worn == reference.layout and near.any() and far.any():
            weights = np.repeat(near / near.sum() - far / far.sum(), worn.channels) / worn.channels
            if (
                trained := reference.means[reference.active].mean(axis=0) @ weights
            ) > LEAST_CONTRAST:
                self._weights = weights / trained

    @property
    def doubtful(self) -> bool:
        """Whether the blocks so far look mixed, though they may be too few to say so."""
        return sum(self._shares) < LOST * len(self._shares)

    def push(self, profile: Array) -> None:
        """Take an active block's ``(size,)`` mean profile."""
        if self._weights is not None:
            self._shares.append(float(profile.dot(self._weights)))
            if len(self._shares) == BLOCKS:
                self.mixed = sum(self._shares) < (REGAINED if self.mixed else LOST) * BLOCKS
