"""The calibration state machine: time and feature windows in, events out."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from enum import Enum

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.calibration.timings import Timings
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST, find_gesture, is_rest
from timeflux_emgorient.orientation.calibration import Calibration

RETRY_PAUSE = 3.0
"""Seconds to read why a calibration was refused, before it starts again."""
LED_PATIENCE = 60.0
"""Seconds to wait for another program's next cue."""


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
    """Cues the gestures, keeps the settled middle of each hold, and estimates.

    Its only clock is the time of the windows, so it stands still while no data comes.

    Args:
        gestures: What to ask for, in order.
        estimate: From ``(n, size)`` features by gesture, rest included, to a calibration. It
            raises `CalibrationError` to refuse.
        timings: Of the cues.
        retries: How often to start again after a refusal, while there is no calibration at all.
        repeats: How many holds of each gesture go into one estimate.
        window: Seconds in a window. One that reaches back into a hold does not count as rest.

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
    ) -> None:
        self._gestures, self._estimate = list(gestures), estimate
        self._timings, self._retries = timings or Timings(), retries
        self._repeats, self._window = repeats, window
        self.state = State.IDLE
        self.calibration: Calibration | None = None
        self._now = self._since = self._seconds = self._pause = 0.0
        self._cued = REST
        self._led = False
        self._retries_left = 0
        self._steps: deque[tuple[str, float]] = deque()
        self._windows: list[tuple[Array, Array]] = []
        self._holds: dict[str, list[Array]] = {}

    @property
    def running(self) -> bool:
        """Whether the wearer is being cued."""
        return self.state in (State.REST, State.CUE, State.HOLD)

    def start(self) -> list[Event]:
        """Start, or start again, with the next data."""
        self._retries_left, self._pause = self._retries, 0.0
        self.state = State.WAITING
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
        if self._led and not {self._cued, *self._holds} & set(self._gestures):
            self.state = State.IDLE  # Such as the rest that ends another program's cues.
            return []
        self.state, self._pause = State.FAILED if self._led else State.WAITING, 0.0
        lost = CalibrationError("The signal was lost. Check the band's connection.", "stream_lost")
        return [Event(CUE + REST), refusal(lost)]

    def cue(self, gesture: str) -> list[Event]:
        """Follow another program's cue, in place of our own."""
        events = [Event(CUE + gesture)]
        if self.running and self._led:
            self._close_step()
            if self._complete:
                return events + self._finish()
        else:
            self._led, self._holds = True, {}
        index = find_gesture(gesture, self._gestures)
        self._open_step(gesture if index is None else self._gestures[index], self._timings.hold)
        return events

    def push(self, times: Array, features: Array) -> list[Event]:
        """Take ``(n, size)`` feature windows and the time of each one's end, in seconds."""
        if not len(times):
            return []
        # A step starts after the data in hand, which the wearer made before seeing its cue.
        first_data, self._now = not self._now, float(times[-1])
        if first_data:
            self._since = self._now
        if self.state is State.WAITING:
            return self._begin() if self._now - self._since >= self._pause else []
        if not self.running:
            return []
        elapsed = self._now - self._since
        if times[0] - self._since <= self._seconds:
            self._windows.append((times, features))
        if self.state is State.CUE and elapsed >= self._timings.settle:
            self.state = State.HOLD
        if elapsed < self._seconds:
            return []
        if self._led:
            return self._wait_for_cue(elapsed)
        self._close_step()
        return [self._next_step()] if self._steps else [Event(CUE + REST), *self._finish()]

    @property
    def _complete(self) -> bool:
        return all(len(self._holds.get(name, ())) == self._repeats for name in self._gestures)

    def _begin(self) -> list[Event]:
        timings = self._timings
        steps = []
        for index, gesture in enumerate(self._gestures * self._repeats):
            steps += [(REST, timings.rest if index else timings.lead), (gesture, timings.hold)]
        self._steps = deque(step for step in steps if step[1] > 0)
        self._led, self._holds = False, {}
        plan = {"gestures": self._gestures, "seconds": sum(seconds for _, seconds in steps)}
        return [Event("calibration_started", plan), self._next_step()]

    def _next_step(self) -> Event:
        gesture, seconds = self._steps.popleft()
        self._open_step(gesture, seconds)
        following = self._steps[0][0] if self._steps else None
        return Event(CUE + gesture, {"seconds": seconds, "next": following})

    def _open_step(self, gesture: str, seconds: float) -> None:
        self._cued, self._since, self._seconds = gesture, self._now, seconds
        self._windows = []
        self.state = State.REST if is_rest(gesture) else State.CUE

    def _close_step(self) -> None:
        if not self._windows or not (is_rest(self._cued) or self._cued in self._gestures):
            return
        times, features = map(np.concatenate, zip(*self._windows, strict=True))
        self._windows = []
        length, planned = min(self._now - self._since, self._seconds), self._timings
        scale = min(1.0, length / planned.hold)
        first = min(planned.settle, length * 0.6)
        if is_rest(self._cued) and set(self._holds) - {REST}:
            first = max(first, self._window)
        kept = features[
            (times >= self._since + first)
            & (times <= self._since + length - planned.release * scale)
        ]
        if not is_rest(self._cued):
            self._holds[self._cued] = [*self._holds.get(self._cued, ()), kept][-self._repeats :]
        else:
            self._holds[REST] = [np.concatenate(self._holds.get(REST, [kept[:0]]))[-1000:], kept]

    def _wait_for_cue(self, elapsed: float) -> list[Event]:
        self._close_step()
        if self._complete:
            return self._finish()
        if elapsed < LED_PATIENCE:
            return []
        if set(self._holds) - {REST}:
            return self._finish()
        self.state = State.IDLE
        return []

    def _finish(self) -> list[Event]:
        self.state = State.ESTIMATE
        holds = {name: np.concatenate(parts) for name, parts in self._holds.items()}
        try:
            self.calibration = self._estimate(holds)
        except CalibrationError as error:
            self.state = State.FAILED
            if self.calibration is None and self._retries_left and not self._led:
                self._retries_left -= 1
                self.state, self._since, self._pause = State.WAITING, self._now, RETRY_PAUSE
            return [refusal(error, retrying=self.state is State.WAITING)]
        self.state = State.DONE
        return [Event("calibrated", self.calibration.summary())]


def refusal(error: CalibrationError, retrying: bool = False) -> Event:
    """The ``calibration_failed`` event."""
    details = {"code": error.code, "reason": str(error)}
    return Event("calibration_failed", {**details, "retrying": True} if retrying else details)
