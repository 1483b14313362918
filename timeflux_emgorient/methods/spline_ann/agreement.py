"""The three-in-a-row rule of Mongardi et al. 2025."""

from timeflux_emgorient.errors import check_count
from timeflux_emgorient.gestures import UNKNOWN


class Agreement:
    """Changes gesture only when the latest decisions all agree. It starts as ``unknown``.

    Args:
        votes: Decisions in a row.
    """

    def __init__(self, votes: int = 3) -> None:
        self._votes = check_count("votes", votes, 1, 10_000)
        self._published, self._latest, self._run = UNKNOWN, UNKNOWN, 0

    def push(self, gesture: str, confidence: float) -> str:
        """The gesture to publish, given the next window's decision."""
        self._run = self._run + 1 if gesture == self._latest else 1
        self._latest = gesture
        if self._run >= self._votes:
            self._published = gesture
        return self._published
