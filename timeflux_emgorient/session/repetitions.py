"""Cueing one repetition after another, and a verdict on each as soon as it is made."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST, is_rest
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation import active_segments
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction, fill_missing, log_amplitudes
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.recognition.windows import Windows
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.sequencer import CueSequencer, CueStep

ALIKE = 0.2
"""The RMS difference of two patterns below which they pass for one gesture."""
UNUSABLE = ("no_signal", "still")
"""Verdicts on repetitions from which there is nothing to learn."""


class PlannedCue(NamedTuple):
    """One cue to give. ``number`` is the caller's."""

    number: int
    gesture: str
    seconds: float


class Repetition(NamedTuple):
    """What the wearer did for one cue, from the rest before it.

    Attributes:
        samples: ``(n, channels)``, without those that hold NaN.
        labels: ``(n,)`` nothing, rest, and then the gesture.
        cued: The time of the gesture's cue, in nanoseconds.
    """

    cue: PlannedCue
    samples: Array
    labels: Array
    cued: int


class RepetitionCues:
    """Cues rest and then a gesture, for each in a queue. Its only clock is the samples' time.

    Args:
        planned: What to cue. More may join `queue` at any time.
        rest: Seconds before each gesture.
        preview: Whether a rest tells what comes next.

    Attributes:
        queue: The one under way, and those to come.
        cued: The time of the gesture's cue while that is in force, and otherwise None.
    """

    def __init__(self, planned: Iterable[PlannedCue], rest: float, preview: bool = True) -> None:
        self.queue = deque(planned)
        self._rest, self._preview = rest, preview
        self.restart()

    def restart(self) -> None:
        """Drop the repetition under way. The first in the queue is cued with the next samples."""
        self.cued: int | None = None
        self._cues = CueSequencer()
        self._parts: list[tuple[Array, Array]] = []

    def push(self, times: Array, samples: Array) -> tuple[list[Event], Repetition | None]:
        """Take ``(n, channels)`` samples at ``(n,)`` nanoseconds. Returns cues, and any result."""
        if not self.queue:
            return [], None
        cues, whole, done = self._cues, np.isfinite(samples).all(axis=1), None
        cues.push(times / 1e9)
        self._parts.append((samples[whole], cues.labels(times[whole] / 1e9).astype(object)))
        if not cues.over:
            return [], None
        if cues.queue:
            self.cued = int(times[-1])
            return [cues.give()], None
        if self.cued is not None:
            samples, labels = map(np.concatenate, zip(*self._parts, strict=True))
            done = Repetition(self.queue.popleft(), samples, labels, self.cued)
            self.cued, self._parts = None, []
        if not self.queue:
            self.restart()
            return [Event(CUE + REST)], done
        rest, cue = CueStep.of(REST, self._rest), self.queue[0]
        cues.queue.append(rest if self._preview else rest._replace(details={"next": None}))
        cues.queue.append(CueStep.of(cue.gesture, cue.seconds))
        return [cues.give()], done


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

    def judge(self, repetition: Repetition) -> RepetitionVerdict:
        """Judge a repetition, and remember it in place of any earlier try."""
        self._patterns.pop(repetition.cue.number, None)
        band, extractor = self._band, self._band.extractor
        if len(repetition.samples) < band.recipe.window * band.rate + 1:
            return RepetitionVerdict("no_signal")
        recording = Recording(repetition.samples, band.rate, repetition.labels)
        windows = Windows.of(recording, band.recipe.front_end(band.channels, band.rate))
        spans = {is_rest(label): windows.inside(span) for label, span in recording.trials()}
        before, during = (spans.get(resting, windows.features[:0]) for resting in (True, False))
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
        return self._compare(
            repetition.cue.number, repetition.cue.gesture, self._pattern(profiles.mean(0))
        )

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
