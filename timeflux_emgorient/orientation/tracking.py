"""Following a band that slips, or is put on again, while it streams."""

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.adaptation import Adaptation
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.moves import BandMove
from timeflux_emgorient.orientation.poses import mean_fit
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.suspicion import WARY
from timeflux_emgorient.orientation.watch import Watch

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
