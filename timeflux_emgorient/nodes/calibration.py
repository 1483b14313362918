"""The calibrator node."""

from functools import partial
from typing import Any

from timeflux_emgorient.calibration.machine import CalibrationMachine
from timeflux_emgorient.calibration.timings import choose_timings
from timeflux_emgorient.calibration.watcher import FreeWatcher
from timeflux_emgorient.errors import EmgOrientError, check_count, unknown_name
from timeflux_emgorient.events import Event
from timeflux_emgorient.nodes.models import ModelNode, ModelSource, values_of
from timeflux_emgorient.nodes.ports import events_of, set_events, times_of
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.recognition.model import Band
from timeflux_emgorient.recognition.outputs import check_calibration_output

MODES = ("cued", "free", "manual")


class Calibrator(ModelNode):
    """Finds how the band sits, from cued gestures or from free movement.

    Attributes:
        i (Port): Features, uncorrected.
        i_events* (Port): The commands ``calibrate``, ``cancel`` and ``cue/<gesture>``, and the
            inlet's ``stream_lost``.
        o_events (Port): ``calibration_started``, ``cue/<gesture>``, ``calibrated``,
            ``calibration_failed``, ``calibration_waiting``, ``calibration_cancelled``.
        o_calibration (Port): Each good calibration, as ``meta["calibration"]``.

    Args:
        model: A model file, or the name of a shipped model.
        mode: ``cued`` cues the wearer once data flows; ``free`` watches free movement; ``manual``
            waits for a command.
        timings: ``default`` (10 s) or ``published`` (10 s, 10 s of rest, 10 s).
        lead: Seconds of rest before the first gesture.
        hold: Seconds of each gesture.
        rest: Seconds between gestures.
        settle: Seconds at the start of a hold that are not used.
        release: Seconds at its end that are not used.
        retries: How often to start again after a refusal, while there is no calibration at all.
        load: A saved calibration to start with, in place of calibrating.
        save: Where to save each good calibration.
        repeats: How often each gesture is cued, from 1 to 4.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(
        self,
        model: ModelSource | None = None,
        mode: str = "cued",
        timings: str = "default",
        lead: float | None = None,
        hold: float | None = None,
        rest: float | None = None,
        settle: float | None = None,
        release: float | None = None,
        retries: int = 2,
        load: str | None = None,
        save: str | None = None,
        repeats: int = 1,
    ) -> None:
        super().__init__(model)
        if mode not in MODES:
            raise unknown_name("calibration mode", mode, MODES)
        changes = {"lead": lead, "hold": hold, "rest": rest, "settle": settle, "release": release}
        self._mode, self._timings = mode, choose_timings(timings, changes)
        self._retries = check_count("retries", retries, 0)
        self._repeats = check_count("repeats", repeats, 1, 4)
        self._loaded = load_calibration(load) if load else None
        self._save = check_calibration_output(save) if save else None
        self._machine: CalibrationMachine | FreeWatcher | None = None
        self._machine_band: Band | None = None
        self._published: Calibration | None = None
        self._early: list[Event] = []
        self._time: int | None = None

    def update(self) -> None:
        events: list[Event] = []
        commands = [event for _, event in events_of(self, "i_events")]
        if self.i.ready():
            meta, times = self.i.meta or {}, times_of(self.i)
            switched = self.follow_model(meta)
            band = self.feature_band(self.i)
            if switched or not (
                self._machine_band and self._machine_band.fits(band.channels, band.rate)
            ):
                events += self._set_up(band, meta)
            assert self._machine is not None
            self._time = int(times[-1])
            for command in self._early:
                events += self._obey(self._machine, command)
            self._early = []
            events += self._machine.push(times / 1e9, values_of(self.i))
        if self._machine is None:
            self._early = (self._early + commands)[-8:]
            return
        for command in commands:
            events += self._obey(self._machine, command)
        if self._machine.calibration is not self._published:
            events += self._publish(self._machine.calibration)
        set_events(self.o_events, events, self._time if self.i.ready() else None)

    def _set_up(self, band: Band, meta: dict[str, Any]) -> list[Event]:
        model, events = self.required_model(), []
        self._machine_band, self._published = band, None
        if self._mode == "free":
            self._machine = FreeWatcher(partial(model.calibrate_free, band), band.step)
        else:
            estimate = partial(model.calibrate_holds, band)
            self._machine = CalibrationMachine(
                model.calibration_gestures,
                estimate,
                self._timings,
                self._retries,
                self._repeats,
                model.window,
            )
        if band is not model.band:
            events.append(self._warn("other_band", model.other_band_notice(band)))
        loaded, self._loaded = self._loaded, None
        if loaded is not None:
            if not (saved := model.calibrated_band(loaded)).fits(band.channels, band.rate):
                raise EmgOrientError(
                    f"The saved calibration is for {saved}, but the stream has {band}. "
                    "Leave it out, and calibrate again."
                )
            self._machine.calibration = loaded
            return [*events, Event("calibrated", loaded.summary())]
        if self._mode == "manual" or meta.get("model", {}).get("as_trained"):
            return events
        return events + self._machine.start()

    def _obey(self, machine: CalibrationMachine | FreeWatcher, command: Event) -> list[Event]:
        if command.cue:
            return machine.cue(command.cue)
        actions = {
            "calibrate": machine.start,
            "cancel": machine.cancel,
            "stream_lost": machine.interrupt,
        }
        return actions.get(command.label.lower(), list)()

    def _publish(self, calibration: Calibration | None) -> list[Event]:
        self._published = calibration
        self.o_calibration.meta = {"calibration": calibration}
        if calibration is not None and self._save is not None:
            try:
                calibration.save(self._save)
            except EmgOrientError as error:
                return [self._warn("not_saved", str(error))]
        return []

    def _warn(self, code: str, message: str) -> Event:
        self.logger.warning("%s", message)
        return Event("calibration_warning", {"code": code, "message": message})
