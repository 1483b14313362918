"""A part under test, and the simulated wearings that it is tested on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.model import Model, load_model, train
from timeflux_emgorient.parts import registry_of
from timeflux_emgorient.recognition.recipes import Recipe, find_recipe
from timeflux_emgorient.recording import Recording

HOLD_SECONDS = 1.5
RATE = 200


@dataclass(frozen=True, eq=False)
class Subject:
    """A part, and the recipe in which it is tried.

    Attributes:
        sort: As for `register`.
        part: The part, or its name. A recipe is given by name.
        recipe: Supplies the other parts.
        settings: Further changes to that recipe, such as the part's parameters.
        gestures: For the simulated arm to make, in place of its usual ones.
        tolerance: Degrees by which an estimator may miss a turn of whole channels. None allows
            its ``resolution``.
    """

    sort: str
    part: Any
    recipe: str = "default"
    settings: Mapping[str, Any] = field(default_factory=dict)
    gestures: tuple[str, ...] | None = None
    tolerance: float | None = 6.0
    _models: dict[int, Model] = field(default_factory=dict, init=False, repr=False)

    def chosen(self) -> Recipe:
        """The recipe with the part in it."""
        name, settings = self._method()
        return find_recipe(name).with_settings(settings)

    def model(self, channels: int = 8) -> Model:
        """Trained on the straight band, once."""
        if channels not in self._models:
            name, settings = self._method()
            straight = simulate(self.gestures, hold=HOLD_SECONDS, channels=channels, rate=RATE)
            self._models[channels] = train(straight, name, settings=settings)
        return self._models[channels]

    def wearing(self, angle: float = 0, reversed: bool = False, channels: int = 8) -> Recording:
        """One hold of each gesture, with other noise than in training."""
        return _wearing(self.gestures, angle, reversed, channels)

    def _method(self) -> tuple[str, dict[str, Any]]:
        if self.sort == "recipe":
            return self.part, dict(self.settings)
        return self.recipe, {registry_of(self.sort).key: self.part, **self.settings}


@cache
def _wearing(names: tuple[str, ...] | None, angle: float, reversed: bool, size: int) -> Recording:
    place = {"angle": angle, "reversed": reversed}
    return simulate(names, 1, HOLD_SECONDS, channels=size, rate=RATE, seed=1, **place)


def only(recording: Recording, gestures: list[str]) -> Recording:
    """The recording with no labels but these."""
    labels = np.asarray(recording.labels)
    return recording.replace(labels=np.where(np.isin(labels, gestures), labels, ""))


def reopened(model: Model) -> Model:
    """The model after a trip through its file."""
    with TemporaryDirectory() as folder:
        model.save(Path(folder) / "model")
        return load_model(Path(folder) / "model")


def assert_same(first: Mapping[str, Any], second: Mapping[str, Any], why: str) -> None:
    """Two sets of decisions agree."""
    for column in ("sample", "gesture"):
        np.testing.assert_array_equal(first[column], second[column], why)
    np.testing.assert_allclose(first["confidence"], second["confidence"], atol=1e-4, err_msg=why)
