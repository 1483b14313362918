"""Calibration of a live stream: from cues or from free movement, and what each is told."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import CalibrationError, EmgOrientError, check_count, unknown_name
from timeflux_emgorient.events import Event
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.calibrating import holds_shown
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.session.calibration_machine import CalibrationMachine, State
from timeflux_emgorient.session.sequencer import Timings

LOG = logging.getLogger(__name__)

MODES = ("cued", "free", "manual")
EARLY_COMMANDS = 8
"""So many are kept for the first data, which may never come."""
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


class LiveCalibration:
    """Gives each model and band its calibration machine, and passes on windows and commands.

    Args:
        mode: One of `MODES`.
        timings: Of the cues.
        retries: How often to start again after a refusal, while there is no calibration at all.
        repeats: How often each gesture is cued.
        saved: A calibration to start with, in place of calibrating.
    """

    def __init__(
        self,
        mode: str = "cued",
        timings: Timings | None = None,
        retries: int = 2,
        repeats: int = 1,
        saved: Calibration | None = None,
    ) -> None:
        if mode not in MODES:
            raise unknown_name("calibration mode", mode, MODES)
        self._mode, self._timings, self._saved = mode, timings, saved
        self._retries = check_count("retries", retries, 0)
        self._repeats = check_count("repeats", repeats, 1, 4)
        self._machine: CalibrationMachine | FreeWatcher | None = None
        self._taken: Calibration | None = None
        self._early: list[Event] = []

    @property
    def busy(self) -> bool:
        """Whether a calibration is under way, or about to begin."""
        machine = self._machine
        if isinstance(machine, CalibrationMachine) and machine.state is State.WAITING:
            return True
        return machine is not None and machine.running

    def settings(self) -> dict[str, Any]:
        """For the run's log: the arguments that make it, of which ``saved`` only until used."""
        timings = self._timings and vars(self._timings)
        counts = {"retries": self._retries, "repeats": self._repeats}
        own = {"mode": self._mode, "timings": timings, **counts}
        return {"calibrating": own, "saved": self._saved}

    def use(self, model: Model, band: Band, start: bool = True) -> list[Event]:
        """Begin afresh for this model and band. Without ``start``, wait for a command."""
        machine, events = self._build(model, band), []
        if band is not model.band:
            events.append(warning("other_band", model.other_band_notice(band)))
        saved, self._saved = self._saved, None
        if saved is not None:
            if not (made_on := model.calibrated_band(saved)).fits(band.channels, band.rate):
                raise EmgOrientError(
                    f"The saved calibration is for {made_on}, but the stream has {band}. "
                    "Leave it out, and calibrate again."
                )
            machine.calibration = saved
            events.append(Event("calibrated", saved.summary()))
        elif start and self._mode != "manual":
            events += machine.start()
        early, self._early = self._early, []
        return events + [event for command in early for event in self.obey(command)]

    def carry_over(self, model: Model, band: Band, calibration: Calibration | None) -> None:
        """Go on with a model for which the band is already calibrated."""
        self._build(model, band).calibration = self._taken = calibration

    def push(self, times: Array, features: Array) -> list[Event]:
        """Take ``(n, size)`` uncorrected features, and their ``(n,)`` times in nanoseconds."""
        return self._machine.push(times / 1e9, features) if self._machine else []

    def obey(self, command: Event) -> list[Event]:
        """Take ``calibrate``, ``cancel``, ``cue/<gesture>`` or ``stream_lost``."""
        if (machine := self._machine) is None:
            self._early = [*self._early, command][-EARLY_COMMANDS:]
            return []
        if command.cue:
            return machine.cue(command.cue)
        actions = {
            "calibrate": machine.start,
            "cancel": machine.cancel,
            "stream_lost": machine.interrupt,
        }
        return actions.get(command.label.lower(), list)()

    def take(self) -> Calibration | None:
        """The calibration, if there is a new one since the last call."""
        if self._machine is None or self._machine.calibration is self._taken:
            return None
        self._taken = self._machine.calibration
        return self._taken

    def _build(self, model: Model, band: Band) -> CalibrationMachine | FreeWatcher:
        self._taken = None
        if self._mode == "free":
            self._machine = FreeWatcher(partial(model.calibrate_free, band), band.step)
        else:
            self._machine = CalibrationMachine(
                model.calibration_gestures,
                partial(model.calibrate_holds, band),
                self._timings,
                self._retries,
                self._repeats,
                model.window,
                partial(holds_shown, extractor=band.extractor, step=band.step),
            )
        return self._machine


def warning(code: str, message: str) -> Event:
    """The ``calibration_warning`` event, which is also logged."""
    LOG.warning("%s", message)
    return Event("calibration_warning", {"code": code, "message": message})
