"""Cueing a plan of training data, and the everyday activity after it: time in, labels out."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST, gesture_key, is_rest
from timeflux_emgorient.session.sequencer import HOLD_SECONDS, REST_SECONDS, CueSequencer, CueStep

MAX_GESTURES = 64
MAX_NAME_LENGTH = 60
MIN_BACKGROUND_SECONDS = 2  # So that 1, meant as "yes", is not taken for a second.
MAX_BACKGROUND_SECONDS = 3600
LEAST_LABEL_SECONDS = 0.4
"""A shorter label may not hold the three windows that training needs."""
FULL_REST_SECONDS = 1.5
"""People take up to half of this to relax, so each repetition opens with a rest no shorter."""
LEAD_SECONDS = 4.0
"""Not kept: the wearer reads what to do, and lets go of the last gesture."""
LONGEST_STEP = 0.5
"""Seconds. Samples further apart than this have a gap between them, which does not count."""


@dataclass(frozen=True)
class Plan:
    """What to collect. Each repetition is every gesture once, with rest before each.

    Attributes:
        gestures: Names. Rest is collected without being named.
        repetitions: Of each gesture.
        hold: Seconds of each gesture, from its cue.
        rest: Seconds of rest before it; 0 for a recording without any.
        settle: Seconds after a cue that stay unlabelled, while the wearer gets there. By default
            a gesture is labelled from its cue, and a rest after 1 s. A rest loses at most half.
        background: Seconds of everyday activity after the cues, for a file of their own.
    """

    gestures: tuple[str, ...]
    repetitions: int = 4
    hold: float = HOLD_SECONDS
    rest: float = REST_SECONDS
    settle: float | None = None
    background: float = 0.0

    @classmethod
    def of(
        cls,
        gestures: Sequence[object] | str,
        repetitions: object = 4,
        hold: object = HOLD_SECONDS,
        rest: object = REST_SECONDS,
        settle: object = None,
        background: object = 0.0,
    ) -> "Plan":
        """A checked plan. ``gestures`` may be one text with commas."""
        if not isinstance(gestures, str | list | tuple):
            raise EmgOrientError(f"gestures must be a list of names, not {gestures!r}.")
        names: dict[str, str] = {}
        for given in gestures.split(",") if isinstance(gestures, str) else gestures:
            name = " ".join(str(given).split())
            if len(name) > MAX_NAME_LENGTH:
                raise EmgOrientError(f"A gesture's name has at most {MAX_NAME_LENGTH} characters.")
            if name and not is_rest(name):
                names.setdefault(gesture_key(name), name)
        if not 1 <= len(names) <= MAX_GESTURES:
            raise EmgOrientError(f"Name 1 to {MAX_GESTURES} gestures besides rest, with commas.")
        held, rested = check_number("hold", hold, 0.5, 600), check_number("rest", rest, 0, 600)
        settling = None if settle is None else _settling(held, settle)
        if not rested and len(names) == 1:
            raise EmgOrientError(
                "One gesture without rest leaves nothing to tell apart. "
                "Name a second gesture, or give a rest of 1 s or more."
            )
        count = check_count("repetitions", repetitions, 1, 1000)
        everyday = check_number("background", background, 0, MAX_BACKGROUND_SECONDS)
        if 0 < everyday < MIN_BACKGROUND_SECONDS:
            raise EmgOrientError(
                f"background is in seconds: give 0 for none, or at least "
                f"{MIN_BACKGROUND_SECONDS}, not {background!r}. Try 120."
            )
        return cls(tuple(names.values()), count, held, rested, settling, everyday)

    @property
    def steps(self) -> int:
        """Rests and holds in all. Even steps are rests."""
        return 2 * self.repetitions * len(self.gestures)

    def gesture(self, step: int) -> str:
        """What a step asks for."""
        return self.gestures[step // 2 % len(self.gestures)] if step % 2 else REST

    def cues(self, first: int = 0) -> deque[CueStep]:
        """The steps from the ``first`` on, without rests of no length."""
        steps = map(self._cue, range(first, self.steps))
        return deque(step for step in steps if step.seconds)

    def _cue(self, step: int) -> CueStep:
        repetition, place = divmod(step, 2 * len(self.gestures))
        rest = max(self.rest, FULL_REST_SECONDS) if self.rest and not place else self.rest
        cue = CueStep.of(self.gesture(step), self.hold if step % 2 else rest, self.settle)
        # In a briefer rest the arm is still letting go of the last gesture.
        if round(cue.seconds - cue.unlabelled, 6) < LEAST_LABEL_SECONDS:
            cue = cue._replace(unlabelled=np.inf)
        count = {"repetition": repetition + 1, "repetitions": self.repetitions}
        return cue._replace(details={**count, "progress": step / self.steps})


def _settling(hold: float, settle: object) -> float:
    seconds = check_number("settle", settle, 0, 600)
    if round(hold - seconds, 6) < LEAST_LABEL_SECONDS:
        raise EmgOrientError(
            f"A hold of {hold:g} s leaves too little to train on after {seconds:g} s to settle. "
            f"Make the hold at least {seconds + LEAST_LABEL_SECONDS:g} s, or settle for less."
        )
    return seconds


class Collection:
    """Cues a plan, or follows another program's cues, and labels each sample.

    Its only clock is the time of the samples.

    Args:
        plan: What to cue.
        led: Leave the cues to another program from the start.

    Attributes:
        done: Whether the plan is complete.
        void_since: After a redo, the time from which the labels already given are wrong. The
            caller takes them back, and sets this to None.
    """

    def __init__(self, plan: Plan, led: bool = False) -> None:
        self.plan, self._led = plan, led
        self.done = False
        self.void_since: float | None = None
        self._cues = CueSequencer(plan.cues())
        self._holds: list[float] = []  # When each one that stands was cued.
        self._longest: dict[str, float] = {}

    @property
    def too_brief(self) -> list[str]:
        """What another program cued, but never for long enough to train on."""
        return [name for name, seconds in self._longest.items() if seconds < LEAST_LABEL_SECONDS]

    def push(self, times: Array) -> tuple[Array, list[Event]]:
        """The label of the samples at ``(n,)`` times in seconds, and any cue that is now due."""
        cues = self._cues
        cues.push(times)
        labels, (name, _, unlabelled, _) = cues.labels(times), cues.step
        if self._led and name:
            self._longest[name] = max(self._longest.get(name, 0), cues.elapsed - unlabelled)
        if self._led or self.done or not cues.over:
            return labels, []
        if not cues.queue:
            self.done = True
            cues.follow()
            return labels, [Event(CUE + REST)]
        if not is_rest(cues.queue[0].gesture):
            self._holds.append(cues.now)
        return labels, [cues.give()]

    def cue(self, gesture: str) -> list[Event]:
        """Follow another program's cue from now on."""
        cues = self._cues
        if not self._led and cues.step.gesture:
            self.void_since = cues.since  # The wearer was not following ours.
        if gesture and not is_rest(gesture):
            self._holds = [cues.now]
        self._led, self.done = True, False
        # Its rest is taken to be as long as the plan's.
        step = CueStep.of(gesture, self.plan.rest or np.inf, self.plan.settle)
        if gesture == cues.step.gesture and not step.unlabelled:  # Or two trials would be one.
            step = step._replace(unlabelled=LEAST_LABEL_SECONDS)
        cues.follow(step)
        return [Event(CUE + gesture)] if gesture else []

    def redo(self) -> list[Event]:
        """Take back the gesture being held, or else the one held last, and cue it again."""
        if not self._holds:
            return []
        self.void_since, self.done = self._holds.pop(), False
        self._resume()
        return [Event("recording_redo")]

    def interrupt(self) -> list[Event]:
        """The stream is lost. The step is cued again when it returns."""
        if self._led or self.done:
            return []
        if (cued := self._cues.step.gesture) and not is_rest(cued):
            return [Event(CUE + REST), *self.redo()]
        self._resume()
        return []

    def _resume(self) -> None:
        """Go on, with the next samples, from the rest after the last hold that stands."""
        self._cues.queue = self.plan.cues(2 * len(self._holds))
        self._cues.follow()


class EverydayActivity:
    """Chooses the samples to keep, until there are enough. Its only clock is their time.

    Args:
        seconds: How much to keep.

    Attributes:
        left: Seconds still to keep.
    """

    def __init__(self, seconds: float) -> None:
        self.left = seconds
        self.begin()

    def begin(self) -> None:
        """The wearer has just been told what to do."""
        self._lead, self._now = LEAD_SECONDS, np.inf

    def push(self, times: Array) -> Array:
        """Which of the samples at ``(n,)`` times in seconds to keep."""
        steps = np.diff(times, prepend=min(self._now, times[0]))
        steps[steps > LONGEST_STEP] = 0
        kept = np.cumsum(steps) > self._lead
        self._lead, self._now = self._lead - steps.sum(), float(times[-1])
        self.left -= steps[kept].sum()
        return kept
