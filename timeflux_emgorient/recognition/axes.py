"""Axes from gestures: signed, bounded, proportional, still at rest, and several at once."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, product
from operator import mul
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.control.strength import LEAST_SPAN
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import find_gesture, is_rest, members_of
from timeflux_emgorient.orientation.corrector import AS_TRAINED, Conditions, Span
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.spread import diagonal
from timeflux_emgorient.recognition.class_statistics import ClassStatistics
from timeflux_emgorient.recognition.combinations import balance_weights, guess
from timeflux_emgorient.recognition.student import REWORN_BETWEEN, StudentClassifier

AxisGestures = Mapping[str, tuple[str | None, str | None]]
"""The gesture that moves each axis towards -1, and the one towards 1."""
AxisDecoder = Callable[[Sequence[Span], Array], Array]
"""From corrected features and their ``(n, gestures)`` scores to ``(n, axes)``, for one stream."""

MOST_AXES = 8
MOST_GUESSES = 32
"""Three gestures at once are guessed only if that makes no more combinations than this."""
OWN_SHARE, SHRINKAGE = 0.75, 1.0
"""As in `StudentClassifier`. Guesses are rough, so they are compared with broad classes."""
GAIN_SPREAD, VALUE_SPREAD = 0.12, 0.1
"""Standard deviations from trial to trial that no window is long enough to remove: of a channel's
log gain, and of each value of a profile."""
GUESSED_PRIORS = {2: 2.7, 3: 0.27}
"""By their number of gestures: what all such combinations share, beside 1 for a single gesture."""
GENTLE_POWER = 12
"""A guess's prior falls as this power of a strength below 1. A gentle gesture has a flatter pattern
than a firm one, and would otherwise pass for two."""
RECORDED_PRIOR = 1.5
"""That of each recorded combination, whose trials differ more than those of a single gesture."""
GUESS_SHARE = 0.25
"""A recorded combination has few trials, so its broad class lies this far towards the guess."""
SURE = 0.9
"""From this score, a class that beats the guesses that add to it is compared with no others."""
AT_REST = 0.5
"""From this score for rest, nothing moves."""
TRAINED_SIZE, LEAST_STRENGTH, CURVE = 0.8, 0.04, 0.6
"""An axis is 0 up to the second strength, and rises by this power to the first at a strength of 1.
That leaves room to press harder."""
MOST_IMBALANCE = 0.4
"""The log gain by which one axis of a combination can differ from the whole."""


def check_axes(axes: object, gestures: Sequence[str]) -> AxisGestures:
    """The axes with each gesture as the model spells it, or an error."""
    example = "axes={'bend': ('flexion', 'extension'), 'grip': (None, 'fist')}"
    if not isinstance(axes, Mapping) or len(axes) > MOST_AXES:
        raise EmgOrientError(f"Give up to {MOST_AXES} axes by name, as in {example}.")
    checked, used = {}, dict[str, str]()
    for name, ends in axes.items():
        if not (isinstance(name, str) and name.strip()):
            raise EmgOrientError(f"An axis needs a name, not {name!r}. Give it as in {example}.")
        if not isinstance(ends, list | tuple) or len(ends) != 2 or not any(ends):
            raise EmgOrientError(
                f"The axis {name!r} needs a negative and a positive gesture, of which one may be "
                f"None, not {ends!r}. Give it as in {example}."
            )
        negative, positive = (_axis_gesture(end, name, gestures) if end else None for end in ends)
        for gesture in filter(None, (negative, positive)):
            if gesture in used:
                where = f"on two axes, {used[gesture]!r} and" if used[gesture] != name else ""
                raise EmgOrientError(
                    f"The gesture {gesture!r} is {where or 'at both ends of the axis'} {name!r}. "
                    "A gesture moves one axis one way, so choose another for one of them."
                )
            used[gesture] = name
        checked[name] = negative, positive
    return checked


def _axis_gesture(name: object, axis: str, gestures: Sequence[str]) -> str:
    if (k := find_gesture(str(name), gestures)) is None:
        error = unknown_name(f"gesture on the axis {axis!r}:", name, gestures)
        raise EmgOrientError(f"{error} Name one of those, or record it on its own.")
    if is_rest(gestures[k]):
        raise EmgOrientError(
            f"Rest cannot move the axis {axis!r}. For an axis that goes one way, give None instead."
        )
    return gestures[k]


def directions_of(label: str, axes: AxisGestures) -> tuple[int, ...]:
    """-1, 0 or 1 for each axis: what a gesture or a combination of them means."""
    ends = [end or "" for pair in axes.values() for end in pair]
    whole, signs = find_gesture(label, ends), [0] * len(axes)
    for end in {whole} if whole is not None else {find_gesture(m, ends) for m in members_of(label)}:
        if end is not None and ends[end]:
            signs[end // 2] += 1 if end % 2 else -1
    return tuple(signs)


class _Movement(NamedTuple):
    """How one class moves the axes.

    Attributes:
        signs: The index and the direction of each axis that it moves.
        floor: The mean amplitude at a strength of 0.
        span: From there to a strength of 1.
        balance: `balance_weights`, if it moves several.
    """

    signs: list[tuple[int, int]]
    floor: float
    span: float
    balance: Array | None


class _BroadClasses:
    """Scores some of the broad classes.

    Args:
        classes: Which.
        extractor: The model's.
        means: ``(all classes, size)``.
        covariances: ``(all classes, size, size)``.
        priors: Of all classes.
    """

    def __init__(
        self,
        classes: list[int],
        extractor: FeatureSet,
        means: Array,
        covariances: Array,
        priors: list[float],
    ) -> None:
        self._classes, self._priors = classes, [priors[k] for k in classes]
        classifier = StudentClassifier(extractor, tuple(map(str, classes)))
        classifier.means, classifier.unmoved = means[classes], covariances[classes]
        self._scorer, self._given, self._own = classifier.scorer(), AS_TRAINED, AS_TRAINED
        if len(classes) > 1:  # Now, because its matrices can take longer than a window lasts.
            self._scorer(means[:1], AS_TRAINED)

    def scores(self, profile: Array, conditions: Conditions) -> list[float]:
        """For a ``(1, size)`` profile, under conditions that hold the shifts of all classes."""
        if conditions is not self._given:
            shifts = None if conditions.shifts is None else conditions.shifts[self._classes]
            self._given, self._own = conditions, Conditions(False, shifts, conditions.unknown)
        return [*map(mul, self._scorer(profile, self._own)[0].tolist(), self._priors)]

    def first_leads(self, profile: Array, conditions: Conditions) -> bool:
        """Whether the first class has the highest of `scores`."""
        if len(self._classes) == 1:
            return True
        scores = self.scores(profile, conditions)
        return scores[0] == max(scores)


class GestureAxes:
    """An `AxisDecoder`. Each window is one class, and its effort sets how far the axes go.

    Beside the model's classes stands a guess for each combination that was not recorded. It all
    follows from the model's statistics, so whatever the model learns, the axes learn too.

    Args:
        axes: From `check_axes`.
        movements: The model's.
        extractor: What the corrected features are.
        statistics: The model's, if it keeps any.
    """

    def __init__(
        self,
        axes: AxisGestures,
        movements: OnsetTemplates,
        extractor: FeatureSet,
        statistics: ClassStatistics | None,
    ) -> None:
        reference = movements.reference
        layout, means, names = reference.layout, reference.means, reference.gestures
        self._extractor, self._ring, self._count = extractor, layout.channels, len(axes)
        self._rest = movements.rest
        directions = [directions_of(name, axes) for name in names]
        guesses = _guesses(axes, directions)
        priors = [RECORDED_PRIOR if np.count_nonzero(it) > 1 else 1.0 for it in directions]
        priors += guesses.values()
        directions += guesses
        members = [
            [
                names.index(pair[way > 0] or "")
                for pair, way in zip(axes.values(), it, strict=True)
                if way
            ]
            for it in directions
        ]
        rest = _resting_profile(movements)
        covariances = list(_broad_covariances(reference, statistics))
        self._mix = np.eye(len(directions), len(names))
        means = self._mix @ means
        for k, own in enumerate(members):
            if len(own) < 2:
                continue
            mean, doubt = guess(means[own], rest, layout)
            if k < len(names):
                means[k] += GUESS_SHARE * (mean - means[k])
                continue
            means[k], self._mix[k, own] = mean, 1 / len(own)
            covariances.append(np.mean([covariances[j] for j in own], axis=0) + doubt)
        self._logs = means[:, : self._ring]
        parts = extractor, means, np.array(covariances), priors
        self._everything = _BroadClasses(list(range(len(means))), *parts)
        self._with_member = [
            _BroadClasses([k, *_extending(directions, k, len(names))], *parts) if any(it) else None
            for k, it in enumerate(directions[: len(names)])
        ]
        self._movements = [
            _movement(it, self._logs[k], self._logs[own], movements.resting)
            for k, (it, own) in enumerate(zip(directions, members, strict=True))
        ]
        self._conditions, self._broad, self._centres = AS_TRAINED, AS_TRAINED, self._logs

    def __call__(self, spans: Sequence[Span], scores: Array) -> Array:
        axes, rest, row = np.zeros((len(scores), self._count)), self._rest, 0
        listed = scores.tolist()
        for features, conditions in spans:
            start, row = row, row + len(features)
            if not conditions.trusted:
                continue
            if conditions is not self._conditions:
                self._follow(conditions)
            profiles = self._extractor.profile(features)
            for at in range(start, row):
                if any(sharp := listed[at]) and (rest is None or sharp[rest] <= AT_REST):
                    one = profiles if row - start == 1 else profiles[at - start, None]
                    for axis, value in self._moved(one, sharp):
                        axes[at, axis] = value
        return axes

    def _moved(self, profile: Array, sharp: list[float]) -> list[tuple[int, float]]:
        """The axes that one ``(1, size)`` window moves, given the classifier's scores for it."""
        logs, k = profile[0, : self._ring], sharp.index(top := max(sharp))
        amplitude = (
            sum(map(math.exp, logs.tolist())) / self._ring / math.exp(self._conditions.effort)
        )
        rivals = self._with_member[k] if top > SURE else None
        if rivals is None or not rivals.first_leads(profile, self._broad):
            k = self._choose(profile, sharp, amplitude)
        signs, floor, span, balance = self._movements[k]
        if (strength := (amplitude - floor) / span) <= LEAST_STRENGTH:
            return []
        size = TRAINED_SIZE * ((strength - LEAST_STRENGTH) / (1 - LEAST_STRENGTH)) ** CURVE
        if balance is None:
            return [(axis, way * min(size, 1)) for axis, way in signs]
        gains = balance.dot(logs - self._centres[k]).tolist()
        return [
            (axis, way * min(size * math.exp(min(max(gain, -MOST_IMBALANCE), MOST_IMBALANCE)), 1))
            for (axis, way), gain in zip(signs, gains, strict=True)
        ]

    def _choose(self, profile: Array, sharp: list[float], amplitude: float) -> int:
        """A guess if it leads among the broad classes, and else the best by both scores."""
        broad, known = self._everything.scores(profile, self._broad), len(sharp)
        votes, top = [*map(mul, sharp, broad)], max(broad[:known])
        best = votes.index(max(votes))
        for k, score in enumerate(broad[known:], known):
            if score > top:
                _, floor, span, _ = self._movements[k]
                score *= min(max((amplitude - floor) / span, 0), 1) ** GENTLE_POWER
                best, top = (k, score) if score > top else (best, top)
        return best

    def _follow(self, conditions: Conditions) -> None:
        """A guess moves as its members do on this wearing."""
        shifts = None if conditions.drift is None else self._mix @ conditions.drift
        unknown = conditions.unknown if self._extractor.logarithmic else None
        self._conditions, self._broad = conditions, Conditions(shifts=shifts, unknown=unknown)
        self._centres = self._logs if shifts is None else self._logs + shifts[:, : self._ring]


