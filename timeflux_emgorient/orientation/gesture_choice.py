"""Which two gestures to calibrate with, decided by rehearsing on the training trials."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.gestures import common_name, members_of
from timeflux_emgorient.orientation.examples import Examples, group_means
from timeflux_emgorient.orientation.label_swaps import swapped_fit
from timeflux_emgorient.orientation.matching import RIVAL_DEGREES, Matcher, shared_matcher, unit
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.spread import whitener

MOST_TRIALS = 6
"""Of each gesture in each wearing."""
MOST_WEARINGS = 100
ENOUGH_WEARINGS = 10
HOLD_SECONDS = 3.0
AWKWARD = ("pronation", "supination")
"""People mix these up, and make them with muscles that lie too deep for the band."""
SAFE_MARGIN, SAFE_SWAP_MARGIN = 0.05, 0.2
"""How far a rehearsal must beat other orientations, and its own swap, to count in full."""
SWAP_FIT, SWAP_COST = 0.9, 5.0
"""A pair loses merit as its swap comes to fit better than this, and so to pass for a reversal."""
WORST_REHEARSALS = 0.2
"""A pair's margin is taken at this quantile of its trials, as one bad trial spoils a wearing."""
MARGIN_WEIGHT, LEVEL_WEIGHT = 0.5, 0.4
"""What that margin and the weaker gesture's log level count, beside the clearness of its shape."""
ALIKE, ALIKE_COST = 0.5, 2.0
"""A pair loses merit as its shapes correlate beyond this, and so pass for one gesture twice."""
CONFUSION_POWER = 4.0
"""Confusion falls with this power of the distance between classes, so the closest pairs rule."""

Merit = Callable[[list[int]], float]


def choose_gestures(examples: Examples, reference: Reference) -> Array:
    """The two classes that calibrate best; one, if only one is not rest."""
    if len(reference.active) < 2:
        return np.array(reference.active)
    matcher, trials = shared_matcher(reference, reference.layout), _trial_means(examples, reference)
    judge = _measured_merit if examples.wearing_count >= ENOUGH_WEARINGS else _expected_merit
    return _best_pair(reference, judge(matcher, trials))


def choose_from_reference(reference: Reference) -> Array:
    """`choose_gestures` for a model whose trials are gone: each class mean stands for them."""
    if len(reference.active) < 2:
        return np.array(reference.active)
    merit = _expected_merit(
        shared_matcher(reference, reference.layout), reference.means[None, None]
    )
    return _best_pair(reference, merit)


def choose_one_more(
    matcher: Matcher, shown: list[int], state: int, rivals: list[int]
) -> int | None:
    """The class, not yet shown, that looks least alike in a state and in each of its rivals."""
    others = _plainest(
        matcher.reference, [k for k in matcher.reference.active if k not in shown], 1
    )
    if not others:
        return None
    templates = matcher.templates[:, others]
    apart = np.linalg.norm(templates[rivals] - templates[state], axis=2)
    return others[int(apart.min(axis=0).argmax())]


def _best_pair(reference: Reference, merit: Merit) -> Array:
    pairs = combinations(_plainest(reference, reference.active, 2), 2)
    return np.array(max(map(list, pairs), key=merit))


def _plainest(reference: Reference, classes: list[int], needed: int) -> list[int]:
    single = [k for k in classes if len(members_of(reference.gestures[k])) == 1]
    classes = single if len(single) >= needed else classes
    plain = [k for k in classes if common_name(reference.gestures[k]) not in AWKWARD]
    return plain if len(plain) >= needed else classes


def _measured_merit(matcher: Matcher, trials: Array) -> Merit:
    """With many wearings: the accuracy on later trials, after calibrating on the first."""
    reference = matcher.reference
    white = whitener(reference.class_covariance)[0].T
    means, seen = reference.means @ white, trials @ white
    shapes, truth = matcher.shape(trials[:, 0]), np.arange(len(means))

    def merit(classes: list[int]) -> float:
        moved = means + _influence(reference, classes) @ (seen[:, 0] - means)
        fits = seen[:, 1:] @ moved.transpose(0, 2, 1)[:, None]
        decided = (fits - (moved**2).sum(axis=2)[:, None, None] / 2).argmax(axis=3)
        found = np.clip(_margins(matcher, shapes, classes) / SAFE_MARGIN, 0, 1)
        made, swapped = (_fits(matcher, shapes[:, classes], c) for c in (classes, classes[::-1]))
        found *= np.clip((made.max(axis=1) - swapped.max(axis=1)) / SAFE_SWAP_MARGIN, 0, 1)
        return float(((decided == truth).mean(axis=(1, 2)) * found).mean())

    return merit


