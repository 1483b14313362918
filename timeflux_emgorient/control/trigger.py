"""From windows to one start and one end for each movement."""

import math
from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.detector import Detector
from timeflux_emgorient.control.evidence import Evidence
from timeflux_emgorient.control.onset_templates import OnsetTemplates, windows_in
from timeflux_emgorient.control.rivals import Rivals
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.control.waking import Move, Waking
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import check_number
from timeflux_emgorient.orientation.corrector import Span

SENSITIVITY_RANGE = 5.0
"""From sensitivity 0 to 1, the log odds that a start needs fall by this much."""
WAKE_ODDS = 0.5
"""A false wake lets in much more, so it needs this much higher log odds."""
END_SECONDS = 0.1
"""A gesture ends when it has seemed to be over for this long."""
BLANK_SECONDS = 0.5
"""A gesture outlasts this long a loss of signal, or one dropout would make two commands."""
CHECK_SECONDS = 0.2
"""While the classifier sees the gesture in progress, the detector is asked only this often."""


class Trigger:
    """Decides once for each movement, one gesture at a time. `Model.trigger` makes one.

    Args:
        movements: The model's.
        detector: The model's.
        extractor: What the corrected features are.
        step: Seconds from one window to the next.
        sensitivity: From 0, for the fewest false starts, to 1, for the fewest misses.
        wake: See `Waking`.
        sleep_after: See `Waking`.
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
    ) -> None:
        self._detector, self._extractor, self._step = detector, extractor, step
        self._channels = movements.reference.layout.channels
        self.sensitivity = sensitivity
        self._waking = Waking(movements, wake, sleep_after)
        self._strength = Strength(movements, extractor)
        self._evidence = Evidence(movements, step)
        self._rivals = Rivals(movements.reference, self._evidence.templates)
        self._end_limit, self._blank_limit, self._check = (
            windows_in(seconds, step) for seconds in (END_SECONDS, BLANK_SECONDS, CHECK_SECONDS)
        )
        self._age = self._over = self._blank = 0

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

    def push(self, spans: Sequence[Span], scores: Array) -> tuple[list[Move], Array]:
        """Take the corrected features of the next ``n`` windows, and their scores.

        Returns:
            The moves, and ``(n, gestures)`` the strength of the gesture in progress.
        """
        moves: list[Move] = []
        strengths, row, waking = np.zeros(scores.shape), 0, self._waking
        templates = self._evidence.templates
        for features, conditions in spans:
            if conditions is not templates.conditions:
                templates.follow(conditions)
            profiles = self._extractor.profile(features)
            for at in range(len(profiles)):
                profile = profiles[at]
                logs = profile[: self._channels].tolist()
                self._take(profile, sum(logs) / self._channels, scores[row].tolist())
                waking.elapse(self._step)
                if waking.moves:
                    moves += waking.take(row)
                if (k := waking.started) is not None:
                    strengths[row, k] = self._strength.of_logs(logs, conditions.effort, k)
                row += 1
        return moves, strengths

    def interrupt(self) -> list[Move]:
        """End the gesture in progress, and forget the movement."""
        self._end()
        self._evidence.forget()
        self._blank = 0
        return self._waking.take(0)

    def _take(self, profile: Array, level: float, scores: list[float]) -> None:
        if math.isnan(level):
            self._blank += 1
            if self._blank >= self._blank_limit:
                self._end()
            return
        self._blank, evidence = 0, self._evidence
        evidence.push(profile, level, scores)
        if evidence.current is not None:
            self._follow(evidence.current, scores)
        elif evidence.moving:
            evidence.weigh()
            self._try_candidate()

    def _follow(self, k: int, scores: list[float]) -> None:
        """One window of the gesture ``k``."""
        evidence = self._evidence
        self._age = (self._age + 1) % self._check
        if self._age and not self._over and evidence.candidate == k and scores[k] == max(scores):
            return
        evidence.weigh()
        if self._try_candidate():
            return
        going_on = self._detector.hold.odds(evidence.measures(k)) > 0
        self._over = 0 if going_on else self._over + 1
        if self._over >= self._end_limit:
            self._end()

    def _try_candidate(self) -> bool:
        """Start the gesture that the movement looks most like, if its odds are high enough."""
        evidence = self._evidence
        if (k := evidence.candidate) is None or k == evidence.current:
            return False
        least = self._least_odds + WAKE_ODDS * self._waking.awaits(k)
        if self._detector.start.odds(evidence.measures(k)) <= least:
            return False
        if not self._rivals.allow(evidence.profile, k):
            return False
        self._end()
        evidence.current, self._age, self._over = k, 0, 0
        self._waking.start(k, evidence.confidence(k))
        return True

    def _end(self) -> None:
        if self._evidence.current is not None:
            self._evidence.current = None
            self._waking.end()
