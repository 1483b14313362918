"""What the console learns from. These take seconds, and run in another process."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from timeflux_emgorient.io.reading import read_recording
from timeflux_emgorient.model import AdaptationResult, Model, adapt
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.adaptation_jobs import LEAST_SECONDS, AdaptationJob


def further_model(
    model: Model,
    calibration: Calibration,
    recording: Recording | None,
    background: Recording | None,
) -> AdaptationResult:
    """A model that knows more repetitions, more gestures or everyday activity."""
    if recording is None:
        assert background is not None
        # There must be a recording, and one so short teaches no gesture.
        opening = background.samples[: round(LEAST_SECONDS * background.rate)]
        recording = Recording(opening, background.rate)
    return adapt(model, recording, calibration, background)


def days_model(
    model: Model, calibration: Calibration, tests: Sequence[Path], use: AdaptationJob | None
) -> AdaptationResult:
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
            lesson = adapt(model, read_recording(path), worn)
            model, movements = lesson.model, movements + Counter(lesson.movements)
    if use is not None and (lesson := replace(use, model=model).run()).movements:
        model, movements = lesson.model, movements + Counter(lesson.movements)
    return AdaptationResult(model, calibration, dict(movements))


def calibration_beside(recording: Path) -> Path:
    """The file that says how the band sat in a recording."""
    return recording.with_suffix(".calibration.json")
