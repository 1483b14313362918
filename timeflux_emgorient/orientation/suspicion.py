"""How careful to be with starts, while it is not yet sure that the band has moved."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.matching import Matcher, log_misfit
from timeflux_emgorient.orientation.ring import Orientation

FAR_DEGREES = 30.0
SLACK, ENOUGH, MOST = 0.15, 0.3, 0.8
"""Log ratios of misfit: what a block must gain to count, and the sums for doubt and at most."""
SURE_LEEWAY, DOUBTFUL_LEEWAY, UNCONFIRMED_LEEWAY = 0.5, 0.1, -0.15
"""Of `Rivals.lead`. A single window of about 1 in 200, 1 in 20 and 1 in 6 right starts has more."""


class Suspicion:
    """For each distant orientation, a cumulative sum of how much better the latest blocks fit it.

    Args:
        matcher: For the worn band.
        now: How the band is thought to sit.
        confirmed: False if that is only a guess.

    Attributes:
        current: The state of the orientation that the others are compared with.
        leeway: For `Conditions`.
    """

    def __init__(self, matcher: Matcher, now: Orientation, confirmed: bool) -> None:
        self._matcher = matcher
        self._begin(now, confirmed)

    @property
    def confirmed(self) -> bool:
        """Whether the orientation was calibrated, or has since been borne out."""
        return self.leeway != UNCONFIRMED_LEEWAY

    def push(self, fit: Array) -> None:
        """Take a block's ``(states,)`` correlation with its closest gesture."""
        misfits = log_misfit(fit)
        sums = self._sums + (misfits[self.current] - SLACK) - misfits
        self._sums = np.minimum(np.maximum(sums, 0), self._most)
        if self._sums.max() <= ENOUGH:
            self.leeway = SURE_LEEWAY
        elif self.confirmed:
            self.leeway = DOUBTFUL_LEEWAY

    def move(self, now: Orientation, fits: list[Array]) -> None:
        """Begin again in another orientation, with the fits of the poses that showed it."""
        self._begin(now, confirmed=False)
        for fit in fits[-2:]:
            self.push(fit)

    def _begin(self, now: Orientation, confirmed: bool) -> None:
        self.current = self._matcher.state_of(now)
        self._most = (MOST * ~self._matcher.near(self.current, FAR_DEGREES)).astype("f4")
        self._sums = self._most * (not confirmed)
        self.leeway = SURE_LEEWAY if confirmed else UNCONFIRMED_LEEWAY
