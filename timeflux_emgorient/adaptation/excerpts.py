"""Bounded pieces of a recording, so that learning takes the same memory however long it is."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from timeflux_emgorient.recording import Recording

PART_SECONDS, PART_CHANNELS = 900.0, 8
"""The longest part. With more channels than these, it is shorter in proportion."""
EXCERPT_SECONDS = 1200.0
MOST_VALUES = 1 << 25
"""Of an excerpt's samples, which are a copy. Only a large, fast band reaches it."""
STRETCH_SECONDS = 30.0
"""The most that an excerpt takes in one piece."""
LEAD_SECONDS = 1.0
"""Before a trial: the filters settle in it, and it shows what the arm did before the cue."""

Item = TypeVar("Item")


def spread_out(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many of the items, evenly spaced and in order."""
    count = min(len(items), most)
    return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]


def part_count(recording: Recording) -> int:
    """How many `parts` it has."""
    wider = max(1, recording.channels / PART_CHANNELS)
    return math.ceil(wider * recording.duration / PART_SECONDS)


def parts(recording: Recording) -> Iterator[Recording]:
    """All of it, in pieces of equal length that share its memory."""
    edges = np.linspace(0, len(recording.samples), part_count(recording) + 1).astype(int)
    for start, stop in pairwise(edges):
        yield recording.select(slice(start, stop))


def labelled_excerpt(recording: Recording) -> Recording:
    """A short recording itself. Of a long one, trials from all over it, as long for each label."""
    if len(recording.samples) <= (room := _room(recording)):
        return recording
    by_label: dict[str, list[slice]] = {}
    for label, trial in recording.trials():
        by_label.setdefault(label, []).append(trial)
    lead, share = round(LEAD_SECONDS * recording.rate), room // len(by_label)
    longest, chosen = min(share, round(STRETCH_SECONDS * recording.rate)), []
    for label, trials in by_label.items():
        cut = [(it.start, min(it.stop, it.start + longest), label) for it in trials]
        typical = lead + np.mean([stop - start for start, stop, _ in cut])
        chosen += spread_out(cut, math.ceil(share / typical))
    rows, labels, end = [], [], 0
    for start, stop, label in sorted(chosen):
        first, end = max(start - lead, end), stop
        rows.append(np.arange(first, stop))
        labels += [""] * (start - first) + [label] * (stop - start)
    return recording.select(np.concatenate(rows)).replace(labels=labels)


def unlabelled_excerpt(recording: Recording) -> Recording:
    """A short recording itself. Of a long one, stretches from all over it."""
    if len(recording.samples) <= (room := _room(recording)):
        return recording
    length = round(STRETCH_SECONDS * recording.rate)
    starts = spread_out(range(0, len(recording.samples), length), room // length)
    rows = np.add.outer(starts, np.arange(length)).ravel()
    return recording.select(rows[rows < len(recording.samples)]).replace(labels=None)


def _room(recording: Recording) -> int:
    """Samples in an excerpt."""
    return min(round(EXCERPT_SECONDS * recording.rate), MOST_VALUES // recording.channels)
