"""Noticing a signal in other units, or with another gain, from its levels alone."""

import math
from collections import deque

from timeflux_emgorient.orientation.reference import Reference

BLOCKS = 8
"""So many of the latest blocks are looked at."""
QUIETER, LOUDER = math.log(6), math.log(4)
"""Neither effort nor another wearing takes both rest and the gestures this far."""
BEYOND_EFFORT = math.log(10)
NO_REST_CLASS = math.log(8)
"""Without a class for it, rest may lie this far below where it is thought to end."""
MOVEMENT = math.log(2.5)
"""Levels this far apart hold both rest and a movement. A hard hold alone is not other units."""
FLAT = math.log(1e-25)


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
        self._levels: deque[float] = deque(maxlen=BLOCKS)

    def push(self, level: float) -> float | None:
        """Take a block's log level. Returns the log gain of other units, if there are such."""
        self.doubtful = level > self._strongest + BEYOND_EFFORT
        if level < FLAT:  # No signal at all is a fault of the band, and says nothing of units.
            self._levels.clear()
            return None
        self._levels.append(level)
        if len(self._levels) < BLOCKS:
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
