"""Cueing one gesture after another, and handing over the samples of each with its rest."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.session.sequencer import CueSequencer, CueStep


class PlannedCue(NamedTuple):
    """One cue to give. ``number`` is the caller's."""

    number: int
    gesture: str
    seconds: float


class Repetition(NamedTuple):
    """What the wearer did for one cue, from the rest before it.

    Attributes:
        samples: ``(n, channels)``, without those that hold NaN.
        labels: ``(n,)`` nothing, rest, and then the gesture.
        cued: The time of the gesture's cue, in nanoseconds.
    """

    ask: PlannedCue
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
        """Drop the repetition under way. The first in the queue is cued with the next samples."""
        self.cued: int | None = None
        self._cues = CueSequencer()
        self._parts: list[tuple[Array, Array]] = []

    def push(self, times: Array, samples: Array) -> tuple[list[Event], Repetition | None]:
        """Take ``(n, channels)`` samples at ``(n,)`` nanoseconds. Returns cues, and any result."""
        if not self.queue:
            return [], None
        cues, whole, done = self._cues, np.isfinite(samples).all(axis=1), None
        cues.push(times / 1e9)
        self._parts.append((samples[whole], cues.labels(times[whole] / 1e9).astype(object)))
        if not cues.over:
            return [], None
        if cues.queue:
            self.cued = int(times[-1])
            return [cues.give()], None
        if self.cued is not None:
            samples, labels = map(np.concatenate, zip(*self._parts, strict=True))
            done = Repetition(self.queue.popleft(), samples, labels, self.cued)
            self.cued, self._parts = None, []
        if not self.queue:
            self.restart()
            return [Event(CUE + REST)], done
        rest, ask = CueStep.of(REST, self._rest), self.queue[0]
        cues.queue.append(rest if self._preview else rest._replace(details={"next": None}))
        cues.queue.append(CueStep.of(ask.gesture, ask.seconds))
        return [cues.give()], done
