"""What a device gets of the axes: a dead zone, smoothing, a gain, and velocity or position."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number, unknown_name

PerAxis = float | str | Mapping[str, float | str]
"""One value for every axis; or values by name, as a mapping or as ``"bend=2, grip=0.5"``."""

OUTPUTS = ("velocity", "position")
SETTLED = 5.0
"""After this many time constants of rest, the 0.7% that smoothing leaves becomes exactly 0."""


class AxisShaper:
    """Shapes the axes of one stream, in the order of its arguments. The defaults change nothing.

    Each of the last four is one value for all axes, or values by name: ``gain={"bend": 2}``.

    Args:
        axes: The model's.
        step: Seconds from one window to the next.
        dead_zone: Taken off the size of each value, so that anything smaller is 0.
        smoothing: The time constant of a low-pass filter, in seconds.
        gain: A factor. A negative one turns the axis round.
        output: ``velocity`` is the value itself, and 0 at rest. ``position`` is its integral over
            seconds, kept from -1 to 1, and stays where it is at rest.
    """

    def __init__(
        self,
        axes: Sequence[str],
        step: float,
        dead_zone: PerAxis = 0.0,
        smoothing: PerAxis = 0.0,
        gain: PerAxis = 1.0,
        output: PerAxis = "velocity",
    ) -> None:
        self._step = check_number("step", step, 1e-4)
        given = {"dead_zone": dead_zone, "smoothing": smoothing, "gain": gain, "output": output}
        columns = []
        for name, value in given.items():
            default, named = parse_setting(name, value)
            for axis in named.keys() - set(axes):
                raise unknown_name(f"axis in the {name.replace('_', ' ')}:", axis, axes)
            columns.append([named.get(axis, default) for axis in axes])
        self._dead_zone, seconds, self._gain, outputs = map(np.array, columns)
        self._memory = np.array([math.exp(-step / it) if it else 0.0 for it in seconds])
        self._settling, self._integrates = SETTLED * seconds, outputs == "position"
        self._level, self._rested, self._position = self._state = np.zeros((3, len(axes)))

    def push(self, axes: ArrayLike, free: ArrayLike | None = None) -> Array:
        """Shape the next ``(n, axes)`` values. Rows where ``(n,)`` ``free`` is false `reset` it."""
        values = np.nan_to_num(np.asarray(axes, float), posinf=0, neginf=0)
        if values.ndim != 2 or values.shape[1] != len(self._gain):
            raise EmgOrientError(
                f"The axes have the shape {values.shape}. Give a row for each window, with "
                f"{len(self._gain)} columns."
            )
        values -= values.clip(-self._dead_zone, self._dead_zone)
        rows = np.ones(len(values), bool) if free is None else np.asarray(free, bool)
        for value, is_free in zip(values, rows, strict=True):
            if not is_free:
                self.reset()
            value[:] = self._advance(value) if is_free else 0.0
        return values

    def reset(self) -> None:
        """Return every axis to 0, also a position."""
        self._state[:] = 0

    def _advance(self, value: Array) -> Array:
        self._rested[:] = np.where(value == 0, self._rested + self._step, 0.0)
        level = value + self._memory * (self._level - value)
        self._level[:] = np.where(self._rested > self._settling, 0.0, level)
        velocity = self._gain * self._level + 0.0  # The sum turns -0.0 into 0.0.
        self._position[:] = (self._position + self._step * velocity).clip(-1, 1)
        return np.where(self._integrates, self._position, velocity)


def parse_setting(name: str, given: PerAxis) -> tuple[Any, dict[str, Any]]:
    """Of an `AxisShaper`'s argument: the value for any axis, and those that are given by name."""
    default, check = _SETTINGS[name]
    if isinstance(given, str) and "=" in given:
        pairs = [part.partition("=") for part in re.split("[,;]", given) if part.strip()]
        given = {axis.strip(): value.strip() for axis, _, value in pairs}
    if not isinstance(given, Mapping):
        return check(name, given), {}
    return default, {str(axis): check(f"{name} of {axis!r}", it) for axis, it in given.items()}


def _number(low: float, name: str, value: Any) -> float:
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    return check_number(name, value, low)


def _output(name: str, value: Any) -> str:
    if value not in OUTPUTS:
        raise unknown_name(f"{name}:", value, OUTPUTS)
    return str(value)


_SETTINGS: dict[str, tuple[Any, Callable[[str, Any], Any]]] = {
    "dead_zone": (0.0, partial(_number, 0.0)),
    "smoothing": (0.0, partial(_number, 0.0)),
    "gain": (1.0, partial(_number, -math.inf)),
    "output": (OUTPUTS[0], _output),
}
