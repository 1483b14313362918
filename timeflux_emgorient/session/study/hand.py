"""The console's hand: its axes, and the Target Achievement Control (TAC) test.

Simon, Hargrove, Lock and Kuiken (2011), J Rehabil Res Dev 48(6), 619-627.
"""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.recognition.axes import AxisGestures
from timeflux_emgorient.session.reaching import (
    Point,
    Reaching,
    count_exits,
    length_of,
    mean_or_none,
)

JOINTS = {
    "bend": ("flexion", "extension"),
    "tilt": ("ulnar", "radial"),
    "turn": ("pronation", "supination"),
    "grip": ("open", "fist"),
}
"""The axes that the hand shows, and the gestures that move a real one that way."""
RANGE_DEGREES = 100.0
"""Each joint goes this far either way, which leaves room to overshoot a target."""


def usual_axes(gestures: Sequence[str]) -> AxisGestures:
    """Each of `JOINTS` for which there is a gesture."""

    def own(name: str) -> str | None:
        return None if (k := find_gesture(name, gestures)) is None else gestures[k]

    ends = {joint: (own(low), own(high)) for joint, (low, high) in JOINTS.items()}
    return {joint: it for joint, it in ends.items() if any(it)}


def pairs_of(axes: AxisGestures) -> list[str]:
    """The label of each combination of two gestures on different axes."""
    ends = [list(filter(None, it)) for it in axes.values()]
    return ["+".join(it) for two in combinations(ends, 2) for it in product(*two)]


def tac_axes(axes: AxisGestures) -> dict[str, tuple[str, str]]:
    """Those that go both ways. On any other, an overshoot could not be taken back."""
    return {name: (low, high) for name, (low, high) in axes.items() if low and high}


@dataclass(frozen=True)
class TacPlan:
    """How the test is taken. Angles are in degrees.

    Attributes:
        motions: The axes on which a posture differs from the neutral one.
        postures: How many trials.
        distance: From neutral to the target, on each of those axes.
        tolerance: Either side of the target, on every axis.
        dwell: Seconds within it that complete a trial.
        speed: A second, at the effort of training.
        timeout: Seconds for each posture.
    """

    motions: int = 2
    postures: int = 8
    distance: float = 75.0
    tolerance: float = 5.0
    dwell: float = 2.0
    speed: float = 50.0
    timeout: float = 30.0

    @classmethod
    def of(cls, axes: int, given: Mapping[str, Any]) -> "TacPlan":
        """A checked plan for so many axes."""
        if not axes:
            raise EmgOrientError("The test needs an axis with a gesture at each end. Choose one.")
        asked = vars(cls(min(cls.motions, axes))) | dict(given)
        distance = check_number("The distance", asked["distance"], 10, 90)
        return cls(
            check_count("Motions", asked["motions"], 1, axes),
            check_count("Postures", asked["postures"], 1, 96),
            distance,
            check_number("The tolerance", asked["tolerance"], 1, distance / 2),
            check_number("The dwell", asked["dwell"], 0.2, 5),
            check_number("The speed", asked["speed"], 10, 200),
            check_number("The time limit", asked["timeout"], 2, 120),
        )


class TacTest(Reaching):
    """Takes the hand from neutral to each posture. All come once before any comes again."""

    def __init__(self, axes: Mapping[str, tuple[str, str]], plan: TacPlan) -> None:
        self.plan, self._neutral = plan, (0.0,) * len(axes)
        every = product((-plan.distance, 0.0, plan.distance), repeat=len(axes))
        postures = [it for it in every if sum(map(bool, it)) == plan.motions]
        self._targets: list[Point] = []
        while len(self._targets) < plan.postures:
            self._targets += random.sample(postures, len(postures))
        self._rows: list[dict[str, Any]] = []
        super().__init__(axes, self._neutral, RANGE_DEGREES, plan.speed, (plan.dwell, plan.timeout))

    @property
    def done(self) -> bool:
        return len(self._rows) == self.plan.postures

    @property
    def target(self) -> Point:
        return self._targets[min(len(self._rows), self.plan.postures - 1)]

    @property
    def margin(self) -> float:
        return self.plan.tolerance

    def is_on(self, point: Point) -> bool:
        return max(self.gaps(point).values()) <= self.margin

    def rows(self) -> list[dict[str, Any]]:
        return self._rows

    def figures(self) -> dict[str, Any]:
        rows, hits = self._rows, [it for it in self._rows if it["outcome"] == "hit"]
        return {
            "trials": len(rows),
            "completion_rate": mean_or_none([100.0 * (it["outcome"] == "hit") for it in rows]),
            "completion_time": mean_or_none([it["seconds"] for it in hits]),
            "path_efficiency": mean_or_none([100 * it["moved"] / it["path_length"] for it in hits]),
            "overshoots": mean_or_none([it["overshoots"] for it in rows]),
        }

    def state(self) -> dict[str, Any]:
        shown = {"axes": list(self.axes), "posture": self.path[-1], "tolerance": self.margin}
        return super().state() | shown | {"trials": self.plan.postures}

    def _by_axis(self, what: str, point: Point) -> dict[str, float]:
        return {f"{what}_{name}": round(it, 6) for name, it in zip(self.axes, point, strict=True)}

    def _shown(self) -> Event:
        number = {"trial": len(self._rows) + 1}
        return Event("posture_shown", number | self._by_axis("target", self.target))

    def _end(self, outcome: str, seconds: float) -> Event:
        row = {
            "trial": len(self._rows) + 1,
            **self._by_axis("target", self.target),
            **self._by_axis("end", self.path[-1]),
            "outcome": outcome,
            "seconds": round(seconds, 6),
            "moved": round(math.hypot(*self.path[-1]), 6),
            "path_length": round(length_of(self.path), 6),
            "overshoots": count_exits(list(map(self.is_on, self.path))),
        }
        self._rows.append(row)
        self.path = [self._neutral]
        return Event("posture_done", row)
