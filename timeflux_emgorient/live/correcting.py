"""Correction of a live stream, through changes of calibration, band and model."""

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_flag
from timeflux_emgorient.events import Event
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.corrector import Corrector, Span
from timeflux_emgorient.recognition.model import Band, Model


class LiveCorrection:
    """Keeps a corrector that fits the band, and is silent while there is none.

    Args:
        track: Follow the band if it moves, and adapt to the wearing.
        wait: If false, take the band to sit as in training until a calibration comes.
        calibration: The one to start with.
    """

    def __init__(
        self, track: bool = False, wait: bool = True, calibration: Calibration | None = None
    ) -> None:
        self._track, self._wait = check_flag("track", track), check_flag("wait", wait)
        self._given, self._as_trained = calibration, False
        self._corrector: Corrector | None = None
        self._band: Band | None = None

    @property
    def calibration(self) -> Calibration | None:
        """The one in force. Tracking changes it."""
        return self._corrector.calibration if self._corrector else self._given

    def wear(self, calibration: Calibration | None, as_trained: bool = False) -> None:
        """Start again from a calibration. Without one, wait unless the band sits as trained."""
        self._corrector, self._given, self._as_trained = None, calibration, as_trained

    def push(self, model: Model, band: Band, features: Array) -> tuple[list[Span], list[Event]]:
        """Correct ``(n, size)`` features: no spans while waiting; any ``orientation_changed``."""
        if self._corrector is None or band is not self._band:
            self._corrector, self._band = self._build(model, band), band
        if self._corrector is None:
            return [], []
        before = self._corrector.calibration
        spans, after = self._corrector.push(features), self._corrector.calibration
        if after is before or after.orientation == before.orientation:
            return spans, []
        return spans, [Event("orientation_changed", after.summary())]

    def _build(self, model: Model, band: Band) -> Corrector | None:
        if self._given is None and self._wait and not self._as_trained:
            return None
        expected = model.calibrated_band(self._given)
        if expected.fits(band.channels, band.rate):
            return model.corrector(self._given, self._track)
        if self._band is None:
            raise EmgOrientError(
                f"The stream has {band}, but the model or its calibration is for {expected}. "
                "Check the stream's channels and rate, or calibrate on this band."
            )
        return None  # Another band took over in mid-stream, and needs its own calibration.
