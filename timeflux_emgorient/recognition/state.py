"""What a trained model consists of, and the stages that it makes for a stream."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.detector import Detector
from timeflux_emgorient.control.onset_detector import OnsetDetector
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.dsp.windows import to_samples
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import NANOSECONDS
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.corrector import FeatureCorrector, Span
from timeflux_emgorient.orientation.estimators import Estimator
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.tracking import Tracker, Watch
from timeflux_emgorient.recognition.axes import (
    AxisDecoder,
    AxisGestures,
    GestureAxes,
    directions_of,
)
from timeflux_emgorient.recognition.class_statistics import ClassStatistics
from timeflux_emgorient.recognition.classifiers import GestureClassifier
from timeflux_emgorient.recognition.decoder import Decoder
from timeflux_emgorient.recognition.pipeline import Pipeline
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.recognition.regression import Regression
from timeflux_emgorient.recognition.student import StudentClassifier


@dataclass(frozen=True, eq=False, repr=False)
class ModelState:
    """The fitted parts of a model. Training, adaptation and the model file each make a new one.

    Attributes:
        band: The ring that it was trained on, and the recipe.
        reference: Each gesture's amplitudes in the reference position.
        estimator: Finds how the band sits.
        classifier: Scores corrected windows.
        movements: What the onset of each gesture looks like.
        stored_experience: The sufficient statistics that `Model.learn` goes on from.
        detector: Gives the odds that a gesture starts, and that it goes on.
        axis_gestures: The gestures at the ends of each axis; empty without such axes.
        regression: What gives the axes instead, if a regressor was fitted.
    """

    band: Band
    reference: Reference
    estimator: Estimator
    classifier: GestureClassifier
    movements: OnsetTemplates
    stored_experience: ClassStatistics | None
    detector: Detector
    axis_gestures: AxisGestures
    regression: Regression | None

    @property
    def gestures(self) -> list[str]:
        """The class names."""
        return list(self.reference.gestures)

    @property
    def calibration_gestures(self) -> list[str]:
        """The one or two gestures that a calibration should show."""
        return [self.reference.gestures[k] for k in self.estimator.classes]

    @property
    def axes(self) -> list[str]:
        """The names of the columns of ``out["axes"]``; empty for a model without axes."""
        return list(self.regression.names if self.regression else self.axis_gestures)

    @property
    def window(self) -> float:
        """Seconds in a window."""
        return to_samples(self.band.recipe.window, self.band.rate) / self.band.rate

    @property
    def can_learn(self) -> bool:
        """Whether its recipe allows `learn`."""
        default = isinstance(self.classifier, StudentClassifier) and self.band.extractor.logarithmic
        return default and self.regression is None

    @property
    def experience(self) -> ClassStatistics:
        """What a model that `can_learn` remembers."""
        assert isinstance(self.classifier, StudentClassifier)
        return self.stored_experience or self.classifier.guess_experience()

    def stream(self, calibration: Calibration | None = None, track: bool = False) -> Decoder:
        """A decoder that gives the decisions of `predict` for any chunking."""
        band = self.calibrated_band(calibration)
        return Decoder(
            band.front_end(),
            self.corrector(calibration, track, watch=True),
            self.classifier.scorer(),
            self.reference.gestures,
            Strength(self.movements, self.band.extractor),
            self.axis_decoder(),
            len(self.axes),
        )

    def axis_decoder(self) -> AxisDecoder | None:
        """A fresh one for a stream; None for a model without axes."""
        if self.regression is not None:
            return partial(self.regression.axes, self.movements.rest)
        if not self.axis_gestures:
            return None
        parts = self.movements, self.band.extractor, self.stored_experience
        return GestureAxes(self.axis_gestures, *parts)

    def pipeline(self, correct: Callable[[Array], list[Span]], band: Band) -> Pipeline:
        """A fresh one for samples from ``band``, without an onset detector."""
        return Pipeline(band.front_end(), correct, self.classifier.scorer(), len(self.gestures))

    def onset_detector(
        self,
        band: Band | None = None,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
        ticks: float = NANOSECONDS,
    ) -> OnsetDetector:
        """A fresh one for windows from ``band``, with times that count ``ticks`` a second."""
        if wake and any(directions_of(str(wake), self.axis_gestures)):
            raise EmgOrientError(
                f"The wake gesture {wake!r} also moves an axis, so using that axis would put the "
                "controller to sleep. Choose another wake gesture."
            )
        parts = self.movements, self.detector, self.band.extractor, (band or self.band).step
        return OnsetDetector(*parts, sensitivity, wake, sleep_after, ticks)

    def corrector(
        self, calibration: Calibration | None, track: bool = False, *, watch: bool = False
    ) -> FeatureCorrector:
        """A fresh corrector for the calibrated band. With ``watch`` it checks the fit."""
        band = self.calibrated_band(calibration)
        parts = self.reference, band.extractor.profile_layout, calibration, band.step
        tracker: Watch | None = None
        if track:
            tracker = Tracker(*parts, any_units=band.extractor.logarithmic)
        elif watch:
            tracker = Watch(*parts)
        target, interpolation = self.band.extractor.layout, band.recipe.interpolation
        return FeatureCorrector(
            self.reference, target, band.extractor, calibration, interpolation, tracker
        )

    def band_for(self, channels: int, rate: float) -> Band:
        """How this model reads a signal, which may come from another band than its own."""
        if self.band.fits(channels, rate):
            return self.band
        trained = self.band.extractor
        rate = self.band.rate if same_rate(rate, self.band.rate) else rate
        band = Band.of(channels, rate, self.band.recipe)
        shared = band.extractor.layout.rows_shared_with(trained.layout)
        if len(shared) < (1 if trained.logarithmic else len(trained.layout.rows)):
            raise EmgOrientError(
                f"The signal has {band}, but this {band.recipe.name!r} model is for {self.band}. "
                "Check the channels and the rate, or train on this band."
            )
        return band

    def other_band_notice(self, band: Band) -> str:
        """What to tell a user who may have given the wrong columns or rate."""
        return (
            f"The signal has {band}, but the model was trained on {self.band}. It is taken for "
            "another band, which costs accuracy. If it is not, check the channels and the rate."
        )

    def calibrated_band(self, calibration: Calibration | None) -> Band:
        """The band that a calibration was made on."""
        if calibration is None:
            return self.band
        if not isinstance(calibration, Calibration):
            raise EmgOrientError(
                f"Expected a Calibration or None, not {type(calibration).__name__}. "
                "Get one from model.calibrate(recording)."
            )
        if calibration.position not in (None, self.reference.position):
            raise EmgOrientError(
                "The calibration was made for another model: its angle counts from another "
                "position of the band. Calibrate again with this model."
            )
        return self.band_for(
            calibration.channels or self.band.channels, calibration.rate or self.band.rate
        )

    def __repr__(self) -> str:
        return f"<Model {self.band.recipe.name!r}: {self.band}; {', '.join(self.gestures)}>"


State = TypeVar("State", bound=ModelState)
"""For functions that return the class that they are given, such as `Model`."""
