"""Whether a stream still fits its calibration, and following a band that moves. No labels."""

import math
from dataclasses import replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation import misfit
from timeflux_emgorient.orientation.adaptation import Adaptation
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction, fill_missing
from timeflux_emgorient.orientation.matching import Matcher, shared_matcher
from timeflux_emgorient.orientation.misfit import LOUDER, ChannelOrder, Misfit, Strangeness, Units
from timeflux_emgorient.orientation.moves import (
    SLIP_DEGREES,
    STEADY_LEEWAY,
    WARY,
    BandMove,
    MoveFinder,
    Suspicion,
)
from timeflux_emgorient.orientation.poses import (
    BlockPose,
    Deliberate,
    Poses,
    block_length,
    mean_fit,
)
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import angle_between

CAPACITY = 20
CALMING_BLOCKS = 20
"""An arm is seen to be no longer busy about this many active blocks after it stopped."""

BLOCKS_PER_STEP, CUED_BLOCKS_PER_STEP, MOST_BLOCKS_PER_STEP = 2, 10, 20
"""Active blocks between steps of adaptation, while they move the means. A calibration that has seen
the gestures leaves less to learn."""
SETTLED = 0.005
"""After a smaller `Adaptation.change`, the next step waits twice as long."""
STEPS_AFTER_MOVE = 3
BLOCKS_PER_SLIP_SEARCH = 2
SAME_WEARING = 0.7
"""Gestures that correlate less with training come from a band put on again, even at its angle."""
TRUST, TRUST_UNMOVED = 0.45, 0.03
"""Of unlabelled blocks. On an unmoved band a trial says more about itself than about the next."""


