"""Noticing that the band has moved: first a suspicion, then the moment and the new position."""

import math
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.atc import SLOWEST
from timeflux_emgorient.orientation.free import SURE_OF_TWO
from timeflux_emgorient.orientation.matching import Match, Matcher, log_misfit
from timeflux_emgorient.orientation.poses import (
    LEAST_FIT,
    Deliberate,
    Pose,
    Poses,
    gestures_needed,
    mean_fit,
    variety,
)
from timeflux_emgorient.orientation.ring import Orientation, angle_between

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

MEMORY_BLOCKS = 120
"""Poses older than this many active blocks have no say in the orientation."""
SLIP_DEGREES = 25.0
MIN_SLIP_DEGREES = 6.0
SLIP_EVIDENCE = 0.5
JUMP_EVIDENCE = 0.7
"""Log ratios of misfit, summed over the poses since the move, less the most telling one."""
COUNTS_CAUTION = 4.0
"""A jump needs this many times the evidence on ATC counts, whose shapes change with thresholds."""
JUMP_CONFIDENCE, GENTLE_JUMP_CONFIDENCE = 0.1, 0.2
"""For firm gestures, and for gentle ones, which everyday activity more easily passes for."""
PLAINLY_OFF = 0.5
"""Two gestures show a jump only if they fit the old position worse than this correlation. Two that
the model never learnt can look like two of its own on a reversed band."""
PLAINLY_BETTER = 0.4
"""The log ratio of misfit that is needed for a jump of the least confidence to a poor fit."""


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
        self.confirmed |= self.calm
        # Nothing starts from a position that was only a guess, once the gestures speak against it.
        refuted = not self.confirmed and self.level > STEPS[-1]
        self.leeway = -math.inf if refuted else self._leeways[bisect(STEPS, self.level)]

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


class BandMove(NamedTuple):
    """Where the band now sits, and the poses that were seen there, oldest first."""

    match: Match
    since: list[Pose]


class MoveFinder:
    """Evidence comes from distinct poses and never from one alone.

    So neither rest nor a held gesture can move the estimate. While the arm is busy with other
    things, only a jump that firm gestures show is believed.
    """

    def __init__(self, poses: Poses, deliberate: Deliberate) -> None:
        self._poses, self._deliberate, matcher = poses, deliberate, poses.matcher
        self._needed = gestures_needed(matcher, 2), gestures_needed(matcher, 3)
        counts = matcher.worn.rate < SLOWEST
        self._jump_evidence = JUMP_EVIDENCE * (COUNTS_CAUTION if counts else 1)

    def recent(self) -> list[Pose]:
        """The poses that have a say, newest first."""
        oldest = self._poses.clock - MEMORY_BLOCKS
        return [pose for pose in reversed(self._poses.active) if pose.last_seen > oldest]

    def is_varied(self, current: int) -> bool:
        """Whether they show more than one gesture, if the band sits in the state ``current``."""
        return variety(self.recent(), current, self._needed[0]) >= self._needed[0]

    def find(self, now: Orientation) -> BandMove | None:
        """A move away from ``now``, if it is sure."""
        matcher, poses = self._poses.matcher, self.recent()
        if len(poses) < 2:
            return None
        current, misfits = matcher.state_of(now), log_misfit(np.array([pose.fit for pose in poses]))
        gains = (misfits[:, current, None] - misfits) * np.array([[pose.weight] for pose in poses])
        evidence = np.cumsum(gains, axis=0) - np.maximum.accumulate(gains, axis=0)
        count, state = divmod(int(evidence.argmax()), evidence.shape[1])
        if evidence[count, state] < SLIP_EVIDENCE:
            return None
        slip = bool(matcher.near(current, SLIP_DEGREES)[state])
        if not slip and evidence[count, state] < self._jump_evidence:
            return None
        since = poses[count::-1]
        fit = mean_fit(since)
        move = BandMove(matcher.best(fit), since)
        if not matcher.near(state, SLIP_DEGREES)[fit.argmax()]:
            return None
        if slip and angle_between(move.match.orientation.angle, now.angle) < MIN_SLIP_DEGREES:
            return None
        return move if self._is_shown(move, state, slip, fit[current], fit[state]) else None

    def _is_shown(self, move: BandMove, state: int, slip: bool, old_fit: float, fit: float) -> bool:
        """Whether enough gestures show a move: more, the less clear it is or the busier the arm."""
        (two, three), confidence, busy = self._needed, move.match.confidence, self._deliberate.busy
        if slip:
            return not busy and variety(move.since, state) >= three
        firm = variety([it for it in move.since if self._deliberate.is_firm(it, state)], state)
        if confidence > SURE_OF_TWO and firm >= (two if old_fit < PLAINLY_OFF else three):
            return True
        if busy:
            return False
        if confidence >= GENTLE_JUMP_CONFIDENCE:
            return max(firm, variety(move.since, state)) >= three
        old, new = log_misfit(np.array([old_fit, fit])).tolist()
        convincing = fit > LEAST_FIT or old - new > PLAINLY_BETTER
        return firm >= three and confidence >= JUMP_CONFIDENCE and bool(convincing)
