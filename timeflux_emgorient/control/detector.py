"""The learnt rule that says when a gesture starts, and when it has ended."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.evidence import MEASURES
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.parts import Fitted, Registry

DETECTORS = Registry("detector", {"learnt": "control.detector:Detector"})
SHIPPED = Path(__file__).with_name("detector.json")
MOST_WEIGHT = 127
"""Hidden weights are whole numbers of one byte, so that they fit a microcontroller."""


@dataclass(frozen=True, eq=False)
class OddsNetwork:
    """One hidden layer of rectifiers, from `MEASURES` to log odds.

    Attributes:
        lowest: ``(measures,)`` the least that it was fitted on. That and less is read as 0.
        highest: ``(measures,)`` the most. That and more is read as 1.
        hidden: ``(measures, units)`` weights.
        biases: ``(units,)``.
        output: ``(units,)`` weights.
        offset: ``()``.
    """

    lowest: Array
    highest: Array
    hidden: Array
    biases: Array
    output: Array
    offset: Array

    def __post_init__(self) -> None:
        inputs, units, arrays = len(MEASURES), len(self.biases), vars(self).values()
        shapes = [(inputs,), (inputs,), (inputs, units), (units,), (units,), ()]
        if [it.shape for it in arrays] != shapes or not all(np.isfinite(it).all() for it in arrays):
            raise ValueError("the detector's numbers do not fit its measures")
        whole = np.clip(np.round(self.hidden), -MOST_WEIGHT, MOST_WEIGHT)
        if (whole != self.hidden).any() or (self.highest <= self.lowest).any():
            raise ValueError("the detector's numbers are out of range")

    @cached_property
    def _unscaled(self) -> tuple[Array, Array]:
        weights = self.hidden / (self.highest - self.lowest)[:, None]
        return weights, self.biases - self.lowest @ weights

    def odds(self, measures: list[float]) -> float:
        """Positive for yes."""
        weights, biases = self._unscaled
        within = np.minimum(np.maximum(measures, self.lowest), self.highest)
        return float(np.maximum(within.dot(weights) + biases, 0).dot(self.output) + self.offset)

    def arrays(self) -> dict[str, Array]:
        """By the names of its arguments."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


class Detector(Fitted):
    """Two small networks, fitted on many people by ``tools/fit_detector.py``.

    Training a model does not change them. It copies them into the model, and so into its file.

    Args:
        file: Numbers that the script wrote, in place of the shipped ones.

    Attributes:
        start: The log odds that a movement is the candidate gesture, made on purpose.
        hold: The log odds that the gesture in progress still goes on.
    """

    start: OddsNetwork
    hold: OddsNetwork

    def __init__(self, file: str | None = None) -> None:
        self._file = SHIPPED if file is None else Path(file).expanduser()

    def load(self) -> "Detector":
        """Take the numbers from the file."""
        try:
            self.restore(_numbers(self._file, self._file.stat().st_mtime_ns))
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise EmgOrientError(
                f"Cannot read a detector from {self._file} ({error}). Give a file that "
                "tools/fit_detector.py wrote, or leave detector.file out."
            ) from error
        return self

    def state(self) -> dict[str, Array]:
        return {
            f"{name}_{field}": array
            for name in ("start", "hold")
            for field, array in getattr(self, name).arrays().items()
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        for name in ("start", "hold"):
            arrays = (np.asarray(state[f"{name}_{it.name}"], float) for it in fields(OddsNetwork))
            setattr(self, name, OddsNetwork(*arrays))


@lru_cache(maxsize=4)
def _numbers(file: Path, changed: int) -> dict[str, Array]:
    content = json.loads(file.read_bytes())
    if content["measures"] != list(MEASURES):
        raise ValueError("it was fitted on other measures")
    return {name: np.array(values, float) for name, values in content["numbers"].items()}