def _expected_merit(matcher: Matcher, trials: Array) -> Merit:
    """With few wearings: what has gone with a good calibration on real re-wearings.

    A good pair leaves no distant orientation that fits nearly as well, has shapes that stand clear
    of noise and levels that stand clear of rest, is hard to mistake for one gesture made twice, and
    shows where easily confused classes have moved.
    """
    reference = matcher.reference
    shapes = matcher.shape(trials.reshape(-1, *trials.shape[2:]))
    strengths = np.linalg.norm(matcher.templates[0], axis=1) + 1e-12
    white = reference.means @ whitener(reference.class_covariance)[0].T
    confusable = (np.linalg.norm(white[:, None] - white, axis=2) + 1e-3) ** -CONFUSION_POWER
    np.fill_diagonal(confusable, 0)

    def merit(classes: list[int]) -> float:
        first, second = unit(matcher.templates[0, classes])
        unsure: Array = (
            reference.drift_kernel - _influence(reference, classes) @ reference.drift_kernel
        )
        unsure_gaps = np.diag(unsure)[:, None] + np.diag(unsure) - 2 * unsure
        return float(
            MARGIN_WEIGHT * np.quantile(_margins(matcher, shapes, classes), WORST_REHEARSALS)
            + strengths[classes].min() / strengths[reference.active].mean()
            + LEVEL_WEIGHT * reference.levels[classes].min()
            - ALIKE_COST * max(0.0, float(first @ second) - ALIKE)
            - SWAP_COST * max(0.0, swapped_fit(matcher, classes) - SWAP_FIT)
            - (confusable * unsure_gaps).sum() / confusable.sum()
        )

    return merit


def _margins(matcher: Matcher, shapes: Array, classes: list[int]) -> Array:
    """``(n,)`` how far the true orientation beats its rivals, for ``(n, gestures, d)`` shapes."""
    rivals = ~matcher.near(0, RIVAL_DEGREES)
    fits = _fits(matcher, shapes[:, classes], classes)
    return np.asarray(fits[:, ~rivals].max(axis=1) - fits[:, rivals].max(axis=1))


def _fits(matcher: Matcher, shapes: Array, classes: list[int]) -> Array:
    """``(n, states)`` correlations of ``(n, len(classes), d)`` shapes with those classes."""
    templates = unit(matcher.templates[:, classes].reshape(len(matcher.angles), -1))
    return np.asarray(unit(shapes.reshape(len(shapes), -1)) @ templates.T)


def _influence(reference: Reference, classes: list[int]) -> Array:
    """``(gestures, gestures)``: how holds of ``classes`` move every class mean."""
    seconds = np.zeros(len(reference.gestures))
    seconds[classes] = HOLD_SECONDS
    return reference.shifts(np.eye(len(seconds)), seconds)


def _trial_means(examples: Examples, reference: Reference) -> Array:
    """``(wearings, MOST_TRIALS, gestures, size)``, repeating trials where there are fewer."""
    means = group_means(examples.profiles, examples.trials, int(examples.trials.max()) + 1)
    numbers, first = np.unique(examples.trials, return_index=True)
    wearings, labels = examples.wearings[first], examples.labels[first]
    trials = np.tile(
        reference.means, (min(examples.wearing_count, MOST_WEARINGS), MOST_TRIALS, 1, 1)
    )
    for wearing, k in np.ndindex(len(trials), len(reference.gestures)):
        if len(made := numbers[(wearings == wearing) & (labels == k)]):
            trials[wearing, :, k] = means[np.resize(made, MOST_TRIALS)]
    return trials
