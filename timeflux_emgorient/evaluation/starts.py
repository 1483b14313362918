"""Judging a controller's events against the cues."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.gestures import is_rest

Events = Mapping[str, Any]
"""The columns that `Model.events` gives."""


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
