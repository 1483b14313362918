"""Cueing one gesture after another, and handing over the samples of each with its rest."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST

RELAXING_SECONDS = 1.0
"""The start of a rest stays unlabelled, since the arm is still letting go."""
READING_SECONDS = 1.0
"""Added to the first rest, in which the wearer also has to take in the page."""


class PlannedCue(NamedTuple):
    """One cue to give. ``number`` is the caller's."""

    number: int
    gesture: str
    seconds: float


class Repetition(NamedTuple):
    """What the wearer did for one cue, from the rest before it.

    Attributes:
        times: ``(n,)`` in nanoseconds.
        samples: ``(n, channels)``, without those that hold NaN.
        labels: ``(n,)`` nothing, rest, and then the gesture.
        cued: The time of the gesture's cue.
    """

    ask: PlannedCue
    times: Array
    samples: Array
    labels: Array
    cued: int


class RepetitionCues:
    """Cues rest and then a gesture, for each in a queue. Its only clock is the samples' time.

    Args:
        asks: What to cue. More may join `queue` at any time.
        rest: Seconds before each gesture.
        preview: Whether a rest tells what comes next.

    Attributes:
        queue: The one under way, and those to come.
        cued: The time of the gesture's cue while that is in force, and otherwise None.
    """

    def __init__(self, asks: Iterable[PlannedCue], rest: float, preview: bool = True) -> None:
        self.queue = deque(asks)
        self._rest, self._preview = rest, preview
        self.restart()

    def restart(self) -> None:
        """Drop the take under way. The first in the queue is cued afresh with the next samples."""
        self.cued: int | None = None
        self._since: int | None = None
        self._seconds = self._rest + READING_SECONDS
        self._parts: list[tuple[Array, Array]] = []

    def push(self, times: Array, samples: Array) -> tuple[list[Event], Repetition | None]:
        """Take ``(n, channels)`` samples at ``(n,)`` nanoseconds. Returns cues, and a full take."""
        if not self.queue:
            return [], None
        now, ask = int(times[-1]), self.queue[0]
        if self._since is None:
            return [self._cue_rest(now)], None
        self._parts.append((times, samples))
        if self.cued is None and now - self._since >= self._seconds * 1e9:
            self.cued = now
            return [Event(CUE + ask.gesture, {"seconds": ask.seconds})], None
        if self.cued is None or now - self.cued < ask.seconds * 1e9:
            return [], None
        take = self._take(self.queue.popleft(), self._since, self.cued)
        self.restart()
        if not self.queue:
            return [Event(CUE + REST)], take
        self._seconds = self._rest
        return [self._cue_rest(now)], take

    def _cue_rest(self, now: int) -> Event:
        self._since, following = now, self.queue[0].gesture if self._preview else None
        return Event(CUE + REST, {"seconds": self._seconds, "next": following})

    def _take(self, ask: PlannedCue, since: int, cued: int) -> Repetition:
        times, samples = map(np.concatenate, zip(*self._parts, strict=True))
        whole = np.isfinite(samples).all(axis=1)
        times, samples = times[whole], samples[whole]
        relaxed = since + round(1e9 * min(RELAXING_SECONDS, self._rest / 2))
        names = np.array(["", REST, ask.gesture], object)
        return Repetition(ask, times, samples, names[np.searchsorted([relaxed, cued], times)], cued)
