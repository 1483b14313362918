"""The cue sequencer of calibration, enrolment, recording and the cued test, and how cues label."""

from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import is_rest

HOLD_SECONDS, REST_SECONDS = 3.5, 2.5
"""Of each gesture that is recorded, and of the rest before it. Five gestures take 30 s."""
RELAXING_SECONDS = 1.0
"""The start of a rest stays unlabelled, since the arm is still letting go."""


class CueStep(NamedTuple):
    """One cue.

    Attributes:
        unlabelled: Seconds after the cue before its label begins.
        details: For its marker, besides ``seconds`` and ``next``.
    """

    gesture: str
    seconds: float
    unlabelled: float = 0.0
    details: Mapping[str, Any] = {}

    @classmethod
    def of(cls, gesture: str, seconds: float, settle: float | None = None) -> "CueStep":
        """A gesture is labelled from its cue, since training finds the part in which it was made.

        ``settle`` leaves so many seconds of any cue unlabelled. A rest loses at most its half.
        """
        if not is_rest(gesture):
            return cls(gesture, seconds, settle or 0.0)
        relaxing = RELAXING_SECONDS if settle is None else settle
        return cls(gesture, seconds, min(relaxing, seconds / 2))


class CueSequencer:
    """Gives one cue after another. Its only clock is the data's time, in seconds.

    A cue starts after the data in hand, which the wearer made before seeing it.

    Attributes:
        queue: The cues to come.
        step: The cue in force; without a name if there is none.
        since: When it was given.
        now: The time of the latest data; 0 before there is any.
    """

    def __init__(self, steps: Iterable[CueStep] = ()) -> None:
        self.queue, self.now = deque(steps), 0.0
        self.follow()

    @property
    def elapsed(self) -> float:
        """Seconds since the cue, to the microsecond: a float holds no finer time of day."""
        return round(self.now - self.since, 6)

    @property
    def over(self) -> bool:
        """Whether the cue has had its time, or there is none."""
        return self.elapsed >= self.step.seconds

    def push(self, times: Array) -> None:
        """Move on to the last of ``(n,)`` times."""
        first_data, self.now = not self.now, float(times[-1])
        if first_data:
            self.since = self.now

    def labels(self, times: Array) -> Array:
        """``(n,)`` for samples that were made under the cue in force."""
        labelled = np.round(times - self.since, 6) > self.step.unlabelled
        return np.where(labelled, self.step.gesture, "")

    def follow(self, step: CueStep | None = None) -> None:
        """Put in force a cue that another program gave, a pause, or none."""
        self.step, self.since = step or CueStep("", 0), self.now

    def give(self) -> Event:
        """Put the next cue in force, and return its marker."""
        self.follow(step := self.queue.popleft())
        following = self.queue[0].gesture if self.queue else None
        details = {"seconds": step.seconds, "next": following, **step.details}
        return Event(CUE + step.gesture, details)
