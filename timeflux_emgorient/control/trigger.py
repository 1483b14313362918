"""From windows to one start and one end for each movement."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control import doubts
from timeflux_emgorient.control.movements import GLANCE_SECONDS, Movements, windows_in
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.control.templates import Distances, Templates
from timeflux_emgorient.control.waking import Move, Waking
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import check_number
from timeflux_emgorient.orientation.corrector import AS_TRAINED, Span
from timeflux_emgorient.orientation.rivals import Rivals

BURST_TOLERANCE = 2.75
"""The doubt below which a burst starts a gesture, at the middle sensitivity."""
HOLD_SECONDS, HOLD_TOLERANCE, HOLD_GROWTH = (0.4, 1.3), -0.05, 1.15
"""A gesture that is held without a burst, as on a slow onset, has the second as its tolerance at
the first of these times. The tolerance grows by the third each second, until the second time."""
CHAIN_TOLERANCE = 0.4
"""Added when it follows straight on another gesture, which shows that the wearer means it."""
SENSITIVITY_RANGE = 0.8
"""From sensitivity 0 to 1 the tolerances change by this share."""
OPEN_SHARE, CLOSE_SHARE = 0.2, 0.3
"""Of the way from rest: to its peak for a gesture to start, and to its hold for it to go on."""
QUIET_SHARE, WAKE_BUSY, WAKE_TOLERANCE = 0.2, 2.0, 3.3
"""A false wake lets in much more. So its burst must start below this share of the way to its peak,
and other activity weighs more by the second. That leaves room for a wider tolerance."""
RISE_SECONDS, LONGER_RISE_SECONDS = 1.0, 3.0
BUSY_SECONDS = 11.0
"""The time constant of the memory of other activity."""
LETTING_GO_SECONDS = 0.5
REST_SECONDS, LOST_SECONDS = 0.15, 1.5
"""A gesture ends after this much rest, or this much more of anything else than of itself."""
LOST_DISTANCE = 1.0
BLANK_SECONDS = 0.5
"""A gesture outlasts this long a loss of signal, or one dropout would make two commands."""
CHECK_SECONDS = 0.2
"""While the classifier sees the gesture in progress, its distance is checked only this often."""
LEAST_SCORE, DISTANCE_VOTE = 1e-3, 5.0
"""A movement is taken for the class with the highest mean log score, less this many times the log
of its distance."""


class Guess(NamedTuple):
    """The gesture that the latest windows look most like."""

    gesture: int
    is_rest: bool
    odds: float
    distances: Distances


def _as_shares(scores: list[float]) -> list[float]:
    """Scores that each run from 0 to 1 on their own, as an SVM's do, as shares of their odds."""
    odds = [score / (max(1 - score, 0) + LEAST_SCORE) for score in scores]
    total = sum(odds)
    return [it / total for it in odds]


