"""A target task in the manner of ISO 9241-411, and its figures, as docs/console.md defines them.

Four gestures steer a cursor across a ring.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import fmean, stdev
from typing import Any, NamedTuple

from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import REST, find_gesture, is_rest

Point = tuple[float, float]
"""Rightwards and downwards, in a field from -1 to 1."""

SPREAD_TO_WIDTH = 4.133
"""A target this many standard deviations wide holds 96% of normally scattered selections."""
LEAST_SELECTIONS = 3
"""Fewer say nothing of their scatter."""
DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
USUAL = {"left": "flexion", "right": "extension", "up": "radial", "down": "ulnar"}
"""As a right hand points with its thumb up."""
BLOCKS = ((1.2, 0.4), (1.5, 0.3), (1.6, 0.2))
"""The diameter of each ring and the width of its targets, easiest first. The field is 2 wide."""
MOST_STRENGTH = 2.0
LONGEST_STEP = 0.25
"""Seconds. Windows further apart have a gap between them, which does not count."""
LETTING_GO_SECONDS = 0.55
"""From a cue to the end of its movement, for `TargetTask.advice`."""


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


def steer(cursor: Point, plan: TaskPlan, strengths: Mapping[str, float], seconds: float) -> Point:
    """Where the cursor is after a window."""
    x, y = cursor
    for way, (right, down) in DIRECTIONS.items():
        if (strength := strengths.get(plan.steering[way], 0.0)) > 0:
            far = plan.speed * seconds * min(strength, MOST_STRENGTH)
            x, y = x + right * far, y + down * far
    return min(max(x, -1.0), 1.0), min(max(y, -1.0), 1.0)


class TargetTask:
    """Plays a plan. Its only clock is the time of the windows, so no page can slow it.

    Attributes:
        trials: Those that are over.
        path: The cursor's positions since the target appeared.
        seconds: Since then.
        dwelt: Seconds since the cursor came onto the target.
    """

    def __init__(self, plan: TaskPlan) -> None:
        self.plan = plan
        self.trials: list[TargetTrial] = []
        self.path = [self.ring[0]]
        self.restart()

    @property
    def done(self) -> bool:
        """Whether every target has been played."""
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
        """The one to go to."""
        return self.ring[(len(self.trials) + 1) % self.plan.targets]

    def restart(self) -> None:
        """Show the target afresh with the next window, and put the cursor back."""
        self.path, self.seconds, self.dwelt = self.path[:1], 0.0, 0.0
        self._time: int | None = None

    def push(self, time: int, strengths: Mapping[str, float], started: str = "") -> list[Event]:
        """Take a window's time in nanoseconds, its strengths, and the gesture that it started."""
        before, self._time, plan, target = self._time, time, self.plan, self.target
        if before is None:
            return [self._shown()]
        step = min((time - before) / 1e9, LONGEST_STEP)
        was_on = is_inside(self.path[-1], target, self.width)
        self.path.append(steer(self.path[-1], plan, strengths, step))
        on = is_inside(self.path[-1], target, self.width)
        self.seconds, self.dwelt = self.seconds + step, self.dwelt + step if on and was_on else 0.0
        if plan.select and started == plan.select:
            return self._end("hit" if on else "miss", self.seconds)
        if not plan.select and round(self.dwelt, 6) >= plan.dwell:
            return self._end("hit", self.seconds - self.dwelt)
        return self._end("timeout", self.seconds) if round(self.seconds, 6) >= plan.timeout else []

    def advice(self, held: str) -> str:
        """What an arm that only follows cues should do next, given what it was last told."""
        plan, cursor, target = self.plan, self.path[-1], self.target
        gaps = {
            plan.steering[way]: right * (target[0] - cursor[0]) + down * (target[1] - cursor[1])
            for way, (right, down) in DIRECTIONS.items()
        }
        moving = len(self.path) > 1 and cursor != self.path[-2]
        if held in gaps:
            return REST if gaps[held] < moving * LETTING_GO_SECONDS * plan.speed else held
        if moving:
            return REST
        if is_inside(cursor, target, self.width):
            return plan.select or REST
        return max(gaps, key=gaps.__getitem__)

    def _shown(self) -> Event:
        x, y = (round(value, 6) for value in self.target)
        details = {"trial": len(self.trials) + 1, "x": x, "y": y, "width": self.width}
        return Event("target_shown", details)

    def _end(self, outcome: str, seconds: float) -> list[Event]:
        block, target = self.block, self.target
        numbers = len(self.trials) + 1, block + 1
        trial = measure(*numbers, self.path, target, self.width, outcome, seconds)
        self.trials.append(trial)
        start = self.path[-1] if outcome == "hit" else target
        self.path = [start if self.block == block else self.ring[0]]
        self.seconds = self.dwelt = 0.0
        return [Event("target_done", trial.rounded()), *([] if self.done else [self._shown()])]
