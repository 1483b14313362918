"""The state machine that cues training data: time in, labels and events out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST, gesture_key, is_rest

MAX_GESTURES = 64
MAX_NAME_LENGTH = 60
MIN_BACKGROUND_SECONDS = 2  # So that 1, meant as "yes", is not taken for a second.
MAX_BACKGROUND_SECONDS = 3600
LEAST_LABEL_SECONDS = 0.4
"""A shorter label may not hold the three windows that training needs."""
FULL_REST_SECONDS = 1.5
"""People take up to half of this to relax, so each repetition opens with a rest no shorter."""


@dataclass(frozen=True)
class Plan:
    """What to collect. Each repetition is every gesture once, with rest before each.

    Attributes:
        gestures: Names. Rest is collected without being named.
        repetitions: Of each gesture.
        hold: Seconds of each gesture, from its cue.
        rest: Seconds of rest before it; 0 for a recording without any.
        settle: Seconds after a cue that stay unlabelled, while the wearer gets there. Of a rest,
            no more than half does.
        background: Seconds of everyday activity after the cues, for a file of their own.
    """

    gestures: tuple[str, ...]
    repetitions: int = 4
    hold: float = 4.0
    rest: float = 2.5
    settle: float = 1.0
    background: float = 0.0

    @classmethod
    def of(
        cls,
        gestures: Sequence[object] | str,
        repetitions: object = 4,
        hold: object = 4.0,
        rest: object = 2.5,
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
        settling = _settling(held, settle)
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

    def seconds(self, step: int) -> float:
        """How long a step lasts."""
        if step % 2:
            return self.hold
        opens = step % (2 * len(self.gestures)) == 0
        return max(self.rest, FULL_REST_SECONDS) if opens and self.rest else self.rest

    def unlabelled(self, label: str, seconds: float) -> float:
        """How long a cue that lasts ``seconds`` waits for its label."""
        return min(self.settle, seconds / 2) if is_rest(label) and seconds else self.settle


def _settling(hold: float, settle: object) -> float:
    if settle is None:
        return min(1.0, hold / 2, hold - LEAST_LABEL_SECONDS)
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
        self._step = 0
        self._starts: dict[int, float] = {}
        self._label, self._since, self._now = "", 0.0, 0.0
        self._due = not led
        self._longest: dict[str, float] = {}

    @property
    def too_brief(self) -> list[str]:
        """What another program cued, but never for long enough to train on."""
        return [name for name, seconds in self._longest.items() if seconds < LEAST_LABEL_SECONDS]

    def push(self, times: Array) -> tuple[Array, list[Event]]:
        """The label of the samples at ``(n,)`` times in seconds, and any cue that is now due."""
        self._now = float(times[-1])
        if self._since == np.inf:  # Cued before there was any data.
            self._since = float(times[0])
        wait = self.plan.unlabelled(self._label, self._seconds)
        # In a briefer rest the arm is still letting go of the last gesture.
        pause = not self._led and round(self._seconds - wait, 6) < LEAST_LABEL_SECONDS
        start = np.inf if pause else self._since + wait
        labels = np.where(times >= start, self._label, "")
        if self._led and self._label:
            self._longest[self._label] = max(self._longest.get(self._label, 0), self._now - start)
        if self._led or self.done:
            return labels, []
        if not self._due and self._now - self._since >= self._seconds:
            self._step, self._due = self._step + 1, True
        if self._due and self._step % 2 == 0 and not self.plan.rest:
            self._step += 1
        if self._step >= self.plan.steps:
            self._label, self._step, self.done = "", self.plan.steps, True
            return labels, [Event(CUE + REST)]
        return labels, [self._cue_step()] if self._due else []

    def cue(self, gesture: str) -> list[Event]:
        """Follow another program's cue from now on."""
        if not self._led and not self.done and self._step in self._starts:
            self.void_since = self._starts[self._step]  # The wearer was not following ours.
        self._led, self.done = True, False
        self._label, self._since = gesture, self._now or np.inf
        if gesture and not is_rest(gesture):
            self._starts = {1: self._now}
        return [Event(CUE + gesture)] if gesture else []

    def redo(self) -> list[Event]:
        """Take back the gesture being held, or else the one held last, and cue it again."""
        hold = 1 if self._led else self._step - 1 + self._step % 2
        if hold not in self._starts:
            return []
        self.void_since = self._starts.pop(hold)
        self._label, self.done = "", False
        if not self._led:
            self._step, self._due = hold - 1, True
        return [Event("recording_redo")]

    def interrupt(self) -> list[Event]:
        """The stream is lost. The step is cued again when it returns."""
        if self._led or self.done:
            return []
        if self._step % 2:
            return [Event(CUE + REST), *self.redo()]
        self._label, self._due = "", True
        return []

    @property
    def _seconds(self) -> float:
        """Of the cue in force. Another program's rest is taken to be as long as the plan's."""
        return self.plan.rest if self._led else self.plan.seconds(self._step)

    def _cue_step(self) -> Event:
        plan, step = self.plan, self._step
        self._label, self._since, self._due = plan.gesture(step), self._now, False
        self._starts[step] = self._now
        details = {
            "seconds": self._seconds,
            "next": plan.gesture(step + 1) if step + 1 < plan.steps else None,
            "repetition": step // (2 * len(plan.gestures)) + 1,
            "repetitions": plan.repetitions,
            "progress": step / plan.steps,
        }
        return Event(CUE + self._label, details)
