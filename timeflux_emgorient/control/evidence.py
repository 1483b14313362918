"""What the detector sees of a movement: measures that have no unit, and hold nobody's gestures."""

import math
from collections import deque
from statistics import median

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_templates import DECISION_SECONDS, OnsetTemplates, windows_in
from timeflux_emgorient.control.templates import Templates
from timeflux_emgorient.orientation.corrector import AS_TRAINED

MEASURES = {
    # The pattern, as log distances and their differences.
    "distance": -1,
    "held, not setting in": 0,
    "lead over other gestures": 1,
    "lead over turned gestures": 1,
    "lead over everyday activity": 1,
    "angle": -1,
    "lead in angle": 1,
    "lead in angle over an even ring": 1,
    "classifier's odds": 1,
    "classifier's odds over rest": 1,
    "lead in votes": 1,
    "time as the candidate": 1,
    # The log level, beside the gesture's.
    "share of its peak": 1,
    "share of its hold": 1,
    "top over its peak": 1,
    "level over its hold": 1,
    "its peak over rest": 0,
    "its peak beside the others": 0,
    "rise as a share of its peak": 0,
    # The course of the log level.
    "rise in 1 s": 0,
    "rise in 3 s": 0,
    "growth in 0.25 s": 0,
    "growth in 0.1 s": 0,
    "fall in 0.6 s": 0,
    "fall in 2 s": 0,
    "range in 0.75 s": 0,
    "lowest in 1 s": -1,
    "lowest in 3 s": -1,
    "mean from 2 to 0.6 s ago": 0,
    # What the arm did lately, outside gestures, and just now.
    "activity": -1,
    "unbroken for 1 s": -1,
    "unbroken for 3 s": -1,
    "after another gesture": -1,
    # How well the gesture is known.
    "band put on again": 0,
    "not shown since": 0,
    "repetitions": 0,
    "seconds of training": 0,
}
"""In order. With 1, more of a measure may only speak for a gesture; with -1, only against it."""

LOOK_BACK_SECONDS = {
    "BRIEF": 0.1,
    "FALL": 0.6,
    "RANGE": 0.75,
    "RISE": 1.0,
    "EARLIER": 2.0,
    "HISTORY": 3.0,
}
MOVING_SHARE = 0.12
"""Below this share of the way from rest to the weakest peak, no gesture is looked for."""
LEAST_SCORE = 1e-3
SCORE_VOTE, DISTANCE_VOTE, ANGLE_VOTE = 0.7, 1.4, 2.2
"""Weights of the logs that name a movement. The angle tells most when training was short."""
RUN_UNIT_SECONDS, LONGEST_RUN_SECONDS = 0.05, 2.0
ACTIVITY_SECONDS = 10.0
"""The time constant of the memory of other activity."""
LETTING_GO_SECONDS = 1.0
"""After a gesture, the opposite muscles bring the hand back for up to this long."""
FAR = 20.0
"""Stands in for the log distance to a rival that does not exist."""
MOST_REPETITIONS, TRAINING_SECONDS = 4, (0.3, 20.0)


def _as_shares(scores: list[float]) -> list[float]:
    """Scores that each run from 0 to 1 on their own, as an SVM's do, as shares of their odds."""
    odds = [score / (max(1 - score, 0) + LEAST_SCORE) for score in scores]
    total = sum(odds)
    return [it / total for it in odds]


