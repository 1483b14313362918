"""Reasons to doubt that a movement is a gesture. They add up, and a small sum starts it.

A sum lets a very clear pattern make up for a gentle effort, which separate limits cannot. Each
weight is the doubt for one unit of its shortfall. They were fitted together, on the recordings and
by the protocols of docs/control.md.
"""

import math
from collections.abc import Sequence

from timeflux_emgorient.control.templates import Distances

DISTANCE = 2.7
"""Of the squared distance to the gesture: nothing at first, and then a veto."""
RIVAL, CLEAR_OF_RIVAL = 0.7, 0.7
TURNED, CLEAR_OF_TURNED = 0.9, 1.0
BACKGROUND, CLEAR_OF_BACKGROUND = 1.4, 0.05
"""Each pair is a weight, and the log ratio of distances from which there is no doubt."""
UNSURE, SURE = 0.17, 5.0
"""The same for the classifier's log odds."""
RISING = 1.7
"""Of the latest gain in log level: a movement is judged when it has stopped growing."""

WEAK_BURST = 0.4
"""Of the log level by which a burst stays below the gesture's peak."""
SLOW, RESTLESS = 0.9, 1.9
"""Of the share of the way from rest that was not risen just now, and lately. Typing and writing do
not start from a quiet arm."""
SMALL, LARGE_RISE = 0.63, 2.5
"""Of the log level by which the rise is less than a large one."""

WEAK_HOLD = 1.4
"""Of the log level by which a hold stays below the gesture's."""
FADING = 1.5
"""Of the latest loss in log level, as when the opposite muscles brake a gesture's return."""

BUSY = 1.1
"""Of the arm's recent activity that was no gesture, from 0 to 1."""
JUST_ENDED = 1.1
"""For a burst right after an end, which is usually the letting go."""


def of_pattern(
    k: int, own: Sequence[float], turned: float, distances: Distances, slack: float, odds: float
) -> float:
    """How unlike the class ``k`` a movement is.

    Args:
        k: The class.
        own: The distance to each class, as it sets in or as it is held.
        turned: That to the nearest turned gesture, likewise.
        distances: For the background.
        slack: See `Templates`.
        odds: The classifier's log odds for ``k`` against the next class.
    """
    distance, rival = own[k], min(*own[:k], *own[k + 1 :], math.inf)
    return (
        DISTANCE * (distance / slack) ** 2
        + RIVAL * max(CLEAR_OF_RIVAL - math.log(rival / distance), 0)
        + TURNED * max(CLEAR_OF_TURNED - math.log(turned / distance), 0)
        + BACKGROUND * max(CLEAR_OF_BACKGROUND - math.log(distances.background / distance), 0)
        + UNSURE * max(SURE - odds, 0)
    )


def of_burst(below_peak: float, rise: float, longer_rise: float, span: float) -> float:
    """How unlike a gesture from rest the course of the level is. All are in log level."""
    return (
        WEAK_BURST * max(below_peak, 0)
        + SLOW * max(1 - rise / span, 0)
        + RESTLESS * max(1 - longer_rise / span, 0)
        + SMALL * max(LARGE_RISE - rise, 0)
    )


def of_hold(below_hold: float, growth: float) -> float:
    """How unlike a steady hold the level is."""
    return WEAK_HOLD * max(below_hold, 0) + FADING * max(-growth, 0)