def _extending(directions: Sequence[tuple[int, ...]], k: int, first: int) -> list[int]:
    """The classes from ``first`` on that move all the axes of the class ``k``, and the same way."""
    own = np.array(directions[k])
    return [j for j in range(first, len(directions)) if own @ directions[j] == own @ own]


def _guesses(axes: AxisGestures, known: Sequence[tuple[int, ...]]) -> dict[tuple[int, ...], float]:
    """The directions of each combination that has no class, and its prior.

    Every guess takes some windows from the recorded classes. So once any combination was recorded,
    only those axes are guessed together that were recorded together.
    """
    ways = [[way for way, end in zip((-1, 1), it, strict=True) if end] for it in axes.values()]
    together = {pair for it in known for pair in combinations(np.flatnonzero(it).tolist(), 2)}
    found: dict[tuple[int, ...], float] = {}
    for count, prior in GUESSED_PRIORS.items():
        every = [
            directions
            for moved in combinations(range(len(ways)), count)
            if not together or together.issuperset(combinations(moved, 2))
            for directions in product(*(it if k in moved else [0] for k, it in enumerate(ways)))
        ]
        if count == 2 or len(found) + len(every) <= MOST_GUESSES:
            found |= {it: prior / len(every) for it in every if it not in known}
    return found


