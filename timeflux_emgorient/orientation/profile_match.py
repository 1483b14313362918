"""The default estimator: one whitened correlation over all angles and both directions."""

from itertools import combinations

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.estimators import Estimator, Holds
from timeflux_emgorient.orientation.examples import Examples, group_means
from timeflux_emgorient.orientation.matching import RIVAL_DEGREES, Match, Matcher, unit
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.spread import whitener

MOST_REHEARSALS = 128


class ProfileMatch(Estimator):
    """Correlates the profiles of two or more gestures with the reference."""

    any_gestures = True

    def fit(self, examples: Examples, reference: Reference, progress: bool = False) -> None:
        named = self._named_classes(reference, 2)
        self.classes = choose_gestures(examples, reference) if named is None else named

    def estimate(self, holds: Holds) -> Match:
        classes = [k for k in holds.features if k != holds.matcher.reference.rest]
        return holds.matcher.best(holds.matcher.labelled_fit(holds.profiles(classes), classes))


def choose_gestures(examples: Examples, reference: Reference) -> Array:
    """The two classes that calibrate best, rehearsed on single training trials.

    A good pair leaves no distant orientation that fits nearly as well, has shapes that stand
    clear of noise and levels that stand clear of rest, is hard to mistake for one gesture made
    twice, and shows where easily confused classes have moved.
    """
    if len(reference.active) < 2:
        return np.array(reference.active)
    matcher = Matcher(reference, reference.layout)
    trials = _rehearsal_trials(examples, reference)
    rivals = ~matcher.near(0, RIVAL_DEGREES)
    confusable = _confusability(reference)
    strengths = np.linalg.norm(matcher.templates[0], axis=1) + 1e-12

    def merit(pair: tuple[int, int]) -> float:
        classes = list(pair)
        shapes = unit(matcher.shape(trials[:, classes]).reshape(len(trials), -1))
        fits = shapes @ unit(matcher.templates[:, classes].reshape(len(rivals), -1)).T
        margins = fits[:, ~rivals].max(axis=1) - fits[:, rivals].max(axis=1)
        first, second = unit(matcher.templates[0, classes])
        return float(
            0.5 * np.quantile(margins, 0.2)
            + strengths[classes].min() / strengths[reference.active].mean()
            + 0.4 * reference.levels[classes].min()
            - 2 * max(0.0, float(first @ second) - 0.5)
            - _remaining_risk(reference, confusable, classes)
        )

    return np.array(max(combinations(reference.active, 2), key=merit))


def _rehearsal_trials(examples: Examples, reference: Reference) -> Array:
    """``(rehearsals, gestures, size)``: one trial of each gesture, all from the same wearing."""
    trial_means = group_means(examples.profiles, examples.trials, int(examples.trials.max()) + 1)
    rehearsals = []
    for wearing in range(min(examples.wearing_count, MOST_REHEARSALS)):
        worn = examples.wearings == wearing
        made = [
            np.unique(examples.trials[worn & (examples.labels == k)])
            for k in range(len(reference.gestures))
        ]
        for turn in range(min(max(map(len, made)), MOST_REHEARSALS // examples.wearing_count or 1)):
            rehearsals.append(
                [
                    trial_means[trials[turn % len(trials)]] if len(trials) else mean
                    for trials, mean in zip(made, reference.means, strict=True)
                ]
            )
    return np.array(rehearsals)


def _confusability(reference: Reference) -> Array:
    """``(gestures, gestures)`` weights that sum to 1, largest for the closest classes."""
    white = reference.means @ whitener(reference.class_covariance)[0].T
    weights = (np.linalg.norm(white[:, None] - white, axis=2) + 1e-3) ** -4.0
    np.fill_diagonal(weights, 0)
    return np.asarray(weights / weights.sum())


def _remaining_risk(reference: Reference, confusable: Array, classes: list[int]) -> float:
    """How unsure the gaps between confusable classes still are, once ``classes`` were seen."""
    seconds = np.zeros(len(confusable))
    seconds[classes] = 3.0
    unsure = reference.drift_kernel - reference.shifts(reference.drift_kernel, seconds)
    return float((confusable * (np.diag(unsure)[:, None] + np.diag(unsure) - 2 * unsure)).sum())
