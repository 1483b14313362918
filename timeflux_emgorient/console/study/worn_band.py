"""The band on an arm: recognised if there is a model, and otherwise only watched."""

import time
from collections.abc import Sequence

from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.recipes import Band, find_recipe
from timeflux_emgorient.session.calibrating import LiveCalibration
from timeflux_emgorient.session.control import LiveControl
from timeflux_emgorient.session.correcting import LiveCorrection
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.timings import Timings


class WornBand:
    """Runs a `LiveRecognizer` for whichever model the console has come to.

    Args:
        timings: Of a calibration.
        track: Follow the band if it moves.

    Attributes:
        model: The wearer's, if they have one.
        track: As given.
        calibration: The one in force. Tracking changes it.
        band: How the default recipe reads the stream; None if it cannot, or there is none yet.
        live: None without a model that can read the stream.
        control: Its controller.
    """

    def __init__(self, timings: Timings, track: bool = False) -> None:
        self._timings, self.track = timings, track
        self.model: Model | None = None
        self.calibration: Calibration | None = None
        self.band: Band | None = None
        self.live: LiveRecognizer | None = None
        self.control: LiveControl | None = None
        self._stepped = self._begun = False
        self._last: Report | None = None
        self._worn: tuple[int, float] | None = None
        self._watcher: tuple[FrontEnd, object] | None = None

    @property
    def running(self) -> bool:
        """Whether gestures are recognised: it is calibrated, or is finding the band by itself."""
        return self.calibration is not None or (self._begun and self.live is not None)

    def use(
        self, model: Model | None, calibration: Calibration | None = None, begin: bool = False
    ) -> None:
        """Go on with another model, or with none. With ``begin``, await no calibration."""
        if self.live is not None and self._stepped:
            self.live.hear(Event("model_changed"))
            self._last = self.live.wait(time.monotonic())
        self.model, self.calibration = model, calibration
        self.live = self.control = self._watcher = None
        self._stepped, self._begun = False, begin
        if model is not None:
            self.control = LiveControl(model)
            calibrating = LiveCalibration("manual", self._timings, 0, saved=calibration)
            correction = LiveCorrection(self.track, wait=not begin)
            self.live = LiveRecognizer(model, calibrating, correction, control=self.control)

    def take_last(self) -> Report | None:
        """The last step of a model that `use` has replaced, which ends any gesture."""
        last, self._last = self._last, None
        return last

    def forget_band(self) -> None:
        """Another stream has been chosen."""
        self.use(self.model)
        self.band = self._worn = None

    def step(self, chunk: Chunk | None, heard: Sequence[Event]) -> Report:
        """Take the next samples if there are any, the inlet's events, and commands."""
        now, live, self._stepped = time.monotonic(), self.live, True
        if live is not None:
            for event in heard:
                live.hear(event)
        if chunk is None:
            return live.wait(now) if live else Report()
        rate, segment = chunk.meta["rate"], chunk.meta["segment"]
        try:
            if (worn := (chunk.values.shape[1], rate)) != self._worn:
                self._follow(worn)
            if live is None:
                return self._watch(chunk)
            report = live.push(chunk.values, chunk.times, rate, segment, now)
        except EmgOrientError as error:
            self.live = self.control = self.calibration = None
            return Report([Event("stream_unfit", {"reason": str(error)})])
        self.calibration = report.calibration or live.calibration or self.calibration
        return report

    def _follow(self, worn: tuple[int, float]) -> None:
        self._worn = worn
        if self.band is None or not self.band.fits(*worn):
            self.band = self._watcher = None
            self.band = Band.of(*worn, find_recipe("default"))

    def _watch(self, chunk: Chunk) -> Report:
        if (band := self.band) is None:
            return Report()
        if self._watcher is None or self._watcher[1] != chunk.meta["segment"]:
            self._watcher = band.recipe.front_end(band.channels, band.rate), chunk.meta["segment"]
        front_end = self._watcher[0]
        _, features = front_end.push(chunk.values)
        markers: list[Event] = []
        for stage in (front_end.hum, front_end.monitor):
            markers += stage.events if stage else ()
        return Report(markers, features=features if len(features) else None)
