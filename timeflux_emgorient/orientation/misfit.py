"""Signs that the signal is not what model and calibration expect: noticing and wording them."""

import logging
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.events import Event
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import Orientation, angle_between

LOG = logging.getLogger(__name__)

LEVEL_BLOCKS = 8
"""So many of the latest blocks are looked at."""
QUIETER, LOUDER = math.log(6), math.log(4)
"""Neither effort nor another wearing takes both rest and the gestures this far."""
BEYOND_EFFORT = math.log(10)
NO_REST_CLASS = math.log(8)
"""Without a class for it, rest may lie this far below where it is thought to end."""
MOVEMENT = math.log(2.5)
"""Levels this far apart hold both rest and a movement. A hard hold alone is not other units."""
FLAT = math.log(1e-25)

ORDER_BLOCKS = 12
LOST, REGAINED = 0.25, 0.5
"""Shares of the trained contrast. Other days and gestures keep about half of it, or more."""
LEAST_CONTRAST = 0.03
"""A band whose neighbours share less than this in training cannot be judged."""

OWN_FIT = 0.55
"""A wearer's own gestures reach this correlation often, on any day and in any arm position."""
MOVEMENTS = 12
SHORTEST_BLOCKS, LONGEST_BLOCKS = 3, 14
"""Briefer activity may be a step or a keystroke, and longer activity a task."""


@dataclass(frozen=True)
class Misfit:
    """What `Model.check` finds.

    Attributes:
        kind: ``moved``: the band was turned or reversed. ``units``: the signal is many times
            larger or smaller. ``wearer``: the gestures fit in no position. ``layout``: the
            channels or the rate are not those of the band.
        message: The cause and the remedy.
        sample: The last one that was needed to tell.
        followed: Tracking has already put it right.
    """

    kind: str
    message: str
    sample: int = 0
    followed: bool = False

    def event(self) -> Event:
        """As the marker ``misfit_found``."""
        details = {"kind": self.kind, "message": self.message, "followed": self.followed}
        return Event("misfit_found", details)


def moved(before: Orientation, after: Orientation, followed: bool) -> Misfit:
    """The band sat in one way, and now sits in another."""
    turn = 5 * round(float(angle_between(before.angle, after.angle)) / 5)
    cause = f"The band has turned by about {turn} degrees."
    if before.reversed != after.reversed:
        cause = "The band has been put on the other way round, or on the other arm."
    remedy = "Tracking has followed it." if followed else "Calibrate again, or turn tracking on."
    return Misfit("moved", f"{cause} {remedy}", followed=followed)


def other_units(offset: float, followed: bool) -> Misfit:
    """The log level is off by ``offset``."""
    times = float(f"{math.exp(min(abs(offset), 60)):.1g}")
    size = f"about {times:,.0f} times {'larger' if offset > 0 else 'smaller'}"
    remedy = "Check the stream's units and gain, then calibrate again."
    message = f"The signal is {size} than expected. "
    message += "Tracking has followed the new units." if followed else remedy
    return Misfit("units", message, followed=followed)


def other_wearer() -> Misfit:
    """Many gestures have fitted in no position."""
    return Misfit(
        "wearer",
        "The gestures do not look like the model's in any position of the band. If this is "
        "another wearer, give them their own model. If not, put the band where it sat on the "
        "forearm in training, and calibrate again.",
    )


def other_order() -> Misfit:
    """Neighbouring channels do not behave as neighbours."""
    return Misfit(
        "layout",
        "The channels do not seem to lie in order round one ring. Check which channels the "
        "stream or file has and their order, then calibrate again.",
    )


def other_layout(channels: int, rate: float, expected: str) -> Misfit:
    """The signal cannot come from the ``expected`` band."""
    return Misfit(
        "layout",
        f"The signal has {channels} channels at {rate:g} Hz, where {expected} are expected. "
        "Check its columns and rate; if it comes from another band, calibrate on that band.",
    )