class Watch:
    """Keeps its own idea of how the band sits, the *anchor*, and says when that is not in force.

    It looks at the signal in blocks of half a second. Rest and long holds cost it almost nothing.

    Args:
        reference: The trained profiles.
        worn: The profile layout of the worn band.
        calibration: None for a band that sits as in training.
        step: Seconds from one window to the next.
        confirmed: False if even that is only a guess.

    Attributes:
        found: Whether the position was given, or has at some time been borne out.
    """

    reworn = False
    """Whether tracking has seen that this is another wearing than that of training."""
    due = 0
    """Windows until it next looks at the evidence."""
    _leeways = (STEADY_LEEWAY,) * 3

    def __init__(
        self,
        reference: Reference,
        worn: Layout,
        calibration: Calibration | None,
        step: float,
        confirmed: bool = True,
    ) -> None:
        self._reference, self._worn, self.found = reference, worn, confirmed
        self._in_force = self._anchor = calibration or Calibration()
        self._block = np.empty((block_length(step), worn.size))
        self._averager = np.full(worn.channels, 1 / worn.channels)
        self.due = len(self._block)
        self._standing: set[str] = set()
        self._news: Misfit | None = None
        self._start(np.zeros(worn.channels, bool), confirmed)

    @property
    def trust(self) -> tuple[bool, float]:
        """The ``trusted`` and ``leeway`` of `Conditions`."""
        return not (self._standing or self._units.doubtful), self._suspicion.leeway

    @property
    def fits(self) -> bool:
        """False from a misfit that was not followed, until it has gone."""
        return not self._standing

    def push(self, profiles: Array) -> Calibration | None:
        """Take at most `due` profiles, ``(n, size)``. Returns the calibration if it has changed."""
        filled = len(self._block) - self.due
        self._block[filled : filled + len(profiles)] = profiles
        self.due -= len(profiles)
        if self.due:
            return None
        block, self._block = self._block, np.empty_like(self._block)
        self.due, before = len(block), self._in_force
        self._look(block)
        return None if self._in_force is before else self._in_force

    def take(self) -> Misfit | None:
        """The misfit that has begun since the last call, if one has."""
        news, self._news = self._news, None
        return news

    def _start(self, missing: Array, confirmed: bool) -> None:
        """Forget all evidence."""
        reference, anchor = self._reference, self._anchor
        self._missing, self._whole = missing, not missing.any()
        matcher = _matcher_for(reference, self._worn, anchor, missing)
        self._rest_level = reference.rest_level + anchor.level
        self._units = Units(reference, anchor.level, anchor.effort)
        self._deliberate = Deliberate(matcher, self._rest_level, anchor.level + anchor.effort)
        self._poses = Poses(matcher, self._rest_level, CAPACITY)
        self._moves = MoveFinder(self._poses, self._deliberate)
        self._suspicion = Suspicion(matcher, anchor.orientation, confirmed, self._leeways)
        self._strangeness, self._order = Strangeness(), ChannelOrder(reference, self._worn)
        self._other = False

    def _look(self, block: Array) -> None:
        channels = self._worn.channels
        levels = block[:, :channels].dot(self._averager).tolist()
        if math.isnan(sum(levels)) or not self._whole:
            missing = np.isnan(block[:, :channels]).all(axis=0)
            if (missing != self._missing).any() and not missing.all():
                self._start(missing, self._suspicion.confirmed)
            block = fill_missing(block, self._worn)
            levels = block[:, :channels].dot(self._averager).tolist()
            if math.isnan(sum(levels)):
                return
        if (offset := self._units.push(sum(levels) / len(levels))) is not None:
            self._rescale(offset)
        elif (pose := self._deliberate.pose_in(block, levels)) is None or self._units.doubtful:
            self._count(False)
        elif pose.level < self._rest_level:
            self._count(False)
            self._poses.quiet.append(pose.profile)
            self._strangeness.rest()
            self._judge()
        else:
            self._see(pose)
            self._judge()

    def _see(self, pose: BlockPose) -> None:
        """An active block."""
        poses, deliberate, suspicion = self._poses, self._deliberate, self._suspicion
        shape = poses.matcher.shape(pose.profile)
        if self._whole:
            self._order.push(pose.profile)
        if poses.prolong(pose.profile, shape):
            self._count(self._other)
            self._strangeness.move(0, firm=False)
            self._settle()
            return
        # A burst is a whole gesture, where a block is only a part of a hold.
        fits = poses.add_active(pose.profile, shape, times=1 + pose.burst)
        fit, self._other = fits.max(axis=0), not deliberate.is_gesture(fits, pose.level)
        self._count(self._other)
        self._strangeness.move(float(fit[suspicion.current]), deliberate.is_strong(pose.level))
        if not (self._other and deliberate.busy):
            suspicion.push(fit)
            self.found |= suspicion.confirmed
        move = self._moves.find(self._anchor.orientation) if self._may_have_moved() else None
        if move is None or self._order.doubtful:
            self._settle()
        else:
            self._move(move)

    def _count(self, other: bool) -> None:
        was_busy = self._deliberate.busy
        self._deliberate.count(other)
        if was_busy and not self._deliberate.busy:
            self._poses.forget_before(self._poses.clock - CALMING_BLOCKS)

    def _judge(self) -> None:
        if self.fits and not (self._order.mixed or self._strangeness.strange):
            return
        self._note("order", misfit.other_order() if self._order.mixed else None)
        strange = self._strangeness.strange and not self._order.mixed
        self._note("wearer", misfit.other_wearer() if strange else None)

    def _note(self, sign: str, found: Misfit | None) -> None:
        """A sign is news only while no other stands, since one cause can give several."""
        if found is None:
            self._standing.discard(sign)
            return
        if not self._standing:
            self._news = found
        self._standing.add(sign)

    def _may_have_moved(self) -> bool:
        return self._suspicion.level > 0 or not self.fits

    def _settle(self) -> None:
        """An active block has shown no move."""

    def _move(self, move: BandMove) -> None:
        self._poses.forget_before(move.since[0].last_seen - 4)
        where, confidence = move.match.orientation, move.match.confidence
        cleared = replace(self._anchor, seen={}, doubt="", swapped=(), ask=())
        self._anchor = replace(
            cleared, angle=where.angle, reversed=where.reversed, confidence=confidence
        )
        self._suspicion.move(where, [pose.fit for pose in move.since])
        self._strangeness = Strangeness()
        self._compare()

    def _rescale(self, offset: float) -> None:
        anchor, step = self._anchor, offset * self._worn.level
        seen = {
            name: replace(it, profile=tuple((it.profile + step).tolist()))
            for name, it in anchor.seen.items()
            if len(it.profile) == len(step)
        }
        self._anchor = replace(anchor, level=anchor.level + offset, seen=seen)
        self._start(self._missing, self._suspicion.confirmed)
        self._compare()

    def _compare(self) -> None:
        """The anchor has changed."""
        self._note("anchor", self._difference(followed=False))

    def _difference(self, followed: bool) -> Misfit | None:
        ours, theirs = self._anchor, self._in_force
        if abs(offset := ours.level - theirs.level) > LOUDER:
            return misfit.other_units(offset, followed)
        turn = angle_between(ours.angle, theirs.angle)
        if ours.reversed != theirs.reversed or turn >= SLIP_DEGREES:
            return misfit.moved(theirs.orientation, ours.orientation, followed)
        return None


