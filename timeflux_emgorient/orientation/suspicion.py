"""How careful to be with starts, while it is not yet sure that the band has moved."""

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.matching import Matcher, log_misfit
from timeflux_emgorient.orientation.ring import Orientation

FAR_DEGREES = 30.0
SLACK, GUESSED, MOST = 0.15, 0.5, 0.9
"""Log ratios of misfit: what a block must gain to count, the sum for a position that is only a
guess, and the most that a sum can reach."""
STEPS = 0.3, 0.7
"""The sums past which the leeway shrinks."""
WARY = 0.5, 0.1, -0.15
"""Leeways for a band that is expected to move. The `Rivals.lead` of a right start's first window is
over them about 1 time in 200, in 20 and in 6."""
STEADY_LEEWAY = 0.7
"""For one that is expected to stay. It never changes, so the C export refuses the same starts."""
FIRST_LEEWAY = 0.25
"""Before any evidence. A band is far more often worn as in training than in any one other way."""


class Suspicion:
    """For each distant orientation, a cumulative sum of how much better the latest blocks fit it.

    Args:
        matcher: For the worn band.
        now: How the band is thought to sit.
        confirmed: False if that is only a guess.
        leeways: One for each of the sums between `STEPS`, such as `WARY`.

    Attributes:
        current: The state of the orientation that the others are compared with.
        confirmed: Whether it was calibrated, or has since been borne out.
        level: The greatest sum.
        leeway: For `Conditions`.
    """

    confirmed: bool
    _sums: Array

    def __init__(
        self, matcher: Matcher, now: Orientation, confirmed: bool, leeways: Sequence[float]
    ) -> None:
        self._matcher, self._leeways = matcher, leeways
        self._begin(now, confirmed)

    @property
    def calm(self) -> bool:
        """Whether the latest blocks fit no distant orientation much better."""
        return self.level < STEPS[0]

    def push(self, fit: Array) -> None:
        """Take a block's ``(states,)`` correlation with its closest gesture."""
        misfits = log_misfit(fit)
        sums = self._sums + (misfits[self.current] - SLACK) - misfits
        self._sums = np.minimum(np.maximum(sums, 0), self._most)
        self.level = float(self._sums.max())
        self.leeway = self._leeways[bisect(STEPS, self.level)]
        self.confirmed |= self.calm

    def move(self, now: Orientation, fits: list[Array]) -> None:
        """Begin again in another orientation, with the fits of the poses that showed it."""
        self._begin(now, confirmed=False)
        for fit in fits[-2:]:
            self.push(fit)

    def _begin(self, now: Orientation, confirmed: bool) -> None:
        self.current = self._matcher.state_of(now)
        self._most = (MOST * ~self._matcher.near(self.current, FAR_DEGREES)).astype("f4")
        self._sums, self.confirmed = np.minimum(self._most, 0 if confirmed else GUESSED), confirmed
        self.level, self.leeway = (
            float(self._sums.max()),
            self._leeways[0] if confirmed else FIRST_LEEWAY,
        )
