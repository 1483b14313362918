"""A user's functions as a feature set."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.amplitudes import Counts
from timeflux_emgorient.dsp.features import (
    FEATURE_SETS,
    MIN_RAW_RATE,
    MOST_MISSING,
    TINY,
    AmplitudeFirst,
    FeatureSet,
)
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.parts import describe

Feature = Callable[[Array], Any]
"""``(windows, samples, channels)`` to ``(windows, channels)``."""

SHAPES = "A feature is a function from (windows, samples, channels) to (windows, channels)"


class FunctionFeatures(AmplitudeFirst):
    """The mean absolute value, which orientation and control need, then a row for each function.

    A channel for which a function gives no finite value counts as broken in that window.

    Args:
        functions: Each treats every channel alike, or turning its values would not turn the band.
        floor: As in `Counts`, for a signal that is already an amplitude. Training sets it.
    """

    def __init__(
        self,
        channels: int,
        rate: float,
        length: int,
        functions: Sequence[Feature],
        floor: float = TINY,
    ) -> None:
        self._functions = tuple(functions)
        self._floor = check_number("floor", floor, TINY) if rate < MIN_RAW_RATE else TINY
        rows = [Row("amplitude", any_rate=True)]
        for function in functions:
            name = getattr(function, "__name__", "feature").strip("<>")
            rows.append(Row(f"{name}{len(rows)}" if name in (r.name for r in rows) else name))
        self.layout = Layout(channels, rate, tuple(rows))
        # One more window than channels, so that swapped axes show, and before any long work.
        noise = np.random.default_rng(0).normal(size=(channels + 1, channels, length))
        self.compute(noise)

    def compute(self, windows: Array) -> Array:
        values = (_values(function, windows) for function in self._functions)
        rings = np.stack([np.abs(windows).mean(axis=2), *values], axis=1)
        broken = ~np.isfinite(rings).all(axis=1)
        broken[broken.mean(axis=1) > MOST_MISSING] = True
        return np.where(broken[:, None], np.nan, rings).reshape(len(windows), -1)

    @property
    def amplitude_floor(self) -> float:
        return self._floor

    def asked_for(self) -> FeatureSet:
        return _Asked(self)


class _Asked(FeatureSet):
    """Only the rows of the functions."""

    def __init__(self, whole: FunctionFeatures) -> None:
        self._whole, self.layout = whole, replace(whole.layout, rows=whole.layout.rows[1:])

    def compute(self, windows: Array) -> Array:
        return self._whole.compute(windows)[:, self.layout.channels :]

    def amplitude(self, features: Array) -> Array:
        raise EmgOrientError(
            "These features hold no amplitude. A classifier that needs one must not set "
            "any_features."
        )


@dataclass(frozen=True)
class _Functions:
    """Stands in for the class of a feature set."""

    functions: tuple[Feature, ...]

    def tuned(self, samples: Sequence[Array]) -> dict[str, Any]:
        return Counts.tuned(samples)

    def __call__(self, channels: int, rate: float, length: int, floor: float = TINY) -> FeatureSet:
        return FunctionFeatures(channels, rate, length, self.functions, floor)


def adapt(part: object) -> Any:
    """What builds the feature set of a class, a function, or a list of functions and names."""
    if isinstance(part, type) and issubclass(part, FeatureSet):
        return part
    if not (functions := tuple(_listed(part))):
        raise EmgOrientError("The list of features is empty. Give at least one function.")
    return _Functions(functions)


def _listed(part: object) -> Iterator[Feature]:
    if isinstance(part, list | tuple):
        for each in part:
            yield from _listed(FEATURE_SETS.part(each))
    elif isinstance(part, type) and issubclass(part, FeatureSet):
        raise EmgOrientError(
            f"{describe(FEATURE_SETS.name_of(part))} is a whole feature set. Give it on its own; "
            "a list holds functions, or their registered names."
        )
    elif callable(part):
        yield part
    else:
        raise EmgOrientError(f"{SHAPES}, not {part!r}.")


def _values(function: Feature, windows: Array) -> Array:
    """``(n, channels)`` from ``(n, channels, length)``."""
    given = windows.transpose(0, 2, 1).copy()  # The function may write to it.
    try:
        with np.errstate(all="ignore"):  # A dead channel is all zeros, and its logarithm is met.
            values = np.asarray(function(given), float)
    except Exception as error:  # Someone else's code may raise anything.
        raise EmgOrientError(
            f"The feature {describe(function)} failed on windows of shape {given.shape}: "
            f"{error!r}. {SHAPES}."
        ) from error
    if values.shape != windows.shape[:2]:
        raise EmgOrientError(
            f"The feature {describe(function)} turned the shape {given.shape} into "
            f"{values.shape}. {SHAPES}: reduce along axis 1."
        )
    return values
