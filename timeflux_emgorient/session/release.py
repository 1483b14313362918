"""Waiting for the wearer to let go of a gesture that was cued, or cut short."""

from collections.abc import Sequence

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.gestures import find_gesture, is_rest

REST_SECONDS = 0.2
"""Rest for this long is no slip of the classifier."""
OTHER_SECONDS = 1.0
"""Without rest, other gestures must outlast the opposite muscles' burst on letting go."""


class Release:
    """Finds the window from which the wearer is on their own again.

    Args:
        gestures: The model's.
        held: That gesture. What the first window shows also counts as held.
        step: Seconds from one window to the next.
    """

    def __init__(self, gestures: Sequence[str], held: str | None, step: float) -> None:
        self._resting = [is_rest(name) for name in gestures]
        self._held = find_gesture(held, gestures) if held else None
        self._first: int | None = None
        self._step, self._rested, self._changed = step, 0.0, 0.0

    def push(self, scores: Array) -> int | None:
        """The first free row of ``(n, gestures)`` scores, which may be ``n``; or None."""
        for row, best in enumerate(scores.argmax(axis=1).tolist()):
            if not scores[row, best] > 0:  # A blank window tells nothing.
                continue
            self._first = best if self._first is None else self._first
            held = best in (self._held, self._first) and not self._resting[best]
            self._rested = self._rested + self._step if self._resting[best] else 0.0
            self._changed = 0.0 if held else self._changed + self._step
            if self._rested >= REST_SECONDS or self._changed >= OTHER_SECONDS:
                return row + 1
        return None
