"""A trained model: calibrate it to a wearing, then recognise gestures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from timeflux_emgorient.adaptation.keeping import keep
from timeflux_emgorient.adaptation.learning import learn
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.detector import DETECTORS, Detector
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.dsp.hum import warn_of_hum
from timeflux_emgorient.dsp.windows import to_samples
from timeflux_emgorient.errors import EmgOrientError, check_flag
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.estimators import Estimator
from timeflux_emgorient.orientation.misfit import Misfit, other_layout, warn_of_misfit
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition import calibrating
from timeflux_emgorient.recognition.axes import AxisGestures, check_axes
from timeflux_emgorient.recognition.calibrating import CalibrationTrial
from timeflux_emgorient.recognition.class_statistics import ClassStatistics
from timeflux_emgorient.recognition.classifiers import GestureClassifier
from timeflux_emgorient.recognition.decoder import Decisions, EventController, Events, join
from timeflux_emgorient.recognition.model_file import read_state, write_state
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.recognition.regression import Regression
from timeflux_emgorient.recognition.state import ModelState
from timeflux_emgorient.recognition.training import fit_state
from timeflux_emgorient.recognition.windows import check_recording
from timeflux_emgorient.recording import Recording

SAMPLES_PER_UPDATE = 100_000


class Model(ModelState):
    """What `train` and `load_model` return."""

    def __init__(
        self,
        band: Band,
        reference: Reference,
        estimator: Estimator,
        classifier: GestureClassifier,
        movements: OnsetTemplates | None = None,
        stored_experience: ClassStatistics | None = None,
        detector: Detector | None = None,
        axis_gestures: AxisGestures | None = None,
        regression: Regression | None = None,
    ) -> None:
        movements = movements or OnsetTemplates(reference)
        detector = detector or DETECTORS.build(band.recipe.detector).load()
        parts = band, reference, estimator, classifier, movements, stored_experience, detector
        super().__init__(*parts, axis_gestures or {}, regression)

    def with_axes(self, axes: AxisGestures) -> "Model":
        """A new model with these axes, given as to `train`, in place of any that it has.

        Nothing is trained again, and calibrations stay valid. ``{}`` gives one without axes.
        """
        return replace(self, axis_gestures=check_axes(axes, self.gestures), regression=None)

    def keep(self, gestures: Iterable[str] | str) -> "Model":
        """A new model with only these gestures, and its calibration gestures among them.

        It has the same reference position, so calibrations stay valid. An axis stays as far as its
        gestures do.
        """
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
        return adapt(self, recording, calibration, background, equal_use).model

    def calibrate(self, recording: Recording) -> Calibration:
        """Find how the band sat in a recording.

        With labels, the recording should hold `calibration_gestures`. Without, it should hold
        free movement through several gestures. It may come from a band with other channels or
        another rate than the model's; the calibration then fits the model to that band.

        Raises:
            CalibrationError: With a reason that the wearer can act on.
        """
        return calibrating.calibrate(self, recording)

    def calibrate_shown(self, band: Band, cues: Sequence[CalibrationTrial]) -> Calibration:
        """`calibrate` from the windows of each cue, however late or briefly it was followed."""
        return calibrating.calibrate_trials(self, band, cues)

    def calibrate_holds(self, band: Band, holds: Mapping[str, Array]) -> Calibration:
        """`calibrate` from the settled ``(n, size)`` features of each gesture, by name."""
        return calibrating.calibrate_holds(self, band, holds)

    def calibrate_free(self, band: Band, features: Array) -> Calibration:
        """`calibrate` from the ``(n, size)`` features of free movement."""
        return calibrating.calibrate_unlabelled(self, band, features)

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

    def controller(
        self,
        calibration: Calibration | None = None,
        track: bool = False,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
    ) -> EventController:
        """A controller that gives the same as `events`, for any chunking."""
        band = self.calibrated_band(calibration)
        corrector = self.corrector(calibration, track, watch=True)
        detector = self.onset_detector(band, sensitivity, wake, sleep_after, band.rate)
        pipeline = self.pipeline(corrector.push, band)
        return EventController(pipeline, corrector, detector, self.axis_decoder(), len(self.axes))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model file, whole or not at all."""
        write_state(self, path)


def train(
    recordings: Iterable[Recording] | Recording,
    recipe: str = "default",
    *,
    settings: Mapping[str, Any] | None = None,
    angles: Sequence[float] | None = None,
    background: Iterable[Recording] | Recording | None = None,
    general: bool = False,
    axes: AxisGestures | None = None,
    progress: bool = False,
) -> Model:
    """Learn the gestures in labelled recordings, or the targets that were measured with them.

    Args:
        recordings: One per wearing or person. The first sets the reference position, and the
            others are aligned to it.
        recipe: The method, by name.
        settings: Changes to the recipe, such as ``{"filter.notch": 50}``.
        angles: How far the band was turned in each recording, in degrees, if that was measured
            and none is reversed. Otherwise it is estimated.
        background: Everyday activity without any gesture, in the first recording's wearing.
        general: The recordings come from other people than the wearer. `Model.learn` then takes
            them as a start for a personal model, not as the wearer's own past.
        axes: The negative and the positive gesture of each axis, such as ``{"bend": ("flexion",
            "extension"), "grip": (None, "fist")}``. A label such as ``"flexion+fist"`` means both
            at once. Without this, the recordings' ``targets`` become the axes.
        progress: Show bars on long work.
    """
    state = fit_state(recordings, recipe, settings, angles, background, general, progress, axes)
    return Model(**vars(state))


def load_model(path: str | PathLike[str]) -> Model:
    """Open what `Model.save` wrote, or a shipped model by name, such as ``"myo-general"``."""
    return Model(**vars(read_state(path)))


@dataclass(frozen=True)
class AdaptationResult:
    """What came of learning.

    Attributes:
        model: The new one. If nothing was learnt, it decides as the old one does.
        calibration: How the band sat in the recording.
        movements: How many of each gesture were learnt from.
    """

    model: Model
    calibration: Calibration
    movements: dict[str, int]


def adapt(
    model: Model,
    recording: Recording,
    calibration: Calibration | None = None,
    background: Iterable[Recording] | Recording | None = None,
    equal_use: bool = False,
) -> AdaptationResult:
    """`Model.learn`, with an account of what was learnt."""
    equal_use = check_flag("equal_use", equal_use)
    try:
        return AdaptationResult(*learn(model, recording, calibration, background, equal_use))
    except MemoryError as error:
        raise EmgOrientError(
            "There is not enough memory to learn. Close other programs, or split the recording "
            "and learn from one part at a time."
        ) from error
