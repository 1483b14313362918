"""The calibration state machine: time and feature windows in, events out."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from itertools import chain

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST, find_gesture, is_rest
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.calibrating import CalibrationTrial, settled_holds
from timeflux_emgorient.session.sequencer import CueSequencer, CueStep, Timings

RETRY_PAUSE = 3.0
"""Seconds to read why a calibration was refused, before it starts again."""
LED_PATIENCE = 60.0
"""Seconds to wait for another program's next cue."""
MOST_ASKED = 2
"""Further holds to settle a doubt: the doubted gesture again, and one that was not yet shown."""
ASKING_REST = 2.5
"""The fewest seconds in which to read why one more is asked for, and which."""
MOST_RESTS = 16
"""Another program may cue rest without end."""


class State(Enum):
    """Where a calibration stands. ``CUE`` is the start of a hold, while the wearer settles."""

    IDLE = "idle"
    WAITING = "waiting"
    REST = "rest"
    CUE = "cue"
    HOLD = "hold"
    ESTIMATE = "estimate"
    DONE = "done"
    FAILED = "failed"


class CalibrationMachine:
    """Cues the gestures and estimates, asking for one more if the result is in doubt.

    Its only clock is the time of the windows, so it stands still while no data comes.

    Args:
        gestures: What to ask for, in order.
        estimate: From ``(n, size)`` features by gesture, rest included, to a calibration. It
            raises `CalibrationError` to refuse.
        timings: Of the cues.
        retries: How often to start again after a refusal, while there is no calibration at all.
        repeats: How many holds of each gesture go into one estimate.
        window: Seconds in a window. One that reaches back into a hold does not count as rest.
        select: From the cues' windows to the features for ``estimate``, such as `holds_shown`.
            By default the settled middle of each.

    Attributes:
        calibration: The last good one. A refusal or a cancel leaves it in force.
    """

    def __init__(
        self,
        gestures: Sequence[str],
        estimate: Callable[[Mapping[str, Array]], Calibration],
        timings: Timings | None = None,
        retries: int = 0,
        repeats: int = 1,
        window: float = 0.0,
        select: Callable[[Sequence[CalibrationTrial]], Mapping[str, Array]] = settled_holds,
    ) -> None:
        self._gestures, self._estimate = list(gestures), estimate
        self._timings, self._retries = timings or Timings(), retries
        self._repeats, self._window, self._select = repeats, window, select
        self.state = State.IDLE
        self.calibration: Calibration | None = None
        self._cues, self._led, self._retries_left = CueSequencer(), False, 0
        self._windows: list[tuple[Array, Array]] = []
        self._holds: dict[str, list[CalibrationTrial]] = {}
        self._latest = self._before = np.empty((0, 0))
        self._asked: list[str] = []
        self._doubted: Calibration | None = None
        self._refused: CalibrationError | None = None

    @property
    def running(self) -> bool:
        """Whether the wearer is being cued."""
        return self.state in (State.REST, State.CUE, State.HOLD)

    def start(self) -> list[Event]:
        """Start, or start again, with the next data."""
        self._retries_left = self._retries
        self._wait(0)
        return []

    def cancel(self) -> list[Event]:
        """Stop without a result."""
        if not self.running and self.state is not State.WAITING:
            return []
        self.state = State.IDLE
        return [Event(CUE + REST), Event("calibration_cancelled")]

    def interrupt(self) -> list[Event]:
        """The stream is lost: give up this attempt, and start again when it returns."""
        if not self.running:
            return []
        if self._led and not {self._cues.step.gesture, *self._holds} & set(self._gestures):
            self.state = State.IDLE  # Such as the rest that ends another program's cues.
            return []
        if self._led:
            self.state = State.FAILED
        else:
            self._wait(0)
        return signal_lost()

    def cue(self, gesture: str) -> list[Event]:
        """Follow another program's cue, in place of our own."""
        events = [Event(CUE + gesture)]
        if self.running and self._led:
            self._close_step()
            if self._complete:
                return events + self._finish()
        else:
            self._forget(led=True)
        index = find_gesture(gesture, self._gestures)
        name = gesture if index is None else self._gestures[index]
        self._cues.follow(CueStep(name, self._timings.hold))
        self._open_step()
        return events

    def push(self, times: Array, features: Array) -> list[Event]:
        """Take ``(n, size)`` feature windows and the time of each one's end, in seconds."""
        if not len(times):
            return []
        cues, self._latest = self._cues, features[-1:]
        cues.push(times)
        if self.state is State.WAITING:
            return self._begin() if cues.over else []
        if not self.running:
            return []
        if times[0] - cues.since <= cues.step.seconds:
            self._windows.append((times, features))
        if self.state is State.CUE and cues.elapsed >= self._timings.settle:
            self.state = State.HOLD
        if not cues.over:
            return []
        self._close_step()
        if self._led:
            return self._wait_for_cue()
        return [self._next_step()] if cues.queue else self._finish()

    @property
    def _complete(self) -> bool:
        return all(len(self._holds.get(name, ())) == self._repeats for name in self._gestures)

    def _wait(self, seconds: float) -> None:
        self.state = State.WAITING
        self._cues.follow(CueStep("", seconds))

    def _begin(self) -> list[Event]:
        timings = self._timings
        steps = []
        for index, gesture in enumerate(self._gestures * self._repeats):
            steps += [(REST, timings.rest if index else timings.lead), (gesture, timings.hold)]
        self._cues.queue = deque(CueStep(*step) for step in steps if step[1] > 0)
        self._forget(led=False)
        plan = {"gestures": self._gestures, "seconds": sum(seconds for _, seconds in steps)}
        return [Event("calibration_started", plan), self._next_step()]

    def _forget(self, led: bool) -> None:
        self._led, self._holds, self._asked = led, {}, []
        self._doubted = self._refused = None

    def _next_step(self) -> Event:
        cue = self._cues.give()
        self._open_step()
        return cue

    def _open_step(self) -> None:
        self._windows, self._before = [], self._latest
        self.state = State.REST if is_rest(self._cues.step.gesture) else State.CUE

    def _close_step(self) -> None:
        cues, cued = self._cues, self._cues.step.gesture
        resting = is_rest(cued)
        if not self._windows or not (resting or cued in self._gestures + self._asked):
            return
        times, features = map(np.concatenate, zip(*self._windows, strict=True))
        self._windows = []
        length, planned = min(cues.elapsed, cues.step.seconds), self._timings
        scale = min(1.0, length / planned.hold)
        first = min(planned.settle, length * 0.6)
        if resting and set(self._holds) - {REST}:
            first = max(first, self._window)
        start, end = cues.since, cues.since + length
        inside = (times >= start + min(first, self._window)) & (times <= end)
        settled = (times >= start + first) & (times <= end - planned.release * scale)
        name, most = (REST, MOST_RESTS) if resting else (cued, self._repeats)
        before = self._before if self._before.size else features[:0]
        trial = CalibrationTrial(name, features[inside], features[settled], before)
        self._holds[name] = [*self._holds.get(name, ()), trial][-most:]

    def _wait_for_cue(self) -> list[Event]:
        if self._complete:
            return self._finish()
        if self._cues.elapsed < LED_PATIENCE:
            return []
        if set(self._holds) - {REST}:
            return self._finish()
        self.state = State.IDLE
        return []

    def _finish(self) -> list[Event]:
        self.state = State.ESTIMATE
        relax = [] if self._led else [Event(CUE + REST)]
        try:
            found = self._estimate(self._select(list(chain(*self._holds.values()))))
        except CalibrationError as error:
            self._refused = self._refused or error  # Further holds do not change the cause.
            if asking := self._ask(error.ask, error.code, str(error).partition(". ")[0] + "."):
                return asking
            if self._doubted is None:
                return [*relax, self._fail(self._refused)]
            found = self._doubted  # The further hold was missed, and settled nothing.
        else:
            self._doubted = found
            if asking := self._ask(found.ask, "doubtful", found.doubt):
                return asking
        self.state, self.calibration = State.DONE, found
        return [*relax, Event("calibrated", found.summary())]

    def _ask(self, wanted: Sequence[str], code: str, cause: str) -> list[Event]:
        """Cue the first of ``wanted`` that was not asked for yet, in place of its earlier holds."""
        gesture = next((name for name in wanted if name not in self._asked), None)
        if gesture is None or self._led or len(self._asked) == MOST_ASKED:
            return []
        self._asked.append(gesture)
        again = " again" if self._holds.pop(gesture, None) else ""
        rest = max(self._timings.rest, ASKING_REST)
        self._cues.queue = deque([CueStep(REST, rest), CueStep(gesture, self._timings.hold)])
        details = {
            "code": code,
            "reason": f"{cause} One more gesture: {gesture!r}{again}.",
            "confidence": self._doubted.summary()["confidence"] if self._doubted else 0.0,
            "gesture": gesture,
        }
        return [Event("calibration_waiting", details), self._next_step()]

    def _fail(self, error: CalibrationError) -> Event:
        self.state = State.FAILED
        if self.calibration is None and self._retries_left and not self._led:
            self._retries_left -= 1
            self._wait(RETRY_PAUSE)
        return refusal(error, retrying=self.state is State.WAITING)


def refusal(error: CalibrationError, retrying: bool = False) -> Event:
    """The ``calibration_failed`` event."""
    details = {"code": error.code, "reason": str(error)}
    return Event("calibration_failed", {**details, "retrying": True} if retrying else details)


def signal_lost(retrying: bool = False) -> list[Event]:
    """The markers for cues that are given up because the stream is lost."""
    lost = CalibrationError("The signal was lost. Check the band's connection.", "stream_lost")
    return [Event(CUE + REST), refusal(lost, retrying)]
