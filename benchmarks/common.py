"""What the benchmarks share: their signals, and the form of a result."""

from dataclasses import dataclass
from functools import cache
from sys import executable

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import DEFAULT_GESTURES, simulate

EMGORIENT = [executable, "-m", "timeflux_emgorient"]
GESTURES = (*DEFAULT_GESTURES, "open", "pinch", "pronation", "supination", "chuck")
MYO, THREE_DC, LARGEST = (8, 200), (10, 1000), (32, 4000)

Shape = tuple[int, int]
"""Channels, and samples a second."""


@dataclass(frozen=True)
class Row:
    """One figure, with its target if it has one."""

    measure: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        """Whether it meets its target."""
        below = self.at_most is None or self.value <= self.at_most
        return below and (self.at_least is None or self.value >= self.at_least)

    def __str__(self) -> str:
        bounds = {"at most": self.at_most, "at least": self.at_least}
        target = "".join(f"{name} {it:g}" for name, it in bounds.items() if it is not None)
        verdict = "" if self.met else ", MISSED"
        figure = f"{self.value:.3g} {self.unit}".strip()
        return f"| {self.measure} | {figure} | {target}{verdict} | {self.detail} |"


def name_of(shape: Shape) -> str:
    """Such as ``8 x 200 Hz``."""
    return f"{shape[0]} x {shape[1]} Hz"


@cache
def wearing(shape: Shape, angle: float = 0) -> eo.Recording:
    """Eleven simulated gestures: 4 minutes at the reference position, or 2 turned."""
    repetitions = 1 if shape == LARGEST else 2 if angle else 4
    channels, rate = shape
    return simulate(
        GESTURES, repetitions, 5, channels=channels, rate=rate, angle=angle, seed=round(angle)
    )


@cache
def trained(shape: Shape, recipe: str = "default") -> eo.Model:
    """A model of `wearing`."""
    return eo.train(wearing(shape), recipe)
