"""Counting right decisions, and judging axes and a controller's events against the cues."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.evaluation.data.trials import Joined, Trial
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.axes import AxisGestures, directions_of
from timeflux_emgorient.recognition.decoder import Decisions

Events = Mapping[str, Any]
"""The columns that `Model.events` gives."""
MOVING = 0.2
"""An axis counts as moved when it is past this."""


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
        figures: In place of confusions: the values behind each of `metrics.FIGURES`.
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
        self,
        condition: str,
        model: Model,
        test: Joined,
        calibration: Calibration | None = None,
        track: bool = False,
    ) -> None:
        """Add the confusions of a model's windows."""
        decisions = model.predict(test.unlabelled, calibration, track)
        self.confusions[condition] = confusion_of(decisions, test, model, self.gestures)


class Unscored(NamedTuple):
    """A file or a wearing that is left out, while the rest of the person is scored."""

    name: str
    reason: str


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


def judge_axes(
    joined: Joined, axes: AxisGestures, values: Array, ends: Array, length: int
) -> dict[str, list[float]]:
    """Per cent of the windows inside one trial; an empty list where there are none of a kind.

    A window is right when just the cued axes are past `MOVING`, each in its direction. ``single``
    counts trials that cue at most one axis, ``combined`` the others, and ``still`` the windows of
    rest in which every axis is exactly 0.

    Args:
        joined: The trials.
        axes: What their gestures mean.
        values: ``(n, axes)``, as in ``out["axes"]``.
        ends: ``(n,)`` each window's last sample, as in ``out["sample"]``.
        length: Samples in a window.
    """
    trial = joined.trial_of(ends, length)
    values, trial = values[trial >= 0], trial[trial >= 0]
    cued = np.array([directions_of(it.gesture, axes) for it in joined.trials])[trial]
    resting = np.array([is_rest(it.gesture) for it in joined.trials])[trial]
    right = (np.sign(values) * (abs(values) > MOVING) == cued).all(axis=1)
    several, still = np.count_nonzero(cued, axis=1) > 1, ~values[resting].any(axis=1)
    counted = {"single": right[~several], "combined": right[several], "still": still}
    return {name: [100 * float(it.mean())] if len(it) else [] for name, it in counted.items()}


def judge_targets(
    joined: Joined, names: Sequence[str], values: Array, ends: Array, length: int
) -> dict[str, list[float]]:
    """``explained``: R² of each named target that changes, at the windows' last samples.

    The other arguments are those of `judge_axes`.
    """
    inside, explained = joined.trial_of(ends, length) >= 0, []
    for name, predicted in zip(names, values[inside].T, strict=True):
        if len(truth := joined.recording.targets[name][ends[inside]]) and np.ptp(truth):
            explained.append(explained_share(truth, predicted))
    return {"explained": explained}


def explained_share(measured: Array, predicted: Array) -> float:
    """R² of ``(n,)`` values; 0 if the measured ones never change."""
    spread = float(measured.var())
    return 1 - float(np.mean((measured - predicted) ** 2)) / spread if spread else 0.0


class Cue(NamedTuple):
    """A gesture that was asked for.

    Attributes:
        start: The sample of the cue.
        stop: The sample of the next one.
        origin: The sample from which the delay is measured.
    """

    gesture: str
    start: int
    stop: int
    origin: int


def started(events: Events, start: int = 0, stop: float = np.inf) -> list[tuple[int, str]]:
    """The sample and gesture of each ``start`` from one sample up to another."""
    rows = zip(events["sample"], events["gesture"], events["kind"], strict=True)
    return [
        (int(at), str(name)) for at, name, kind in rows if kind == "start" and start <= at < stop
    ]


def judge(events: Events, cues: Sequence[Cue], rate: float) -> dict[str, list[float]]:
    """``right``: 100 or 0 for each cue. ``delay``: milliseconds, for each that is right.

    A cue is right when exactly one start falls between it and the next, with its name.
    """
    figures: dict[str, list[float]] = {"right": [], "delay": []}
    for cue in cues:
        starts = started(events, cue.start, cue.stop)
        right = [name for _, name in starts] == [cue.gesture]
        figures["right"].append(100.0 * right)
        if right:
            figures["delay"].append(1000 * (starts[0][0] - cue.origin) / rate)
    return figures


def brief_cues(joined: Joined) -> list[Cue]:
    """One for each trial but rest, timed from the beginning of its strongest half second."""
    cues = []
    for trial, stop in zip(joined.trials, joined.stops.tolist(), strict=True):
        if not is_rest(trial.gesture):
            start = stop - len(trial.samples)
            strongest = strongest_half_second(trial.samples, joined.recording.rate)
            cues.append(Cue(trial.gesture, start, stop, start + strongest.start))
    return cues


def held_cues(joined: Joined) -> list[Cue]:
    """One for each gesture with a cue. It lasts until the next gesture, so letting go counts."""
    cues, stop = [], int(joined.stops[-1])
    for trial, end in zip(joined.trials[::-1], joined.stops[::-1].tolist(), strict=True):
        if not is_rest(trial.gesture):
            start = end - len(trial.samples)
            if trial.cue is not None:
                cues.append(Cue(trial.gesture, start + trial.cue, stop, start + trial.cue))
            stop = start
    return cues[::-1]


def strongest_half_second(samples: Array, rate: float) -> slice:
    """Where ``(n, channels)`` samples have the greatest mean absolute value."""
    length = min(round(rate / 2), len(samples))
    sums = np.convolve(np.abs(samples).sum(axis=1), np.ones(length), "valid")
    return slice(start := int(sums.argmax()), start + length)


def event_labels(events: Events, length: int) -> Array:
    """``(length,)`` each sample's gesture, from its start up to its end; "" for none."""
    labels = np.full(length, "", object)
    for at, name, kind in zip(events["sample"], events["gesture"], events["kind"], strict=True):
        if kind in ("start", "end"):
            labels[at:] = str(name) if kind == "start" else ""
    return labels