class Evidence:
    """Remembers the latest windows of one stream. `push` each, and `weigh` before `measures`.

    Args:
        movements: The model's.
        step: Seconds from one window to the next.

    Attributes:
        current: The gesture in progress. Its windows do not count as other activity.
        candidate: The gesture that the movement looked most like when it was last weighed.
        profile: ``(size,)`` the mean of the latest windows when they were last weighed.
        height: The log level of the latest window over rest.
    """

    def __init__(self, movements: OnsetTemplates, step: float) -> None:
        self.templates = Templates(movements, AS_TRAINED)
        self._step, self._active, self._rest = step, movements.active, movements.rest
        self._decision_length = windows_in(DECISION_SECONDS, step)
        self._spans = [windows_in(seconds, step) for seconds in LOOK_BACK_SECONDS.values()]
        self._recent: deque[tuple[Array, list[float]]] = deque(maxlen=self._decision_length)
        self._averager = np.empty(0)
        self._pace = min(step / ACTIVITY_SECONDS, 1)
        self._practice = practice_measures(movements)
        self.forget()

    def forget(self) -> None:
        """Begin again, as at the start of a stream."""
        self._recent.clear()
        self._levels: list[float] = []  # The newest first.
        self.current: int | None = None
        self.candidate: int | None = None
        self._last: int | None = None
        self.height = self._run = self._letting_go = 0.0
        self._activity = self._unbroken = self._long_unbroken = 0.0

    @property
    def moving(self) -> bool:
        """Whether the arm is far enough from rest to be making a gesture, once enough is seen."""
        enough = len(self._recent) == self._decision_length
        return enough and self.height > MOVING_SHARE * self.templates.weakest

    def push(self, profile: Array, level: float, scores: list[float]) -> None:
        """Take the next window: its corrected ``(size,)`` profile, log level, and class scores."""
        levels, templates = self._levels, self.templates
        if levels:
            levels.insert(0, level)
            levels.pop()
        else:
            levels += [level] * (max(self._spans[-1], self._decision_length) + 1)
        self._recent.append(
            (profile, _as_shares(scores) if sum(scores) > 1 + LEAST_SCORE else scores)
        )
        self.height = level - templates.rest
        self._run = min(self._run + self._step, LONGEST_RUN_SECONDS)
        if not self.moving:
            self.candidate = None
        if self.current is not None:
            self._last, self._letting_go = self.current, 1.0
            return
        self._letting_go = max(self._letting_go - self._step / LETTING_GO_SECONDS, 0)
        pace, (*_, rise, _, history) = self._pace, self._spans
        self._activity += pace * (self._share(level) - self._activity)
        self._unbroken += pace * (self._share(min(levels[:rise])) - self._unbroken)
        self._long_unbroken += pace * (self._share(min(levels[:history])) - self._long_unbroken)

    def weigh(self) -> None:
        """Compare the latest windows with every gesture, and choose the `candidate`."""
        profiles, scores = zip(*self._recent, strict=True)
        if len(profiles) != len(self._averager):
            self._averager = np.full(len(profiles), 1 / len(profiles))
        self.profile = self._averager.dot(profiles)
        found = self._distances = self.templates.distances(self.profile, logs=True)
        self._angles = self.templates.log_angles(self.profile)
        self._log_scores = self._averager.dot(np.log(np.add(scores, LEAST_SCORE))).tolist()
        self._votes = [
            SCORE_VOTE * score - DISTANCE_VOTE * (peak + hold) - ANGLE_VOTE * angle
            for score, peak, hold, angle in zip(
                self._log_scores, found.peaks, found.holds, self._angles[:-1], strict=True
            )
        ]
        k = max(self._active, key=self._votes.__getitem__) if self.moving else None
        if k != self.candidate:
            self.candidate, self._run = k, 0.0

    def confidence(self, k: int) -> float:
        """The classifier's mean score for a class in the latest windows."""
        return sum(scores[k] for _, scores in self._recent) / len(self._recent)

    def measures(self, k: int) -> list[float]:
        """`MEASURES` of the movement, taken for the gesture ``k``."""
        return [*self._pattern(k), *self._course(k), *self._setting(k)]

    def _share(self, level: float) -> float:
        return min(max((level - self.templates.rest) / self.templates.typical, 0), 1)

    def _pattern(self, k: int) -> list[float]:
        (peaks, holds, *turned, background), angles = self._distances, self._angles
        scores, votes, others = self._log_scores, self._votes, self.templates.others[k]
        own, floor = min(peaks[k], holds[k]), math.log(LEAST_SCORE)
        return [
            own,
            peaks[k] - holds[k],
            min([min(peaks[j], holds[j]) for j in others], default=FAR) - own,
            min(turned) - own,
            min(background, FAR) - own,
            angles[k],
            min([angles[j] for j in others], default=FAR) - angles[k],
            angles[-1] - angles[k],
            scores[k] - max([scores[j] for j in others], default=floor),
            scores[k] - (floor if self._rest is None else scores[self._rest]),
            votes[k] - max([votes[j] for j in others], default=votes[k] - FAR),
            math.log1p(self._run / RUN_UNIT_SECONDS) if k == self.candidate else 0,
        ]

    def _course(self, k: int) -> list[float]:
        levels, templates = self._levels, self.templates
        brief, fall, swing, rise, earlier, history = self._spans
        level, rest, span, typical = (
            levels[0],
            templates.rest,
            templates.spans[k],
            templates.typical,
        )
        top, low, lower = (
            max(levels[: self._decision_length + 1]),
            min(levels[:rise]),
            min(levels[:history]),
        )
        before = levels[fall : max(earlier, fall + 1)]
        return [
            self.height / span,
            self.height / templates.hold_spans[k],
            top - templates.peak_levels[k],
            level - templates.hold_levels[k],
            span,
            math.log(span / typical),
            (top - low) / span,
            top - low,
            top - lower,
            level - levels[self._decision_length],
            level - levels[brief],
            max(levels[:fall]) - level,
            max(levels[:earlier]) - level,
            max(levels[:swing]) - min(levels[:swing]),
            (low - rest) / typical,
            (lower - rest) / typical,
            (sum(before) / len(before) - rest) / typical,
        ]

    def _setting(self, k: int) -> list[float]:
        conditions = self.templates.conditions
        return [
            self._activity,
            self._unbroken,
            self._long_unbroken,
            self._letting_go * (k != self._last),
            conditions.reworn,
            conditions.reworn and (conditions.shown is None or not conditions.shown[k]),
            *self._practice,
        ]


def practice_measures(movements: OnsetTemplates) -> list[float]:
    """The last two `MEASURES`."""
    repetitions, seconds = (median(it[movements.active]) for it in movements.practice.T)
    return [
        math.log(min(max(repetitions, 1), MOST_REPETITIONS)),
        math.log(min(max(seconds, TRAINING_SECONDS[0]), TRAINING_SECONDS[1])),
    ]
