"""A target task in the manner of ISO 9241-411, and its figures, as docs/console.md defines them.

Four gestures steer a cursor across a ring. The field runs from -1 to 1, rightwards and downwards.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean, stdev
from typing import Any, NamedTuple

from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.session.reaching import (
    Point,
    Reaching,
    count_exits,
    length_of,
    mean_or_none,
)

SPREAD_TO_WIDTH = 4.133
"""A target this many standard deviations wide holds 96% of normally scattered selections."""
LEAST_SELECTIONS = 3
"""Fewer say nothing of their scatter."""
DIRECTIONS = ("left", "right", "up", "down")
USUAL = {"left": "flexion", "right": "extension", "up": "radial", "down": "ulnar"}
"""As a right hand points with its thumb up."""
BLOCKS = ((1.2, 0.4), (1.5, 0.3), (1.6, 0.2))
"""The diameter of each ring and the width of its targets, easiest first. The field is 2 wide."""
TRAIL = 60
"""Windows of the cursor's path that the page draws."""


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
    (start_x, start_y), (target_x, target_y), (end_x, end_y) = path[0], target, path[-1]
    distance = math.dist(path[0], target)
    return TargetTrial(
        *(number, block),
        *(start_x, start_y, target_x, target_y, end_x, end_y),
        width,
        distance,
        math.log2(distance / width + 1),
        outcome,
        seconds,
        length_of(path),
        count_exits([is_inside(point, target, width) for point in path]),
    )


def summarise_trials(trials: Sequence[TargetTrial], dwell: float = 0.0) -> dict[str, Any]:
    """The figures of a task, for JSON; None where there are too few trials. Rates are per cent.

    ``dwell`` is the seconds that each hit lasted beyond its own, which LibEMG counts.
    """
    hits = [it for it in trials if it.outcome == "hit"]
    moved = [it for it in hits if it.seconds > 0 and it.path_length > 0]
    blocks = (_effective_throughput(list(own)) for _, own in groupby(trials, lambda it: it.block))
    whole = [(it.difficulty, it.seconds + dwell * (it.outcome == "hit")) for it in trials]
    each: dict[str, Sequence[float]] = {
        "completion_rate": [100.0 * (it.outcome == "hit") for it in trials],
        "throughput": [it.difficulty / it.seconds for it in moved],
        "effective_throughput": [it for it in blocks if it is not None],
        "libemg_throughput": [bits / seconds for bits, seconds in whole if seconds > 0],
        "path_efficiency": [100 * math.hypot(*_moved(it)) / it.path_length for it in moved],
        "overshoots": [it.overshoots for it in trials],
    }
    return {"trials": len(trials)} | {name: mean_or_none(it) for name, it in each.items()}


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


@dataclass(frozen=True)
class TaskPlan:
    """How the task is played.

    Attributes:
        steering: The gesture for each of `DIRECTIONS`.
        select: The gesture that selects; empty to select by dwelling.
        dwell: Seconds on a target that select it.
        targets: In each ring, an odd number.
        blocks: How many of `BLOCKS`.
        speed: Of the cursor at a strength of 1, in half fields a second.
        timeout: Seconds for each target.
    """

    steering: dict[str, str]
    select: str = ""
    dwell: float = 0.8
    targets: int = 7
    blocks: int = 2
    speed: float = 0.5
    timeout: float = 15.0

    @classmethod
    def of(cls, gestures: Sequence[str], given: Mapping[str, Any]) -> "TaskPlan":
        """A checked plan for a model's gestures. One that it lacks gives way to a spare one."""
        spare = [name for name in gestures if not is_rest(name)]
        if len(spare) < len(DIRECTIONS):
            raise EmgOrientError("The task needs four gestures, one for each direction.")
        asked, steering = given.get("steering"), {}
        for wishes in (asked if isinstance(asked, Mapping) else {}, USUAL):
            for way in DIRECTIONS:
                k = None if way in steering else find_gesture(str(wishes.get(way)), spare)
                if k is not None:
                    steering[way] = spare.pop(k)
        steering = {way: steering.get(way) or spare.pop(0) for way in DIRECTIONS}
        targets = check_count("Targets", given.get("targets", cls.targets), 3, 25)
        if not targets % 2:
            raise EmgOrientError("Give an odd number of targets, so that each move is as long.")
        return cls(
            steering,
            given["select"] if given.get("select") in spare else "",
            check_number("The dwell", given.get("dwell", cls.dwell), 0.2, 5),
            targets,
            check_count("Rings", given.get("blocks", cls.blocks), 1, len(BLOCKS)),
            check_number("The speed", given.get("speed", cls.speed), 0.1, 2),
            check_number("The time limit", given.get("timeout", cls.timeout), 2, 120),
        )


def ring(diameter: float, count: int) -> list[Point]:
    """The targets' centres in their order, each across from the last. The first is at the top."""
    angles = (2 * math.pi * (k * (count + 1) // 2) / count for k in range(count))
    return [(diameter / 2 * math.sin(it), -diameter / 2 * math.cos(it)) for it in angles]


class TargetTask(Reaching):
    """Plays a plan.

    Attributes:
        trials: Those that are over.
    """

    def __init__(self, plan: TaskPlan) -> None:
        self.plan = plan
        self.trials: list[TargetTrial] = []
        left, right, up, down = (plan.steering[way] for way in DIRECTIONS)
        axes, seconds = {"x": (left, right), "y": (up, down)}, (plan.dwell, plan.timeout)
        super().__init__(axes, self.ring[0], 1.0, plan.speed, seconds, plan.select)

    @property
    def done(self) -> bool:
        return len(self.trials) == self.plan.targets * self.plan.blocks

    @property
    def block(self) -> int:
        """Counts from 0."""
        return min(len(self.trials) // self.plan.targets, self.plan.blocks - 1)

    @property
    def ring(self) -> list[Point]:
        """The centres of this block's targets."""
        return ring(BLOCKS[self.block][0], self.plan.targets)

    @property
    def width(self) -> float:
        """Of this block's targets."""
        return BLOCKS[self.block][1]

    @property
    def target(self) -> Point:
        return self.ring[(len(self.trials) + 1) % self.plan.targets]

    @property
    def margin(self) -> float:
        return self.width / 2

    def is_on(self, point: Point) -> bool:
        return is_inside(point, self.target, self.width)

    def rows(self) -> list[dict[str, Any]]:
        return [it.rounded() for it in self.trials]

    def figures(self) -> dict[str, Any]:
        return summarise_trials(self.trials, 0 if self.plan.select else self.plan.dwell)

    def state(self) -> dict[str, Any]:
        return super().state() | {
            "trials": self.plan.targets * self.plan.blocks,
            "ring": self.ring,
            "width": self.width,
            "trail": [(round(x, 3), round(y, 3)) for x, y in self.path[-TRAIL:]],
        }

    def _shown(self) -> Event:
        x, y = (round(value, 6) for value in self.target)
        details = {"trial": len(self.trials) + 1, "x": x, "y": y, "width": self.width}
        return Event("target_shown", details)

    def _end(self, outcome: str, seconds: float) -> Event:
        block, target = self.block, self.target
        numbers = len(self.trials) + 1, block + 1
        trial = measure(*numbers, self.path, target, self.width, outcome, seconds)
        self.trials.append(trial)
        start = self.path[-1] if outcome == "hit" else target
        self.path = [start if self.block == block else self.ring[0]]
        return Event("target_done", trial.rounded())
