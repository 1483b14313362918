"""A verdict on each repetition, as soon as it is made."""

from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation import active_segments
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction, fill_missing, log_amplitudes
from timeflux_emgorient.recognition.band import Band
from timeflux_emgorient.recognition.windows import Windows
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.repetitions import Repetition

ALIKE = 0.2
"""The RMS difference of two patterns below which they pass for one gesture."""
UNUSABLE = ("no_signal", "still")
"""Verdicts on repetitions from which there is nothing to learn."""


class RepetitionVerdict(NamedTuple):
    """``good``, ``no_signal``, ``still``, ``weak``, or ``alike`` with the gesture it is like."""

    kind: str
    like: str | None = None


class Judge:
    """Compares each repetition with the rest before it, and with the other gestures.

    Args:
        band: How to read the samples.
        model: A personal model on that band, whose gestures also count as others.
        calibration: How the band sits, for that model.
    """

    def __init__(
        self, band: Band, model: Model | None = None, calibration: Calibration | None = None
    ) -> None:
        self._band = band
        self._patterns: dict[int, tuple[str, Array]] = {}
        self._turn: Correction | None = None
        if model is not None and calibration is not None:
            layout = band.extractor.layout
            self._turn = Correction(calibration.orientation, layout, layout)
            for k in model.reference.active:
                self._patterns[-1 - k] = model.gestures[k], self._pattern(model.reference.means[k])

    def judge(self, take: Repetition) -> RepetitionVerdict:
        """Judge a repetition, and remember it in place of any earlier try."""
        self._patterns.pop(take.ask.number, None)
        band, extractor = self._band, self._band.extractor
        if len(take.samples) < band.recipe.window * band.rate + 1:
            return RepetitionVerdict("no_signal")
        recording = Recording(take.samples, band.rate, take.labels)
        windows = Windows.of(recording, band.recipe.front_end(band.channels, band.rate))
        shown = {is_rest(label): windows.inside(span) for label, span in recording.trials()}
        before, during = (shown.get(resting, windows.features[:0]) for resting in (True, False))
        rest, logs = log_amplitudes(before, extractor), log_amplitudes(during, extractor)
        rest, sound = rest[~np.isnan(rest).any(axis=1)], ~np.isnan(logs).any(axis=1)
        if not len(rest) or sound.sum() < active_segments.BURST_WINDOWS:
            return RepetitionVerdict("no_signal")
        logs, resting = logs[sound], active_segments.resting_amplitudes(rest, rest)
        made = active_segments.performed(logs, resting, None, band.step)
        activity = np.median(active_segments.activity(logs[made], resting))
        if activity < active_segments.CLEAR:
            still = activity < active_segments.FAINT or active_segments.is_still([logs], rest)
            return RepetitionVerdict("still" if still else "weak")
        features = fill_missing(during[sound][made], extractor.layout)
        profiles = extractor.profile(self._turn(features) if self._turn else features)
        return self._compare(take.ask.number, take.ask.gesture, self._pattern(profiles.mean(0)))

    def _pattern(self, profile: Array) -> Array:
        """A profile without its effort."""
        layout = self._band.extractor.profile_layout
        return np.asarray(profile - profile[: layout.channels].mean() * layout.level)

    def _compare(self, number: int, gesture: str, pattern: Array) -> RepetitionVerdict:
        others = [
            (float(np.sqrt(np.mean((pattern - other) ** 2))), name)
            for name, other in self._patterns.values()
            if name != gesture
        ]
        self._patterns[number] = gesture, pattern
        distance, name = min(others, default=(np.inf, ""))
        return RepetitionVerdict("alike", name) if distance < ALIKE else RepetitionVerdict("good")
