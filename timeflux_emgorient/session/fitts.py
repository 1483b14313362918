"""The figures of a target task. The definitions are in docs/console.md."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import fmean, stdev
from typing import Any, NamedTuple

Point = tuple[float, float]
"""Rightwards and downwards, in a field from -1 to 1."""

SPREAD_TO_WIDTH = 4.133
"""A target this many standard deviations wide holds 96% of normally scattered selections."""
LEAST_SELECTIONS = 3
"""Fewer say nothing of their scatter."""


class TargetTrial(NamedTuple):
    """One target. The fields are the columns of the task's CSV file.

    Attributes:
        block: Counts the rings of targets, from 1.
        distance: From where the cursor was when the target appeared, to the target's centre.
        difficulty: ``log2(distance / width + 1)``, in bits.
        outcome: ``hit``, ``miss`` or ``timeout``.
        seconds: From its appearing to the selection, less the dwell.
        overshoots: How often the cursor left the target.
    """

    trial: int
    block: int
    start_x: float
    start_y: float
    target_x: float
    target_y: float
    end_x: float
    end_y: float
    width: float
    distance: float
    difficulty: float
    outcome: str
    seconds: float
    path_length: float
    overshoots: int

    def rounded(self) -> dict[str, Any]:
        """By name, to six decimals."""
        return {k: round(v, 6) if isinstance(v, float) else v for k, v in self._asdict().items()}


def is_inside(point: Point, target: Point, width: float) -> bool:
    """Whether the cursor's centre is on a round target."""
    return math.dist(point, target) <= width / 2


def measure(
    number: int,
    block: int,
    path: Sequence[Point],
    target: Point,
    width: float,
    outcome: str,
    seconds: float,
) -> TargetTrial:
    """A trial, from every position of the cursor since its target appeared."""
    distance = math.dist(path[0], target)
    inside = [is_inside(point, target, width) for point in path]
    return TargetTrial(
        number,
        block,
        *path[0],
        *target,
        *path[-1],
        width,
        distance,
        math.log2(distance / width + 1),
        outcome,
        seconds,
        sum(math.dist(*step) for step in pairwise(path)),
        sum(before and not after for before, after in pairwise(inside)),
    )


def summarise_trials(trials: Sequence[TargetTrial]) -> dict[str, Any]:
    """The figures of a task, for JSON; None where there are too few trials. Rates are per cent."""
    hits = [it for it in trials if it.outcome == "hit"]
    moved = [it for it in hits if it.seconds > 0 and it.path_length > 0]
    blocks = (_effective_throughput(list(own)) for _, own in groupby(trials, lambda it: it.block))
    return {
        "trials": len(trials),
        "completion_rate": _mean([100.0 * (it.outcome == "hit") for it in trials]),
        "throughput": _mean([it.difficulty / it.seconds for it in moved]),
        "effective_throughput": _mean([it for it in blocks if it is not None]),
        "path_efficiency": _mean([100 * math.hypot(*_moved(it)) / it.path_length for it in moved]),
        "overshoots": _mean([it.overshoots for it in trials]),
    }


def _moved(trial: TargetTrial) -> Point:
    return trial.end_x - trial.start_x, trial.end_y - trial.start_y


def _effective_throughput(block: Sequence[TargetTrial]) -> float | None:
    selected = [it for it in block if it.outcome != "timeout" and it.distance > 0]
    if len(selected) < LEAST_SELECTIONS:
        return None
    reached = []
    for it in selected:
        right, down = _moved(it)
        along = right * (it.target_x - it.start_x) + down * (it.target_y - it.start_y)
        reached.append(along / it.distance)
    errors = [far - it.distance for far, it in zip(reached, selected, strict=True)]
    width, seconds = SPREAD_TO_WIDTH * stdev(errors), fmean(it.seconds for it in selected)
    if min(width, seconds, fmean(reached)) < 1e-9:
        return None
    return math.log2(fmean(reached) / width + 1) / seconds


def _mean(values: Sequence[float]) -> float | None:
    return round(fmean(values), 3) if values else None