class Trigger:
    """Decides once for each movement, one gesture at a time. `Model.trigger` makes one.

    Args:
        movements: The model's.
        extractor: What the corrected features are.
        step: Seconds from one window to the next.
        sensitivity: From 0, for the fewest false starts, to 1, for the fewest misses.
        wake: See `Waking`.
        sleep_after: See `Waking`.
    """

    def __init__(
        self,
        movements: Movements,
        extractor: FeatureSet,
        step: float,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
    ) -> None:
        self._extractor, self._step = extractor, step
        self._channels, self._active = movements.reference.layout.channels, movements.active
        self._rest = movements.rest
        self.sensitivity = sensitivity
        self._waking = Waking(movements, wake, sleep_after)
        self._strength = Strength(movements, extractor)
        self._templates = Templates(movements, AS_TRAINED)
        self._rivals = Rivals(movements.reference)
        glance = windows_in(GLANCE_SECONDS, step)
        self._recent: deque[tuple[Array, list[float]]] = deque(maxlen=glance)
        self._levels: deque[float] = deque(maxlen=windows_in(LONGER_RISE_SECONDS, step))
        self._rise, self._check = windows_in(RISE_SECONDS, step), windows_in(CHECK_SECONDS, step)
        self._rest_limit, self._lost_limit, self._blank_limit, self._first_hold = (
            windows_in(seconds, step)
            for seconds in (REST_SECONDS, LOST_SECONDS, BLANK_SECONDS, HOLD_SECONDS[0])
        )
        self._current: int | None = None
        self._age = self._lost = self._rested = 0
        self.interrupt()

    @property
    def sensitivity(self) -> float:
        """It may be changed at any time."""
        return self._sensitivity

    @sensitivity.setter
    def sensitivity(self, value: float) -> None:
        self._sensitivity = check_number("sensitivity", value, 0, 1)
        self._leniency = 1 + SENSITIVITY_RANGE * (self._sensitivity - 0.5)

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
        for features, conditions in spans:
            if conditions is not self._templates.conditions:
                self._templates.follow(conditions)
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
        self._recent.clear()
        self._levels.clear()
        self._candidate: int | None = None
        self._run = self._blank = 0
        self._busy, self._since_end = 0.0, math.inf
        self._burst_doubt = math.inf
        return self._waking.take(0)

    def _take(self, profile: Array, level: float, scores: list[float]) -> None:
        if math.isnan(level):
            self._blank += 1
            if self._blank >= self._blank_limit:
                self._end()
            return
        if not self._levels:  # A stream that opens in the middle of a gesture came from rest.
            self._levels.extend([min(level, self._templates.rest)] + [level] * self._glance)
        self._blank = 0
        self._levels.append(level)
        if sum(scores) > 1 + LEAST_SCORE:
            scores = _as_shares(scores)
        self._recent.append((profile, scores))
        if self._current is None:
            self._watch(level - self._templates.rest)
        else:
            self._follow(self._current, level - self._templates.rest, scores)

    @property
    def _glance(self) -> int:
        return self._recent.maxlen or 1

    def _watch(self, height: float) -> None:
        """One window without a gesture in progress, ``height`` over rest in log level."""
        weakest = self._templates.weakest
        self._since_end += self._step
        if self._try(self._guess() if height > OPEN_SHARE * weakest else None, height):
            return
        activity = min(max(height / weakest, 0), 1)
        self._busy += (activity - self._busy) * min(self._step / BUSY_SECONDS, 1)

    def _follow(self, k: int, height: float, scores: list[float]) -> None:
        """One window of the gesture ``k``."""
        templates = self._templates
        self._age += 1
        if not (self._lost or self._age % self._check == 0) and scores[k] == max(scores) > 0:
            self._candidate, self._rested = k, 0
        else:
            guess = self._guess()
            if self._try(guess, height):
                return
            near = guess.distances.holds[k] < LOST_DISTANCE * templates.slack[k]
            self._lost = max(self._lost + (-1 if near and self._candidate == k else 1), 0)
            self._rested = self._rested + 1 if guess.is_rest else 0
        if self._lost > self._lost_limit:
            self._end()
        elif self._rested >= self._rest_limit or height < CLOSE_SHARE * (
            templates.hold_levels[k] - templates.rest
        ):
            self._end()
            self._since_end, self._candidate = 0.0, None

    def _guess(self) -> Guess:
        profiles, scores = zip(*self._recent, strict=True)
        distances = self._templates.distances(sum(profiles[1:], profiles[0]) / len(profiles))
        logs = [
            math.log(math.prod([score + LEAST_SCORE for score in column])) / len(profiles)
            for column in zip(*scores, strict=True)
        ]
        votes = [
            log - DISTANCE_VOTE * math.log(distance)
            for log, distance in zip(logs, distances.peaks, strict=True)
        ]
        k = max(self._active, key=votes.__getitem__)
        odds = logs[k] - max(logs[:k] + logs[k + 1 :])
        return Guess(k, self._rest is not None and votes[self._rest] > votes[k], odds, distances)

    def _try(self, guess: Guess | None, height: float) -> bool:
        """Start the guessed gesture if there is little enough doubt of it."""
        k = None if guess is None or guess.is_rest else guess.gesture
        self._run = self._run + 1 if k == self._candidate else 0
        earlier, self._candidate, self._burst_doubt = self._burst_doubt, k, math.inf
        if guess is None or k is None or k == self._current:
            return False
        templates, distances = self._templates, guess.distances
        if height <= OPEN_SHARE * templates.spans[k]:
            return False
        levels = list(reversed(self._levels))
        growth = levels[0] - levels[min(self._glance, len(levels) - 1)]
        common = doubts.RISING * max(growth, 0) + doubts.BUSY * self._busy
        others = distances, templates.slack[k], guess.odds
        wakes = self._waking.awaits(k)
        if self._current is None or wakes:
            top, lowest = max(islice(levels, self._glance + 1)), min(islice(levels, self._rise))
            self._burst_doubt = (
                common
                + doubts.of_pattern(k, distances.peaks, distances.turned_peaks, *others)
                + doubts.of_burst(
                    templates.peak_levels[k] - top,
                    top - lowest,
                    top - min(levels),
                    templates.spans[k],
                )
                + doubts.JUST_ENDED * max(1 - self._since_end / LETTING_GO_SECONDS, 0)
            )
            # Two windows in a row must agree.
            doubt, tolerance = max(self._burst_doubt, earlier), BURST_TOLERANCE
            if wakes:
                from_quiet = lowest - templates.rest < QUIET_SHARE * templates.spans[k]
                doubt, tolerance = doubt + WAKE_BUSY * self._busy, WAKE_TOLERANCE * from_quiet
            if doubt < tolerance * self._leniency:
                return self._start(k)
        chained = self._current is not None
        if self._run < self._first_hold or (wakes and not chained):
            return False
        held = min(self._run * self._step, HOLD_SECONDS[1]) - HOLD_SECONDS[0]
        tolerance = HOLD_TOLERANCE + HOLD_GROWTH * held + CHAIN_TOLERANCE * chained
        doubt = (
            common
            + doubts.of_pattern(k, distances.holds, distances.turned_holds, *others)
            + doubts.of_hold(templates.hold_levels[k] - levels[0], growth)
        )
        return doubt < tolerance * self._leniency and self._start(k)

    def _start(self, k: int) -> bool:
        onset = np.mean([profile for profile, _ in self._recent], axis=0)
        if not self._rivals.allow(self._templates.conditions, onset, k):
            return False
        self._end()
        self._current, self._busy = k, 0.0
        self._age = self._lost = self._rested = 0
        confidence = sum(scores[k] for _, scores in self._recent) / len(self._recent)
        self._waking.start(k, confidence)
        return True

    def _end(self) -> None:
        if self._current is not None:
            self._current = None
            self._waking.end()
