"""Correction of a live stream, through changes of calibration, band and model."""

from typing import Any

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_flag
from timeflux_emgorient.events import Event
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.corrector import FeatureCorrector, Span
from timeflux_emgorient.orientation.misfit import Misfit
from timeflux_emgorient.recognition.recipes import Band


class LiveCorrection:
    """Keeps a corrector that fits the band, and is silent while there is none.

    It says once when the signal stops fitting, and when it fits again.

    Args:
        track: Follow the band if it moves, and adapt to the wearing.
        wait: If false, take the band to sit as in training until a calibration comes. With
            ``track`` that is only a first guess.
        calibration: The one to start with.

    Attributes:
        searching: Whether tracking, begun without a calibration, has yet to find the band.
    """

    def __init__(
        self, track: bool = False, wait: bool = True, calibration: Calibration | None = None
    ) -> None:
        self._track, self._wait = check_flag("track", track), check_flag("wait", wait)
        self._given, self._as_trained = calibration, False
        self._corrector: FeatureCorrector | None = None
        self._band: Band | None = None
        self._unsaid: Misfit | None = None
        self._said = self.searching = False

    @property
    def calibration(self) -> Calibration | None:
        """The one in force. Tracking changes it."""
        return self._corrector.calibration if self._corrector else self._given

    @property
    def trusted(self) -> bool:
        """False from a misfit that tracking has not put right, until it has gone."""
        return self._corrector is None or self._corrector.trusted

    def settings(self) -> dict[str, Any]:
        """For the run's log: the arguments that make one which goes on from here."""
        guessing = self.searching or (self._given is None and not self._track)
        calibration = None if guessing else self.calibration
        wait = self._wait and not self._as_trained
        return {"track": self._track, "wait": wait, "calibration": calibration}

    def wear(self, calibration: Calibration | None, as_trained: bool = False) -> None:
        """Start again from a calibration. Without one, wait unless the band sits as trained."""
        self._corrector, self._given, self._as_trained = None, calibration, as_trained
        self._unsaid, self.searching = None, False

    def push(
        self, model: Model, band: Band, features: Array, calibrating: bool = False
    ) -> tuple[list[Span], list[Event]]:
        """Correct ``(n, size)`` features. Returns no spans while waiting, and any markers.

        A wearer who is ``calibrating`` is told of a misfit only if it outlasts that.
        """
        if self._corrector is None or band is not self._band:
            self._corrector, self._band = self._build(model, band), band
            self.searching = self._corrector is not None and not self._corrector.found
        if (corrector := self._corrector) is None:
            return [], []
        before = corrector.calibration
        spans, after = corrector.push(features), corrector.calibration
        markers = self._tell(corrector, calibrating)
        if after is not before and after.orientation != before.orientation:
            markers.append(Event("orientation_changed", after.summary()))
        if self.searching and corrector.found:
            self.searching = False
            markers.append(Event("position_found", after.summary()))
        return spans, markers

    def _tell(self, corrector: FeatureCorrector, calibrating: bool) -> list[Event]:
        markers = []
        for misfit in corrector.misfits:
            if not misfit.followed:
                self._unsaid = misfit
            elif not calibrating:
                markers.append(misfit.event())
        if self._unsaid is not None and not calibrating:
            markers.append(self._unsaid.event())
            self._unsaid, self._said = None, True
        if (self._said or self._unsaid) and corrector.trusted:
            markers += [Event("misfit_gone")] * self._said
            self._unsaid, self._said = None, False
        return markers

    def _build(self, model: Model, band: Band) -> FeatureCorrector | None:
        if self._given is None and self._wait and not self._as_trained:
            return None
        expected = model.calibrated_band(self._given)
        if expected.fits(band.channels, band.rate):
            return model.corrector(self._given, self._track, watch=True)
        if self._band is None:
            raise EmgOrientError(
                f"The stream has {band}, but the model or its calibration is for {expected}. "
                "Check the stream's channels and rate, or calibrate on this band."
            )
        return None  # Another band took over in mid-stream, and needs its own calibration.