def warn_of_misfit(misfit: Misfit | None, rate: float) -> None:
    """Log a file's first misfit, if it had one."""
    if misfit is not None:
        LOG.warning("At %.1f s: %s", misfit.sample / rate, misfit.message)


class Units:
    """Compares the quietest and the loudest of the latest blocks with rest and the gestures.

    Args:
        reference: The trained profiles.
        level: The log gain of the worn band, as calibrated.
        effort: How much stronger the wearer's gestures are than in training, as a log gain.

    Attributes:
        doubtful: Whether the latest block was far stronger than any gesture.
    """

    def __init__(self, reference: Reference, level: float, effort: float) -> None:
        gestures = reference.levels[reference.active] + level + effort
        self._weakest, self._strongest = float(gestures.min()), float(gestures.max())
        self._typical = float(gestures.mean())
        if reference.rest is None:
            self._rest = reference.rest_level + level
            self._too_quiet = self._rest - NO_REST_CLASS - QUIETER
        else:
            self._rest = float(reference.levels[reference.rest]) + level
            self._too_quiet = self._rest - QUIETER
        self.doubtful = False
        self._knows_rest = reference.rest is not None
        self._levels: deque[float] = deque(maxlen=LEVEL_BLOCKS)

    def push(self, level: float) -> float | None:
        """Take a block's log level. Returns the log gain of other units, if there are such."""
        self.doubtful = level > self._strongest + BEYOND_EFFORT
        if level < FLAT:  # No signal at all is a fault of the band, and says nothing of units.
            self._levels.clear()
            return None
        self._levels.append(level)
        if len(self._levels) < LEVEL_BLOCKS:
            return None
        levels = list(self._levels)
        low, high = min(levels), max(levels)
        if low > self._rest + LOUDER and high > self._strongest + LOUDER:
            # Only the rest after the loud movement is sure to be in the new units.
            low = min(levels[levels.index(high) :])
            if high - low < MOVEMENT or low == level:
                return None
        elif low > self._too_quiet or high > self._weakest - MOVEMENT / 2:
            return None
        elif high - low > self._strongest - self._rest + NO_REST_CLASS + MOVEMENT:
            return None  # Some blocks are still in the old units.
        return low - self._rest if self._knows_rest else high - self._typical


class ChannelOrder:
    """Neighbours hear the same muscles, so they covary more than other pairs, however turned.

    It needs features of channel pairs, and has nothing to say about others.

    Attributes:
        mixed: Whether the latest active blocks have lost that contrast.
    """

    def __init__(self, reference: Reference, worn: Layout) -> None:
        self._shares: deque[float] = deque(maxlen=ORDER_BLOCKS)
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
            if len(self._shares) == ORDER_BLOCKS:
                self.mixed = sum(self._shares) < (REGAINED if self.mixed else LOST) * ORDER_BLOCKS


class Strangeness:
    """Counts the movements in a row that were made like gestures, and fitted none.

    Such a movement is a firm hold, from rest back to rest. Everyday activity is mostly gentler,
    briefer or longer, which starts the count again.
    """

    def __init__(self) -> None:
        self._count = self._blocks = 0
        self._firm = self._fitted = False

    @property
    def strange(self) -> bool:
        """Whether there have been too many."""
        return self._count >= MOVEMENTS

    def move(self, fit: float, firm: bool) -> None:
        """Take an active block, with its correlation with the closest gesture as the band sits."""
        self._blocks += 1
        self._firm |= firm
        self._fitted |= fit > OWN_FIT
        if self._fitted:
            self._count = 0

    def rest(self) -> None:
        """Take a block of rest."""
        if self._blocks and not self.strange:
            like_a_gesture = self._firm and SHORTEST_BLOCKS <= self._blocks <= LONGEST_BLOCKS
            self._count = self._count + 1 if like_a_gesture and not self._fitted else 0
        self._blocks, self._firm, self._fitted = 0, False, False
