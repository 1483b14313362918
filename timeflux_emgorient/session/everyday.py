"""The step after the cues, in which the wearer goes about everyday things."""

import numpy as np

from timeflux_emgorient.arrays import Array

LEAD_SECONDS = 4.0
"""Not kept: the wearer reads what to do, and lets go of the last gesture."""
LONGEST_STEP = 0.5
"""Seconds. Samples further apart than this have a gap between them, which does not count."""


class EverydayActivity:
    """Chooses the samples to keep, until there are enough. Its only clock is their time.

    Args:
        seconds: How much to keep.

    Attributes:
        left: Seconds still to keep.
    """

    def __init__(self, seconds: float) -> None:
        self.left = seconds
        self.begin()

    def begin(self) -> None:
        """The wearer has just been told what to do."""
        self._lead, self._now = LEAD_SECONDS, np.inf

    def push(self, times: Array) -> Array:
        """Which of the samples at ``(n,)`` times in seconds to keep."""
        steps = np.diff(times, prepend=min(self._now, times[0]))
        steps[steps > LONGEST_STEP] = 0
        kept = np.cumsum(steps) > self._lead
        self._lead, self._now = self._lead - steps.sum(), float(times[-1])
        self.left -= steps[kept].sum()
        return kept
