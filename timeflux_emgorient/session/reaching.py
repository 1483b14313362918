"""What the target task and the TAC test share: steering a point onto a target, to stay there."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import REST

Point = tuple[float, ...]
"""A value for each axis."""

MOST_STRENGTH = 2.0
LONGEST_STEP = 0.25
"""Seconds. Windows further apart have a gap between them, which does not count."""
LETTING_GO_SECONDS = 0.55
"""From a cue to the end of its movement, for an arm that cannot see the page."""
GENTLEST, EASING_SECONDS, LEAST_SHARE = 0.3, 1.0, 0.4
"""Such an arm eases off to the first effort within the second of the target, and leaves out an
axis that has under the third share of the way."""


class Reaching(ABC):
    """Velocity control of a point. Its only clock is the time of the windows, so no page slows it.

    Args:
        axes: The negative and the positive gesture of each.
        start: The first position.
        reach: The furthest that an axis goes either way.
        speed: Of an axis at a strength of 1.
        seconds: On a target that select it, and until it is given up.
        select: A gesture that selects, in place of dwelling.

    Attributes:
        ways: The index and the direction of the axis that each gesture moves.
        path: The positions since the target appeared.
        seconds: Since then.
        dwelt: Seconds since the point came onto the target.
    """

    def __init__(
        self,
        axes: Mapping[str, tuple[str, str]],
        start: Point,
        reach: float,
        speed: float,
        seconds: tuple[float, float],
        select: str = "",
    ) -> None:
        self.axes, self._reach, self._speed, self._select = axes, reach, speed, select
        self._dwell, self._timeout = seconds
        self.ways = {
            name: (k, sign)
            for k, ends in enumerate(axes.values())
            for name, sign in zip(ends, (-1, 1), strict=True)
        }
        self.path = [start]
        self.restart()

    @property
    @abstractmethod
    def done(self) -> bool:
        """Whether every target has been played."""

    @property
    @abstractmethod
    def target(self) -> Point:
        """The one to go to."""

    @property
    @abstractmethod
    def margin(self) -> float:
        """From the target's centre to its edge."""

    @abstractmethod
    def is_on(self, point: Point) -> bool:
        """Whether a position is on the target."""

    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """Each trial that is over, by column."""

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Of those trials, for JSON."""

    def state(self) -> dict[str, Any]:
        """For the page."""
        dwelt = 0 if self._select else min(1, self.dwelt / self._dwell)
        return {"target": self.target, "dwelt": dwelt, "left": 1 - self.seconds / self._timeout}

    def restart(self) -> None:
        """Show the target afresh with the next window, and put the point back."""
        self.path, self.seconds, self.dwelt = self.path[:1], 0.0, 0.0
        self._time: int | None = None
        self._told: list[tuple[float, dict[str, float]]] = []

    def push(self, time: int, strengths: Mapping[str, float], started: str = "") -> list[Event]:
        """Take a window's time in nanoseconds, its strengths, and the gesture that it started."""
        before, self._time = self._time, time
        if before is None:
            return [self._shown()]
        step = min((time - before) / 1e9, LONGEST_STEP)
        self.path.append(self._steered(self.path[-1], strengths, step))
        was_on, on = map(self.is_on, self.path[-2:])
        self.seconds, self.dwelt = self.seconds + step, self.dwelt + step if on and was_on else 0.0
        if self._select and started == self._select:
            done = self._end("hit" if on else "miss", self.seconds)
        elif not self._select and round(self.dwelt, 6) >= self._dwell:
            done = self._end("hit", self.seconds - self.dwelt)
        elif round(self.seconds, 6) >= self._timeout:
            done = self._end("timeout", self.seconds)
        else:
            return []
        self.seconds, self.dwelt, self._told = 0.0, 0.0, []
        return [done] if self.done else [done, self._shown()]

    def gaps(self, point: Point) -> dict[str, float]:
        """How far the target lies from a position, in the direction of each gesture."""
        target = self.target
        return {name: sign * (target[k] - point[k]) for name, (k, sign) in self.ways.items()}

    def advice(self, held: str) -> str:
        """What an arm that makes one gesture at one effort should do, once it was told ``held``."""
        gaps = self.gaps(point := self.path[-1])
        moving = len(self.path) > 1 and point != self.path[-2]
        if held in gaps:
            return REST if gaps[held] < moving * LETTING_GO_SECONDS * self._speed else held
        if moving:
            return REST
        return (self._select or REST) if self.is_on(point) else max(gaps, key=gaps.__getitem__)

    def efforts(self) -> dict[str, float]:
        """The same for an arm that combines gestures, each with an effort. Empty means rest.

        It aims from where the point will be once all that the arm was told has taken effect.
        """
        ahead, until = self.path[-1], self.seconds
        for since, told in reversed(self._told):
            if (seconds := until - max(since, self.seconds - LETTING_GO_SECONDS)) < 0:
                break
            ahead, until = self._steered(ahead, told, seconds), since
        gaps, efforts = self.gaps(ahead), {}
        if self.is_on(self.path[-1]) and set(self.path[-4:]) == {self.path[-1]}:
            efforts = {self._select: 1.0} if self._select else {}
        elif (furthest := max(gaps.values())) > self.margin / 2:
            effort = min(max(furthest / self._speed / EASING_SECONDS, GENTLEST), 1)
            shares = {name: gap / furthest for name, gap in gaps.items()}
            efforts = {k: round(effort * it, 1) for k, it in shares.items() if it >= LEAST_SHARE}
        self._told.append((self.seconds, efforts))
        return efforts

    @abstractmethod
    def _shown(self) -> Event:
        """The marker of the present target."""

    @abstractmethod
    def _end(self, outcome: str, seconds: float) -> Event:
        """Keep the trial, begin the next `path`, and return a marker."""

    def _steered(self, start: Point, strengths: Mapping[str, float], seconds: float) -> Point:
        point = list(start)
        for name, (k, sign) in self.ways.items():
            if (strength := strengths.get(name, 0.0)) > 0:
                point[k] += sign * self._speed * seconds * min(strength, MOST_STRENGTH)
        return tuple(min(max(it, -self._reach), self._reach) for it in point)


def length_of(path: Sequence[Point]) -> float:
    """The distance that was travelled."""
    return sum(math.dist(*step) for step in pairwise(path))


def count_exits(on_target: Sequence[bool]) -> int:
    """How often the target was left: the overshoots."""
    return sum(before and not after for before, after in pairwise(on_target))


def mean_or_none(values: Sequence[float]) -> float | None:
    """To three decimals."""
    return round(fmean(values), 3) if values else None