def _resting_profile(movements: OnsetTemplates) -> Array:
    """``(size,)``. Without a class for it: the quietest class, taken down to the relaxed arm."""
    reference = movements.reference
    quietest = reference.means[
        reference.levels.argmin() if movements.rest is None else movements.rest
    ]
    lower = movements.resting - quietest[: reference.layout.channels]
    return np.asarray(quietest + reference.layout.gains @ lower)


def _broad_covariances(reference: Reference, statistics: ClassStatistics | None) -> Array:
    """``(gestures, size, size)``; all alike for a model without statistics."""
    gains = reference.layout.gains
    least = GAIN_SPREAD**2 * gains @ gains.T + VALUE_SPREAD**2 * np.eye(len(gains))
    if statistics is None:
        return np.repeat([reference.class_covariance + least], len(reference.means), axis=0)
    pooled, between = statistics.within.mean(axis=0), statistics.between.mean(axis=0)
    common = pooled + SHRINKAGE * diagonal(pooled) + REWORN_BETWEEN * between + least
    return np.asarray(common + OWN_SHARE * (statistics.within - pooled))


def _movement(directions: Sequence[int], logs: Array, members: Array, resting: Array) -> _Movement:
    """From ``(channels,)`` log amplitudes of the class and rest, and ``(m, channels)`` members."""
    trained = float(np.exp(logs).mean())
    floor = min(float(np.exp(resting).mean()), (1 - LEAST_SPAN) * trained)
    balance = balance_weights(members, resting) if len(members) > 1 else None
    signs = [(axis, way) for axis, way in enumerate(directions) if way]
    return _Movement(signs, floor, trained - floor, balance)
