"""Following a band that slips, or is put on again, while it streams."""

from dataclasses import replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.atc import SLOWEST
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.adaptation import Adaptation
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.deliberate import Deliberate
from timeflux_emgorient.orientation.free import SURE_OF_TWO
from timeflux_emgorient.orientation.matching import Match, shared_matcher
from timeflux_emgorient.orientation.poses import (
    Pose,
    Poses,
    block_length,
    gestures_needed,
    mean_fit,
    variety,
)
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import angle_between

CAPACITY = 20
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
CALMING_BLOCKS = 20
"""An arm is seen to be no longer busy about this many active blocks after it stopped."""
BLOCKS_PER_STEP = 2
TRUST, TRUST_UNMOVED = 0.3, 0.03
"""Of unlabelled blocks. On an unmoved band a trial says more about itself than about the next."""


class Tracker:
    """Watches unlabelled profiles for the moment since which another orientation fits better.

    Evidence comes from distinct poses and never from one alone, so neither rest nor a held
    gesture can move the estimate. Between moves the class means adapt slowly. While the arm is
    busy with other things, nothing adapts, and only a jump that firm gestures show is followed.

    Args:
        reference: The trained profiles.
        worn: The profile layout of the worn band.
        calibration: Where to start; None for a band that sits as in training.
        step: Seconds from one window to the next.
    """

    def __init__(
        self, reference: Reference, worn: Layout, calibration: Calibration | None, step: float
    ) -> None:
        self._reference, self._worn = reference, worn
        self._anchor = calibration or Calibration()
        self._trust = TRUST_UNMOVED if calibration is None else TRUST
        self._block = np.empty((block_length(step), worn.size))
        self._filled = self._unused_blocks = 0
        self._jump_evidence = JUMP_EVIDENCE * (COUNTS_CAUTION if worn.rate < SLOWEST else 1)
        self._start(np.zeros(worn.channels, bool))

    @property
    def due(self) -> int:
        """Windows until it next looks at the evidence."""
        return len(self._block) - self._filled

    def push(self, profiles: Array) -> Calibration | None:
        """Take at most `due` profiles, ``(n, size)``. Returns the calibration if it has changed."""
        self._block[self._filled : self._filled + len(profiles)] = profiles
        self._filled += len(profiles)
        if self.due:
            return None
        self._filled = 0
        missing = np.isnan(self._block[:, : self._worn.channels]).all(axis=0)
        if (missing != self._missing).any() and not missing.all():
            self._start(missing)
        was_busy = self._deliberate.busy
        block = self._deliberate.push(self._block)
        if was_busy and not self._deliberate.busy:
            self._poses.forget_before(self._poses.clock - CALMING_BLOCKS)
        if block is None or not self._poses.add(block):
            return None
        oldest = self._poses.clock - MEMORY_BLOCKS
        recent = [pose for pose in reversed(self._poses.active) if pose.last_seen > oldest]
        current = self._poses.matcher.state_of(self._anchor.orientation)
        if (move := self._find_move(recent, current)) is not None:
            return self._follow(*move)
        self._unused_blocks = (self._unused_blocks + 1) % BLOCKS_PER_STEP
        if self._unused_blocks or self._deliberate.busy:
            return None
        # A task such as writing can look like one gesture for minutes.
        varied = variety(recent, current) >= self._needed[0]
        return self._adaptation.step(self._poses) if varied else None

    def _start(self, missing: Array) -> None:
        self._missing = missing
        matcher = shared_matcher(self._reference, self._worn, missing)
        rest_level = self._reference.rest_level + self._anchor.level
        self._deliberate = Deliberate(matcher, rest_level, self._anchor.level + self._anchor.effort)
        self._poses = Poses(matcher, rest_level, CAPACITY)
        self._needed = gestures_needed(matcher, 2), gestures_needed(matcher, 3)
        self._adaptation = Adaptation(
            self._reference, self._worn, self._anchor, missing, self._trust
        )

    def _find_move(self, poses: list[Pose], current: int) -> tuple[Match, list[Pose]] | None:
        """The new orientation and those of ``poses``, newest first, seen in it; if it is sure."""
        matcher = self._poses.matcher
        if len(poses) < 2:
            return None
        misfits = np.log(1.05 - np.array([pose.fit for pose in poses]))
        gains = (misfits[:, [current]] - misfits) * np.array([[pose.weight] for pose in poses])
        evidence = np.cumsum(gains, axis=0) - np.maximum.accumulate(gains, axis=0)
        count, state = divmod(int(evidence.argmax()), evidence.shape[1])
        slip = bool(matcher.near(current, SLIP_DEGREES)[state])
        if evidence[count, state] < (SLIP_EVIDENCE if slip else self._jump_evidence):
            return None
        since = poses[count::-1]
        fit = mean_fit(since)
        match = matcher.best(fit)
        if not matcher.near(state, SLIP_DEGREES)[fit.argmax()]:
            return None
        return (match, since) if self._is_shown(match, since, state, slip) else None

    def _is_shown(self, match: Match, since: list[Pose], state: int, slip: bool) -> bool:
        """Whether enough gestures show a move: more, the less clear it is or the busier the arm."""
        (two, three), confidence = self._needed, match.confidence
        firm_poses = [pose for pose in since if self._deliberate.is_firm(pose, state)]
        seen, firm = variety(since, state), variety(firm_poses, state) if firm_poses else 0
        if self._deliberate.busy:
            return not slip and firm >= three and confidence > SURE_OF_TWO
        if slip:
            turn = angle_between(match.orientation.angle, self._anchor.angle)
            return bool(turn >= MIN_SLIP_DEGREES and seen >= three)
        return (
            (firm >= three and confidence >= JUMP_CONFIDENCE)
            or (seen >= three and confidence >= GENTLE_JUMP_CONFIDENCE)
            or (firm >= two and confidence > SURE_OF_TWO)
        )

    def _follow(self, match: Match, since: list[Pose]) -> Calibration:
        self._poses.forget_before(since[0].last_seen - 4)
        where = match.orientation
        self._anchor = replace(
            self._anchor,
            angle=where.angle,
            reversed=where.reversed,
            confidence=match.confidence,
            seen={},
            doubt="",
            swapped=(),
            ask=(),
        )
        self._trust = TRUST
        self._adaptation = Adaptation(
            self._reference, self._worn, self._anchor, self._missing, TRUST
        )
        return self._adaptation.step(self._poses, 3)
