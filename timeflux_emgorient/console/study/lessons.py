"""What the console learns from. These take seconds, and run in another process."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.io.reading import read_recording
from timeflux_emgorient.live.enrolment import starting_model
from timeflux_emgorient.live.studies import LEAST_SECONDS, Study, from_scratch
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.recognition.learning import Lesson, study
from timeflux_emgorient.recognition.loading import load_model
from timeflux_emgorient.recognition.model import Model
from timeflux_emgorient.recording import Recording

GENERAL = "myo-general"
LEAST_CONFIDENCE = 0.25
"""Of its calibration. Eight people new to it gave 0.36 or more, and the simulated arm 0.13."""


def first_model(recording: Recording, background: Recording | None) -> Lesson:
    """A personal model. It starts from the general one, if that recognises this arm and band."""
    general = starting_model(load_model(GENERAL), list(dict(recording.trials())))
    if general is not None and general.band.fits(recording.channels, recording.rate):
        with suppress(CalibrationError):
            lesson = study(general, recording, None, background)
            found = lesson.calibration
            doubted = found.doubt or found.swapped or found.confidence < LEAST_CONFIDENCE
            if not doubted and len(lesson.movements) == len(lesson.model.gestures):
                return lesson
    return from_scratch(recording, background)


def further_model(
    model: Model,
    calibration: Calibration,
    recording: Recording | None,
    background: Recording | None,
) -> Lesson:
    """A model that knows more repetitions, more gestures or everyday activity."""
    if recording is None:
        assert background is not None
        # There must be a recording, and one so short teaches no gesture.
        opening = background.samples[: round(LEAST_SECONDS * background.rate)]
        recording = Recording(opening, background.rate)
    return study(model, recording, calibration, background)


def days_model(
    model: Model, calibration: Calibration, tests: Sequence[Path], use: Study | None
) -> Lesson:
    """A model that knows the day's tests by their cues, and its free use where it is sure.

    Args:
        model: The one in force.
        calibration: The one in force.
        tests: Recordings, each with its calibration beside it.
        use: Since that calibration.
    """
    movements: Counter[str] = Counter()
    for path in tests:
        worn = load_calibration(calibration_beside(path))
        if worn.position in (None, model.reference.position):  # Else it tested a replaced model.
            lesson = study(model, read_recording(path), worn)
            model, movements = lesson.model, movements + Counter(lesson.movements)
    if use is not None and (lesson := replace(use, model=model).run()).movements:
        model, movements = lesson.model, movements + Counter(lesson.movements)
    return Lesson(model, calibration, dict(movements))


def calibration_beside(recording: Path) -> Path:
    """The file that says how the band sat in a recording."""
    return recording.with_suffix(".calibration.json")
