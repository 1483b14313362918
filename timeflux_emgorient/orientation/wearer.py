"""Noticing that gesture after gesture is none of the model's."""

LEAST_FIT = 0.55
"""A wearer's own gestures reach this correlation often, on any day and in any arm position."""
MOVEMENTS = 12
SHORTEST_BLOCKS, LONGEST_BLOCKS = 3, 14
"""Briefer activity may be a step or a keystroke, and longer activity a task."""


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
        self._fitted |= fit > LEAST_FIT
        if self._fitted:
            self._count = 0

    def rest(self) -> None:
        """Take a block of rest."""
        if self._blocks and not self.strange:
            like_a_gesture = self._firm and SHORTEST_BLOCKS <= self._blocks <= LONGEST_BLOCKS
            self._count = self._count + 1 if like_a_gesture and not self._fitted else 0
        self._blocks, self._firm, self._fitted = 0, False, False
