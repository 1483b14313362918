"""From windows to one start and one end for each movement."""

import math
from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.detector import Detector
from timeflux_emgorient.control.evidence import Evidence
from timeflux_emgorient.control.onset_templates import OnsetTemplates, windows_in
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.control.templates import Rivals
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, check_number, unknown_name
from timeflux_emgorient.events import Event, OpenGesture, Stamped
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.orientation.corrector import Span

SENSITIVITY_RANGE = 5.0
"""From sensitivity 0 to 1, the log odds that a start needs fall by this much."""
WAKE_ODDS = 0.5
"""A false wake lets in much more, so it needs this much higher log odds."""
END_SECONDS = 0.1
"""A gesture ends when it has seemed to be over for this long."""
BLANK_SECONDS = 0.5
"""A gesture outlasts this long a loss of signal, or one dropout would make two commands."""
CHECK_SECONDS = 0.25
"""While the classifier sees the gesture in progress, the detector is asked only this often."""


class Waking:
    """Whether gestures get out: always, or only between a wake and a sleep.

    Args:
        movements: The model's.
        wake: The gesture that wakes it and puts it to sleep, and is no command itself. With one,
            it starts asleep.
        sleep_after: Seconds without a gesture after which it sleeps again.

    Attributes:
        gesture: The class of ``wake``, or None.
        patience: ``sleep_after``, or infinity.
    """

    def __init__(
        self, movements: OnsetTemplates, wake: str | None, sleep_after: float | None
    ) -> None:
        names = movements.reference.gestures
        self.gesture = None if wake is None else find_gesture(str(wake), names)
        if wake is not None and self.gesture not in movements.active:
            raise unknown_name("wake gesture", wake, [names[k] for k in movements.active])
        if wake is None and sleep_after is not None:
            raise EmgOrientError("sleep_after needs a wake gesture. Name one, or leave it out.")
        self.patience = math.inf
        if sleep_after is not None:  # A little longer, or rounding would choose the window.
            self.patience = check_number("sleep_after", sleep_after, 0.1) + 1e-9
        self.awake = wake is None

    def toggle(self, confidence: float = 1.0) -> Event:
        """Wake, or go to sleep."""
        self.awake = not self.awake
        return Event("wake" if self.awake else "sleep", confidence=confidence)


