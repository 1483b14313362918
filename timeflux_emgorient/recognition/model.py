"""A trained model: calibrate it to a wearing, then recognise gestures."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.detector import DETECTORS, Detector
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.control.trigger import Trigger
from timeflux_emgorient.dsp.hum import warn_of_hum
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.dsp.windows import to_samples
from timeflux_emgorient.errors import CalibrationError, EmgOrientError
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.calibration_trials import (
    CalibrationTrial,
    holds_shown,
    settled_holds,
)
from timeflux_emgorient.orientation.corrector import FeatureCorrector
from timeflux_emgorient.orientation.cued import calibrate_cued
from timeflux_emgorient.orientation.estimators import Estimator
from timeflux_emgorient.orientation.free import calibrate_free
from timeflux_emgorient.orientation.misfit import Misfit, other_layout, warn_of_misfit
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.tracking import Tracker
from timeflux_emgorient.orientation.watch import Watch
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition.band import Band as Band
from timeflux_emgorient.recognition.class_statistics import ClassStatistics
from timeflux_emgorient.recognition.classifiers import GestureClassifier, Subset
from timeflux_emgorient.recognition.controller import EventController, Events
from timeflux_emgorient.recognition.decoder import Decisions, Decoder, join
from timeflux_emgorient.recognition.faults import warn_of_faults
from timeflux_emgorient.recognition.merging import merged_name
from timeflux_emgorient.recognition.model_file import write_model_file
from timeflux_emgorient.recognition.student import StudentClassifier
from timeflux_emgorient.recognition.windows import Windows, check_recording
from timeflux_emgorient.recording import Recording

LOG = logging.getLogger(__name__)
SAMPLES_PER_UPDATE = 100_000


class Model:
    """What `train` and `load_model` return."""

    def __init__(
        self,
        band: Band,
        reference: Reference,
        estimator: Estimator,
        classifier: GestureClassifier,
        movements: OnsetTemplates | None = None,
        experience: ClassStatistics | None = None,
        detector: Detector | None = None,
    ) -> None:
        self.band, self.reference = band, reference
        self.estimator, self.classifier = estimator, classifier
        self.movements = movements or OnsetTemplates(reference)
        self.stored_experience = experience
        self.detector: Detector = detector or DETECTORS.build(band.recipe.detector).load()

    @property
    def gestures(self) -> list[str]:
        """The class names."""
        return list(self.reference.gestures)

    @property
    def calibration_gestures(self) -> list[str]:
        """The one or two gestures that a calibration should show."""
        return [self.reference.gestures[k] for k in self.estimator.classes]

    @property
    def window(self) -> float:
        """Seconds in a window."""
        return to_samples(self.band.recipe.window, self.band.rate) / self.band.rate

    @property
    def can_learn(self) -> bool:
        """Whether its recipe allows `learn`."""
        return isinstance(self.classifier, StudentClassifier) and self.band.extractor.logarithmic

    @property
    def experience(self) -> ClassStatistics:
        """What a model that `can_learn` remembers."""
        assert isinstance(self.classifier, StudentClassifier)
        return self.stored_experience or self.classifier.guess_experience()

    def keep(self, gestures: Iterable[str] | str) -> "Model":
        """A new model with only these gestures, and its calibration gestures among them.

        It has the same reference position, so calibrations stay valid.
        """
        from timeflux_emgorient.adaptation.keeping import keep

        return keep(self, gestures)

    def learn(
        self,
        recording: Recording,
        calibration: Calibration | None = None,
        *,
        background: Iterable[Recording] | Recording | None = None,
        equal_use: bool = False,
    ) -> "Model":
        """A new model that also knows this wearing. It keeps the reference position.

        Args:
            recording: With labels, it is believed, and new labels become new gestures. Without,
                only the movements that are clearly gestures are learnt.
            calibration: How the band sat. By default that is found from the recording.
            background: Everyday activity in the same wearing, in place of the model's own.
            equal_use: The unlabelled recording goes through all the gestures about equally
                often. That teaches more if it is so, and does harm if it is not.

        Raises:
            CalibrationError: If the labelled gestures do not show how the band sat.
        """
        from timeflux_emgorient.adaptation.learning import study

        return study(self, recording, calibration, background, equal_use).model

    def calibrate(self, recording: Recording) -> Calibration:
        """Find how the band sat in a recording.

        With labels, the recording should hold `calibration_gestures`. Without, it should hold
        free movement through several gestures. It may come from a band with other channels or
        another rate than the model's; the calibration then fits the model to that band.

        Raises:
            CalibrationError: With a reason that the wearer can act on.
        """
        check_recording(recording, 1)
        band = self.band_for(recording.channels, recording.rate)
        if band is not self.band:
            LOG.warning("%s", self.other_band_notice(band))
        try:
            windows = Windows.of(recording, band.recipe.front_end(band.channels, band.rate))
        except EmgOrientError as error:
            raise CalibrationError(str(error), "no_data") from error
        warn_of_hum(windows.hum_found)
        warn_of_faults([recording])
        cues = [
            CalibrationTrial(
                label,
                windows.inside(trial),
                windows.inside(trial, *self.estimator.settled),
                windows.before(trial),
            )
            for label, trial in recording.trials()
        ]
        if not cues:
            return self.calibrate_free(band, windows.features)
        return self.calibrate_shown(band, cues)

    def calibrate_shown(self, band: Band, cues: Sequence[CalibrationTrial]) -> Calibration:
        """`calibrate` from the windows of each cue, however late or briefly it was followed."""
        if not (band.recipe.narrow_labels or self.estimator.any_gestures):
            return self.calibrate_holds(band, settled_holds(cues))  # As its paper has it.
        return self.calibrate_holds(band, holds_shown(cues, band.extractor, band.step))

    def calibrate_holds(self, band: Band, holds: Mapping[str, Array]) -> Calibration:
        """`calibrate` from the settled ``(n, size)`` features of each gesture, by name."""
        windows: dict[int, Array] = {}
        rest = np.empty((0, band.extractor.layout.size))
        for name, features in holds.items():
            index = find_gesture(merged_name(name, band.recipe.merge), self.reference.gestures)
            if is_rest(name) or (index is not None and index == self.reference.rest):
                rest = np.concatenate([rest, features])
            elif index is not None:
                windows[index] = np.concatenate([windows.get(index, features[:0]), features])
        parts = self.reference, self.estimator, band.extractor
        return calibrate_cued(*parts, dict(sorted(windows.items())), rest, band.step)

    def calibrate_free(self, band: Band, features: Array) -> Calibration:
        """`calibrate` from the ``(n, size)`` features of free movement."""
        return calibrate_free(self.reference, self.estimator, band.extractor, features, band.step)

    def check(self, recording: Recording, calibration: Calibration | None = None) -> Misfit | None:
        """The first sign that a signal is not what the model and the calibration expect, if any.

        It is causal, and does not look at labels. The live graphs keep the same watch.

        Args:
            recording: A move of the band shows once two or three different gestures were made.
            calibration: None for a band that should sit as in training.
        """
        band = self.calibrated_band(calibration)
        if not band.fits(check_recording(recording, 1).channels, recording.rate):
            return other_layout(recording.channels, recording.rate, str(band))
        decoder = self.stream(calibration)
        for chunk in self._chunks(recording, calibration, progress=False):
            decoder.push(chunk)
            if decoder.misfit is not None:
                break
        return decoder.misfit

    def predict(
        self,
        recording: Recording,
        calibration: Calibration | None = None,
        track: bool = False,
        *,
        progress: bool = False,
    ) -> Decisions:
        """One unsmoothed, causal decision per window.

        A recording with other channels or another rate than the model's is refused, unless the
        calibration was made on that band. What `check` would find is logged as a warning.

        Args:
            recording: Its labels are not looked at.
            calibration: None for a band that sits as in training.
            track: Follow the band if it moves, and adapt to the wearing.
            progress: Show a bar on long work.
        """
        decoder = self.stream(calibration, track)
        parts = list(map(decoder.push, self._chunks(recording, calibration, progress)))
        warn_of_hum(decoder.hum_found)
        warn_of_misfit(decoder.misfit, recording.rate)
        return join(parts)

    def events(
        self,
        recording: Recording,
        calibration: Calibration | None = None,
        track: bool = False,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
        *,
        progress: bool = False,
    ) -> Events:
        """A causal ``start`` and ``end`` for each gesture, and nothing for other movement.

        A gesture that is still held when the recording stops has no ``end``. What `check` would
        find is logged as a warning, and nothing starts until the signal fits again.

        Args:
            recording: Its labels are not looked at.
            calibration: None for a band that sits as in training.
            track: Follow the band if it moves, and adapt to the wearing.
            sensitivity: From 0, for the fewest false starts, to 1, for the fewest misses.
            wake: A gesture that wakes the controller and puts it to sleep. It starts asleep.
            sleep_after: Seconds without a gesture after which it sleeps again.
            progress: Show a bar on long work.
        """
        controller = self.controller(calibration, track, sensitivity, wake, sleep_after)
        parts = list(map(controller.push, self._chunks(recording, calibration, progress)))
        warn_of_hum(controller.hum_found)
        warn_of_misfit(controller.misfit, recording.rate)
        return join(parts)

    def _chunks(
        self, recording: Recording, calibration: Calibration | None, progress: bool
    ) -> Iterator[Array]:
        band = self.calibrated_band(calibration)
        check_recording(recording, 1)
        if not band.fits(recording.channels, recording.rate):
            owner = "model" if band is self.band else "calibration"
            raise EmgOrientError(
                f"The recording has {recording.channels} channels at a rate of "
                f"{recording.rate:g} Hz, but the {owner} is for {band}. Check its columns and "
                "rate; if it comes from another band, calibrate on that band first."
            )
        samples = check_recording(recording, to_samples(band.recipe.window, band.rate)).samples
        starts = with_progress(range(0, len(samples), SAMPLES_PER_UPDATE), "Predicting", progress)
        return (samples[at : at + SAMPLES_PER_UPDATE] for at in starts)

    def stream(self, calibration: Calibration | None = None, track: bool = False) -> Decoder:
        """A decoder that gives the decisions of `predict` for any chunking."""
        band = self.calibrated_band(calibration)
        return Decoder(
            band.recipe.front_end(band.channels, band.rate),
            self.corrector(calibration, track, watch=True),
            self.classifier.scorer(),
            self.reference.gestures,
            Strength(self.movements, self.band.extractor),
        )

    def controller(
        self,
        calibration: Calibration | None = None,
        track: bool = False,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
    ) -> EventController:
        """A controller that gives the same as `events`, for any chunking."""
        trigger = self.trigger(self.calibrated_band(calibration), sensitivity, wake, sleep_after)
        return EventController(self.stream(calibration, track), trigger, len(self.gestures))

    def trigger(
        self,
        band: Band | None = None,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
    ) -> Trigger:
        """The part of a `controller` that follows the classifier, for windows from ``band``."""
        parts = self.movements, self.detector, self.band.extractor
        return Trigger(*parts, (band or self.band).step, sensitivity, wake, sleep_after)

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

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model file, whole or not at all."""
        manifest = {
            "channels": self.band.channels,
            "rate": self.band.rate,
            "gestures": self.gestures,
            "recipe": self.band.recipe.stored(),
        }
        if isinstance(self.classifier, Subset):
            manifest["trained_gestures"] = list(self.classifier.whole.gestures)
        names = "reference", "estimator", "classifier", "movements", "detector"
        states = {name: getattr(self, name).state() for name in names}
        if self.stored_experience is not None:
            states["experience"] = self.stored_experience.state()
        write_model_file(path, manifest, states)

    def __repr__(self) -> str:
        return f"<Model {self.band.recipe.name!r}: {self.band}; {', '.join(self.gestures)}>"
