"""What the protocols measure beside plain accuracy: named figures, and one-against-rest metrics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array

HEADINGS = {
    "accuracy": "one-against-rest accuracy",
    "precision": "mean precision",
    "recall": "mean recall",
    "f1": "mean F1",
}


@dataclass(frozen=True)
class Figure:
    """What a figure means, and how it is summed up.

    Attributes:
        digits: Shown after the point.
        median: It is the median of everybody's values, not the mean of each person's mean.
        more_is_better: False for a cost, such as a delay or a count of errors.
    """

    unit: str
    meaning: str
    digits: int = 1
    median: bool = False
    more_is_better: bool = True

    def summary(self, values: Mapping[str, Sequence[float]]) -> dict[str, Any]:
        """From each person's values: the overall figure, each person's, and the spread of those."""
        average = np.median if self.median else np.mean
        people = {name: float(average(own)) for name, own in values.items()}
        pooled = np.concatenate(list(values.values())) if self.median else list(people.values())
        return {
            "overall": float(average(pooled)),
            "sd": float(np.std(list(people.values()), ddof=1)) if len(people) > 1 else None,
            "unit": self.unit,
            "by_person": people,
        }


_cost = partial(Figure, more_is_better=False)
FIGURES = {
    "right": Figure("%", "gestures with exactly one start before the next cue, of the right name"),
    "positions": Figure("%", "the same with the arm in four other positions"),
    "strong": Figure("%", "the same at 70 and 80% of the greatest effort"),
    "wrong": _cost("", "starts of another name during the first twelve gestures", 2),
    "told": Figure("%", "turns, reversals and changes of units named within ten gestures"),
    "alarms": _cost("%", "untouched recordings in which such a change is named"),
    "gain": Figure("points", "accuracy over that of a model that never learns", 2),
    "false": _cost("/min", "starts in everyday activity", 2),
    "delay": _cost("ms", "the median time to a right start", 0, median=True),
    "woken": Figure("%", "snaps that give exactly one wake"),
    "hourly": _cost("/h", "starts in everyday activity, with a snap as the wake gesture"),
    "foreign": _cost("%", "trials of gestures that were never learnt that start anything"),
    "accuracy": Figure("%", "windows that are right, at 20 to 80% of the greatest effort"),
    "gentle": Figure("%", "windows that are right at 20%"),
    "strength": Figure("", "the correlation of a trial's median strength with its effort", 3),
    "wander": _cost("%", "seconds in which tracking is reversed or over 30 degrees off"),
    "wander five": _cost("%", "that with five gestures"),
    "wander ten": _cost("%", "that with all ten"),
    "harm": _cost("points", "accuracy lost by learning from everyday activity", 2),
    "hum": _cost("points", "accuracy lost to mains hum that starts after calibration"),
    "fooled": _cost("%", "calibrations with swapped gestures that pass, and lose over 15 points"),
    "refused": _cost("%", "proper calibrations that are refused"),
    "single": Figure("%", "windows of rest or one movement with just the cued axis past 0.2"),
    "combined": Figure("%", "windows of combined movements with just the cued axes past 0.2"),
    "still": Figure("%", "windows of rest in which every axis is exactly 0"),
    "follows": Figure("", "the correlation of a trial's median axis with its effort", 3),
    "explained": Figure("", "R², the share of the measured target's variance that is predicted", 3),
}
FIGURES |= {
    f"linear {name}": replace(FIGURES[name], meaning=f"{name}, by linear regression on amplitudes")
    for name in ("single", "combined", "still", "follows", "explained")
}


def heading(name: str) -> str:
    """A figure's name, with its unit."""
    return f"{name} {FIGURES[name].unit}".strip()


def one_against_rest(confusion: Array) -> dict[str, Array]:
    """Each metric of `HEADINGS` as ``(classes,)`` per cent; 0 where it would be 0 of 0.

    They are equations 2 to 5 of Mongardi et al. 2025. Their accuracy counts true negatives, so it
    lies far above the share of right decisions.

    Args:
        confusion: Counts, true by decided. Any columns beyond the classes are wrong decisions.
    """
    hits, made = np.diag(confusion), confusion.sum(axis=1)
    decided, total = confusion.sum(axis=0)[: len(hits)], confusion.sum()
    return {
        "accuracy": 100 * (total - made - decided + 2 * hits) / max(total, 1),
        "precision": 100 * hits / np.maximum(decided, 1),
        "recall": 100 * hits / np.maximum(made, 1),
        "f1": 200 * hits / np.maximum(made + decided, 1),
    }


def class_means(confusion: Array) -> dict[str, float]:
    """`one_against_rest`, averaged over the classes that were made."""
    made = confusion.any(axis=1)
    return {name: float(it[made].mean()) for name, it in one_against_rest(confusion).items()}