def _matcher_for(reference: Reference, worn: Layout, seen: Calibration, missing: Array) -> Matcher:
    """One that expects the gestures as a calibration saw them, which makes a move stand out."""
    profiles, seconds = seen.evidence(reference.gestures, worn)
    if not seconds.any():
        return shared_matcher(reference, worn, missing)
    turned = Correction(seen.orientation, worn, reference.layout, level=seen.level)(profiles)
    return Matcher(reference, worn, missing, reference.shifts(turned - reference.means, seconds))


class Tracker(Watch):
    """A watch that puts what it finds into force.

    Between moves the class means adapt slowly, unless the arm is busy with other things.

    Args:
        reference: The trained profiles.
        worn: The profile layout of the worn band.
        calibration: Where to start; None for a band that may sit as in training.
        step: Seconds from one window to the next.
        any_units: Whether the features can be corrected for other units.
    """

    _leeways = WARY

    def __init__(
        self,
        reference: Reference,
        worn: Layout,
        calibration: Calibration | None,
        step: float,
        any_units: bool = True,
    ) -> None:
        self.reworn, self._any_units = calibration is not None, any_units
        super().__init__(reference, worn, calibration, step, confirmed=calibration is not None)

    def _start(self, missing: Array, confirmed: bool) -> None:
        super()._start(missing, confirmed)
        self._adapt_afresh()

    def _adapt_afresh(self) -> None:
        parts = self._reference, self._worn, self._anchor, self._missing
        self._adaptation = Adaptation(*parts, TRUST if self.reworn else TRUST_UNMOVED)
        self._fewest = CUED_BLOCKS_PER_STEP if self._anchor.seen else BLOCKS_PER_STEP
        self._blocks_per_step = self._blocks_left = self._fewest

    def _settle(self) -> None:
        self._blocks_left -= 1
        if self._blocks_left > 0 or self._deliberate.busy or not self.fits:
            return
        # A task such as writing can look like one gesture for minutes.
        if self._moves.is_varied(current := self._suspicion.current):
            # In doubt the band may be turned, and adapting fast would hide that.
            may_be = not self.reworn and self._suspicion.calm
            if may_be and mean_fit(self._moves.recent())[current] < SAME_WEARING:
                self.reworn = True
                self._adapt_afresh()
            self._in_force = self._adaptation.step(self._poses)
            longer = min(2 * self._blocks_per_step, MOST_BLOCKS_PER_STEP)
            settled = self._adaptation.change < SETTLED
            self._blocks_per_step = longer if settled else self._fewest
        self._blocks_left = self._blocks_per_step

    def _may_have_moved(self) -> bool:
        # A slip is too small for suspicion, and not urgent.
        return super()._may_have_moved() or self._poses.clock % BLOCKS_PER_SLIP_SEARCH == 0

    def _move(self, move: BandMove) -> None:
        self.reworn = True
        super()._move(move)

    def _compare(self) -> None:
        found = self._difference(followed=True)
        if found is not None and found.kind == "units" and not self._any_units:
            super()._compare()
            return
        self._standing.discard("anchor")
        if found is not None and (self.found or found.kind != "moved"):
            self._news = found  # Finding the band for the first time is no misfit.
        self._adapt_afresh()
        self._in_force = self._adaptation.step(self._poses, STEPS_AFTER_MOVE)
