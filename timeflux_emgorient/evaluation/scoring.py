"""Counting right decisions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.evaluation.data.trials import Joined, Trial
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.decoder import Decisions


@dataclass
class Outcome:
    """How one wearing fared.

    Attributes:
        gestures: The rows and columns of the confusions.
        confusions: By condition, such as ``corrected``: ``(gestures, gestures + 1)`` window
            counts, true by decided. The last column counts any other decision.
        true_angle: Degrees, where it is known.
        true_reversed: Where it is known.
        calibration: What was estimated; None if it was refused or never asked for.
        refusal: The code of a refused calibration.
        note: Anything that a reader of the figures must be told.
        figures: In place of confusions: the values behind each of `figures.FIGURES`.
        sweep: The same, for each sensitivity of a curve.
    """

    person: str
    wearing: str
    gestures: list[str]
    confusions: dict[str, Array] = field(default_factory=dict)
    true_angle: float | None = None
    true_reversed: bool | None = None
    calibration: Calibration | None = None
    refusal: str | None = None
    note: str | None = None
    figures: dict[str, list[float]] = field(default_factory=dict)
    sweep: dict[float, dict[str, list[float]]] = field(default_factory=dict)

    def accuracy(self, condition: str) -> float:
        """Per cent of the windows that were right."""
        return per_cent_right(self.confusions[condition])

    def count(
        self, condition: str, model: Model, test: Joined, calibration: Calibration | None = None
    ) -> None:
        """Add the confusions of a model's windows."""
        decisions = model.predict(test.unlabelled, calibration)
        self.confusions[condition] = confusion_of(decisions, test, model, self.gestures)


def per_cent_right(confusion: Array) -> float:
    """Of the counts in a confusion matrix."""
    return float(100 * np.trace(confusion) / confusion.sum())


def confusion_of(
    decisions: Decisions,
    joined: Joined,
    model: Model,
    gestures: Sequence[str],
    scored: Callable[[Trial], bool] = lambda trial: True,
) -> Array:
    """``(gestures, gestures + 1)`` counts over the windows that lie inside a scored trial."""
    length = round(model.window * joined.recording.rate)
    trial = joined.trial_of(decisions["sample"], length)
    rows = np.array([gestures.index(t.gesture) if scored(t) else -1 for t in joined.trials] + [-1])
    names, decided = np.unique(decisions["gesture"], return_inverse=True)
    found = [find_gesture(name, gestures) for name in names]
    columns = np.array([len(gestures) if index is None else index for index in found], int)
    confusion = np.zeros((len(gestures), len(gestures) + 1), int)
    counted = rows[trial] >= 0
    np.add.at(confusion, (rows[trial][counted], columns[decided][counted]), 1)
    return confusion
