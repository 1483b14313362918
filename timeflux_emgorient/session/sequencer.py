"""The cue sequencer of calibration, enrolment, recording and tests: its timings and labels."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number, unknown_name
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.parts import construct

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


@dataclass(frozen=True)
class Timings:
    """Durations in seconds. With two gestures the defaults make 10 s.

    Attributes:
        lead: Rest before the first gesture.
        hold: Each gesture, from its cue to the next cue.
        rest: Between gestures.
        settle: The start of a hold, when the wearer is still getting there.
        release: The end of a hold, when the wearer may be letting go. Both are left out of
            a hold that fills its cue.
    """

    lead: float = 1.5
    hold: float = HOLD_SECONDS
    rest: float = 1.5
    settle: float = 1.0
    release: float = 0.2

    def __post_init__(self) -> None:
        for name, seconds in vars(self).items():
            check_number(name, seconds, 0, 600)
        if self.hold - self.settle - self.release < 0.3:
            raise EmgOrientError(
                f"A hold of {self.hold:g} s leaves nothing to use after {self.settle:g} s to "
                f"settle and {self.release:g} s to release. Lengthen the hold, or shorten those."
            )


PRESETS = {
    "default": Timings(),
    # Mongardi et al. 2025: 10 s, 10 s of rest, 10 s, using the central 5 s of each hold.
    "published": Timings(lead=0, hold=10, rest=10, settle=2.5, release=2.5),
}


def choose_timings(preset: str, changes: Mapping[str, Any]) -> Timings:
    """A preset, with the ``changes`` that are not None."""
    if preset not in PRESETS:
        raise unknown_name("timings preset", preset, PRESETS)
    given = {name: value for name, value in changes.items() if value is not None}
    base = vars(PRESETS[preset])
    if "hold" in given:  # A shorter hold keeps the proportions, unless told otherwise.
        scale = min(1.0, check_number("hold", given["hold"], 0.5, 600) / base["hold"])
        base = {**base, "settle": base["settle"] * scale, "release": base["release"] * scale}
    timings: Timings = construct(Timings, "timings", {**base, **given})
    return timings
