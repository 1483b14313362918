"""Live calibration from free movement: watch, and wait until there is enough to go on."""

from collections.abc import Callable

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.events import Event
from timeflux_emgorient.orientation.calibration import Calibration

ATTEMPT_SECONDS = 1.5
MEMORY_SECONDS = 60.0


class FreeWatcher:
    """Tries to calibrate from the last minute of windows, again and again until it can.

    Args:
        estimate: From ``(n, size)`` features to a calibration. It raises `CalibrationError` while
            there is too little to go on.
        step: Seconds from one window to the next.

    Attributes:
        calibration: The last good one.
        running: Whether it is watching.
    """

    def __init__(self, estimate: Callable[[Array], Calibration], step: float) -> None:
        self._estimate = estimate
        self._interval = max(1, round(ATTEMPT_SECONDS / step))
        self._memory = self._interval * round(MEMORY_SECONDS / ATTEMPT_SECONDS)
        self._windows: list[Array] = []
        self._fresh = 0
        self._cause = ""
        self.calibration: Calibration | None = None
        self.running = False

    def start(self) -> list[Event]:
        """Start, or start again."""
        self._windows, self._fresh, self._cause, self.running = [], 0, "", True
        return [Event("calibration_started", {"gestures": []})]

    def cancel(self) -> list[Event]:
        """Stop without a result."""
        was_running, self.running = self.running, False
        return [Event("calibration_cancelled")] if was_running else []

    def interrupt(self) -> list[Event]:
        """The stream is lost. The band may be moved before it returns, so forget what was seen."""
        self._windows = []
        return []

    def cue(self, gesture: str) -> list[Event]:
        """Cues mean nothing here."""
        return []

    def push(self, times: Array, features: Array) -> list[Event]:
        """Take ``(n, size)`` feature windows."""
        if not self.running:
            return []
        self._windows.append(features)
        self._fresh += len(features)
        if self._fresh < self._interval:
            return []
        self._windows, self._fresh = [np.concatenate(self._windows)[-self._memory :]], 0
        try:
            self.calibration = self._estimate(self._windows[0])
        except CalibrationError as error:
            news, self._cause = error.code != self._cause, error.code
            details = {"code": error.code, "reason": str(error), "confidence": 0.0}
            return [Event("calibration_waiting", details)] if news else []
        self.running = False
        return [Event("calibrated", self.calibration.summary())]