class OnsetDetector:
    """Decides once for each movement, one gesture at a time. A model makes one.

    Args:
        movements: The model's.
        detector: The model's.
        extractor: What the corrected features are.
        step: Seconds from one window to the next.
        sensitivity: From 0, for the fewest false starts, to 1, for the fewest misses.
        wake: See `Waking`.
        sleep_after: See `Waking`.
        ticks: Units of time in a second.

    Attributes:
        strengths: ``(n, gestures)`` in the last push: that of the gesture in progress, and 0 for
            the others.
        open: The gesture whose ``start`` has gone out, and whose ``end`` has not.
    """

    def __init__(
        self,
        movements: OnsetTemplates,
        detector: Detector,
        extractor: FeatureSet,
        step: float,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
        ticks: float = 1e9,
    ) -> None:
        self._detector, self._extractor, self._step = detector, extractor, step
        self._channels = movements.reference.layout.channels
        self._names = movements.reference.gestures
        self.sensitivity = sensitivity
        self._waking = Waking(movements, wake, sleep_after)
        self._strength = Strength(movements, extractor)
        self._evidence = Evidence(movements, step)
        self._rivals = Rivals(movements.reference, self._evidence.templates)
        self._end_limit, self._blank_limit, self._check = (
            windows_in(seconds, step) for seconds in (END_SECONDS, BLANK_SECONDS, CHECK_SECONDS)
        )
        self._age = self._over = self._blank = 0
        self._quiet = 0.0
        self._events: list[Stamped] = []
        self.open, self.strengths = OpenGesture(ticks), np.zeros((1, len(self._names)))

    @property
    def sensitivity(self) -> float:
        """It may be changed at any time."""
        return self._sensitivity

    @sensitivity.setter
    def sensitivity(self, value: float) -> None:
        self._sensitivity = check_number("sensitivity", value, 0, 1)
        self._least_odds = SENSITIVITY_RANGE * (0.5 - self._sensitivity)

    @property
    def awake(self) -> bool:
        """Always true without a wake gesture."""
        return self._waking.awake

    @awake.setter
    def awake(self, awake: bool) -> None:
        self._waking.awake = awake

    @property
    def wake(self) -> str:
        """The name of the wake gesture; empty without one."""
        return "" if self._waking.gesture is None else self._names[self._waking.gesture]

    def push(self, times: Array, spans: Sequence[Span], scores: Array) -> None:
        """Take the ``(n,)`` times of the next windows, their corrected features and scores."""
        self.strengths, row = np.zeros(scores.shape), 0
        evidence, waking, stamps = self._evidence, self._waking, times.tolist()
        for features, conditions in spans:
            if conditions is not evidence.templates.conditions:
                evidence.templates.follow(conditions)
            profiles = self._extractor.profile(features)
            for at in range(len(profiles)):
                profile, time = profiles[at], stamps[row]
                logs = profile[: self._channels].tolist()
                self._see(time, profile, sum(logs) / self._channels, scores[row].tolist())
                if (k := evidence.current) is not None:
                    if self.open.name is not None:
                        self.strengths[row, k] = self._strength.of_logs(logs, conditions.effort, k)
                elif waking.awake:
                    self._quiet += self._step
                    if self._quiet > waking.patience:
                        self._events.append((time, waking.toggle()))
                row += 1

    def take(self) -> list[Stamped]:
        """The events since the last call, each at the time of the window that decided it."""
        events, self._events = self._events, []
        return events

    def interrupt(self, time: int, reason: str | None = None) -> None:
        """End the gesture in progress, and forget the movement."""
        self._end(time, reason)
        self._evidence.forget()
        self._blank, self.strengths = 0, np.zeros((1, len(self._names)))

    def _see(self, time: int, profile: Array, level: float, scores: list[float]) -> None:
        if math.isnan(level):
            self._blank += 1
            if self._blank >= self._blank_limit:
                self._end(time)
            return
        self._blank, evidence = 0, self._evidence
        evidence.push(profile, level, scores)
        if evidence.current is not None:
            self._follow(time, evidence.current, scores)
        elif evidence.moving:
            evidence.weigh()
            self._try_candidate(time)

    def _follow(self, time: int, k: int, scores: list[float]) -> None:
        """One window of the gesture ``k``."""
        evidence = self._evidence
        self._age = (self._age + 1) % self._check
        if self._age and not self._over and evidence.candidate == k and scores[k] == max(scores):
            return
        evidence.weigh()
        if self._try_candidate(time):
            return
        going_on = self._detector.hold.odds(evidence.measures(k)) > 0
        self._over = 0 if going_on else self._over + 1
        if self._over >= self._end_limit:
            self._end(time)

    def _try_candidate(self, time: int) -> bool:
        """Start the gesture that the movement looks most like, if its odds are high enough."""
        evidence, waking = self._evidence, self._waking
        if (k := evidence.candidate) is None or k == evidence.current:
            return False
        least = self._least_odds + WAKE_ODDS * (k == waking.gesture and not waking.awake)
        if self._detector.start.odds(evidence.measures(k)) <= least:
            return False
        if not self._rivals.allow(evidence.profile, k):
            return False
        self._end(time)
        evidence.current, self._age, self._over, self._quiet = k, 0, 0, 0.0
        if k == waking.gesture:
            self._events.append((time, waking.toggle(evidence.confidence(k))))
        elif waking.awake:
            self._events.append(self.open.start(time, self._names[k], evidence.confidence(k)))
        return True

    def _end(self, time: int, reason: str | None = None) -> None:
        self._evidence.current = None
        self._events += self.open.end(time, reason)
