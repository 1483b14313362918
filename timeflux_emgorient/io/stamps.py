"""Mending the timestamps of a regularly sampled stream."""

import math

import numpy as np

from timeflux_emgorient.arrays import Array

GAP = 0.25
"""Seconds of missing signal that count as a gap."""
GAP_SAMPLES = 3
"""A gap is also longer than this many samples, which matters for slow streams."""
CLOCK_RESET = 2.0
"""A step back of more seconds than this is a new clock, not jitter."""

_BUNCHED = 0.3  # A step below this share of the period is a fault.
_SPACING = 0.9  # Spread stamps lie closer than the period, so that they rejoin the source's.
_MEMORY = 2.0  # Seconds for which spreading goes on after the last fault.


class StampRepair:
    """Makes stamps increase strictly, and finds gaps. Any chunking gives the same result.

    Good stamps pass unchanged. Bunched, repeated and backward ones are spread forwards, and
    after a clock reset the stamps carry on from where they were.

    Args:
        rate: Samples a second. May be changed between calls.
        after: Every stamp will be later than this.

    Attributes:
        repaired: Whether any stamp has been moved.
        always_spread: Set it when stamps were deduced from a wrong rate, and so lie too close
            without being bunched.
    """

    def __init__(self, rate: float, after: float = -math.inf) -> None:
        self.rate = rate
        self.repaired = False
        self.always_spread = False
        self._last_in = after
        self._last_out = after
        self._fresh = True
        self._shift = 0.0
        self._since_fault = math.inf

    def push(self, stamps: Array) -> tuple[Array, list[tuple[int, float]]]:
        """Mend ``(n,)`` finite stamps in seconds.

        Returns:
            The mended stamps, and for each gap the index of the first sample after it and the
            seconds that are missing.
        """
        if not len(stamps):
            return stamps, []
        period = 1 / self.rate
        limit = period + max(GAP, (GAP_SAMPLES + 0.5) * period)
        steps = _steps(stamps, self._last_in)
        shortest, longest = steps.min(), steps.max()
        if longest <= limit and shortest >= _BUNCHED * period and self._is_calm():
            self._last_in = self._last_out = float(stamps[-1])
            self._fresh = False
            return stamps, []

        self._last_in = float(stamps[-1])
        leaps = longest > limit or shortest < -CLOCK_RESET
        shifted = stamps + (self._shifts(steps, period, limit) if leaps else self._shift)
        mended = self._spread(shifted, steps < _BUNCHED * period, period)
        gaps = self._gaps(mended, period, limit) if leaps else []
        self.repaired = self.repaired or bool((mended != stamps).any())
        self._last_out, self._fresh = float(mended[-1]), False
        return mended, gaps

    def _is_calm(self) -> bool:
        settled = self._last_in == self._last_out and self._since_fault > _MEMORY * self.rate
        return settled and not self._shift and not self.always_spread

    def _gaps(self, mended: Array, period: float, limit: float) -> list[tuple[int, float]]:
        jumps = _steps(mended, self._last_out)
        return [
            (int(index), float(jumps[index] - period))
            for index in np.flatnonzero(jumps > limit)
            if index or not self._fresh
        ]

    def _shifts(self, steps: Array, period: float, limit: float) -> Array:
        """What to add to each stamp to bridge clock resets, until the clock returns."""
        shifts = np.full(len(steps), self._shift)
        for index in np.flatnonzero((steps < -CLOCK_RESET) | (steps > limit)):
            rest = self._shift + period - float(steps[index])
            # A jump forwards that leaves the clock far behind is a gap, not the way back.
            if steps[index] < 0 or rest < CLOCK_RESET / 2:
                shifts[index:] = self._shift = max(0.0, rest)
        return shifts

    def _spread(self, stamps: Array, faults: Array, period: float) -> Array:
        ramp = self._ramp(faults, period)
        level = stamps - ramp
        floor = np.maximum(np.maximum.accumulate(level), self._last_out)
        return np.where(floor > level, floor + ramp, stamps)

    def _ramp(self, faults: Array, period: float) -> Array:
        """The least time from the previous chunk's last stamp to each of this one's."""
        counts = np.arange(1.0, len(faults) + 1)
        before = self._since_fault
        if self.always_spread or before + len(faults) <= _MEMORY * self.rate:
            (at,) = faults.nonzero()
            self._since_fault = len(faults) - 1 - int(at[-1]) if len(at) else before + len(faults)
            return counts * (_SPACING * period)
        since_fault = counts - np.maximum.accumulate(np.where(faults, counts, -before))
        self._since_fault = float(since_fault[-1])
        return np.where(since_fault <= _MEMORY * self.rate, _SPACING, _BUNCHED).cumsum() * period


def _steps(stamps: Array, previous: float) -> Array:
    # np.diff with `prepend` costs ten times as much on a chunk of a few samples.
    steps = stamps.copy()
    steps[0] -= previous
    steps[1:] -= stamps[:-1]
    return steps
