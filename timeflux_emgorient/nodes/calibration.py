"""The calibrator node."""

from timeflux_emgorient.atomic import check_calibration_output
from timeflux_emgorient.events import Event
from timeflux_emgorient.nodes.models import ModelNode, ModelSource, values_of
from timeflux_emgorient.nodes.ports import events_of, set_events, times_of
from timeflux_emgorient.nodes.reporting import put_calibration
from timeflux_emgorient.orientation.calibration import load_calibration
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.session.calibrating import MODES as MODES
from timeflux_emgorient.session.calibrating import LiveCalibration
from timeflux_emgorient.session.sequencer import choose_timings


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
        settle: Seconds to leave out at the start of a hold that fills its cue.
        release: Seconds to leave out at its end.
        retries: How often to start again after a refusal, while there is no calibration at all.
        load: A saved calibration to start with, in place of calibrating.
        save: Where to save each good calibration.
        repeats: How often each gesture is cued, from 1 to 4.

    Example:
        ``tests/nodes/separate-nodes.yaml``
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
        changes = {"lead": lead, "hold": hold, "rest": rest, "settle": settle, "release": release}
        saved = load_calibration(load) if load else None
        if saved is not None and self.model is not None:
            self.model.calibrated_band(saved)  # So that another model's fails before any data.
        self._live = LiveCalibration(
            mode, choose_timings(timings, changes), retries, repeats, saved
        )
        self._save = check_calibration_output(save) if save else None
        self._calibrated_band: Band | None = None

    def update(self) -> None:
        events: list[Event] = []
        time = None
        if self.i.ready():
            meta, times = self.i.meta or {}, times_of(self.i)
            switched = self.follow_model(meta)
            band, before = self.feature_band(self.i), self._calibrated_band
            if switched or not (before and before.fits(band.channels, band.rate)):
                self._calibrated_band = band
                start = not meta.get("model", {}).get("as_trained")
                events += self._live.use(self.required_model(), band, start)
            events += self._live.push(times, values_of(self.i))
            time = int(times[-1])
        for _, command in events_of(self, "i_events"):
            events += self._live.obey(command)
        events += put_calibration(self.o_calibration, self._live.take(), self._save)
        set_events(self.o_events, events, time)
