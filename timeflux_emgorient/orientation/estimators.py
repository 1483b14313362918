"""What every orientation estimator offers, the list of them, and the default one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.gesture_choice import choose_gestures
from timeflux_emgorient.orientation.matching import Match, Matcher
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.parts import Fitted, Registry

ESTIMATORS = Registry(
    "orientation estimator",
    {
        "profile-match": "orientation.estimators:ProfileMatch",
        "max-energy": "methods.energy_svm.energy:MaxEnergy",
        "spline-match": "methods.spline_ann.spline_match:SplineMatch",
        "transformer-angle": "methods.est_cnn.est_angle:TransformerAngle",
    },
    "estimator",
)


@dataclass(frozen=True)
class Holds:
    """The settled part of the gestures that a wearer made for a calibration.

    Attributes:
        features: ``(n, size)`` finite windows, by class.
        extractor: What made them. The band may differ from the one used in training.
        matcher: The reference profiles, as that band would see them.
    """

    features: Mapping[int, Array]
    extractor: FeatureSet
    matcher: Matcher

    def profiles(self, classes: Sequence[int]) -> Array:
        """``(len(classes), profile size)`` means."""
        return np.array([self.extractor.profile(self.features[k]).mean(axis=0) for k in classes])

    def read_as(self, classes: Sequence[int]) -> "Holds":
        """The same holds, in order, taken for these classes."""
        features: dict[int, Array] = {}
        for k, windows in zip(classes, self.features.values(), strict=True):
            features[k] = np.concatenate([features[k], windows]) if k in features else windows
        return replace(self, features=features)


class Estimator(Fitted, ABC):
    """Finds how the band sits from held gestures.

    Args:
        gestures: The calibration gestures by name, in place of the estimator's own choice.

    Attributes:
        classes: The one or two classes that it wants to see.
        any_gestures: Whether any two gestures will do in their place.
        knows_every_class: Whether its state depends on the model's other gestures too.
        sees_reversal: False if it takes every band for unreversed.
        resolution: The largest error to expect on a clean signal, in channels.
        settled: The shares of a hold to drop at its start and its end.
    """

    stored: ClassVar[tuple[str, ...]] = ("classes",)
    any_gestures: ClassVar[bool] = False
    knows_every_class: ClassVar[bool] = False
    sees_reversal: ClassVar[bool] = True
    resolution: ClassVar[float] = 0.5
    settled: ClassVar[tuple[float, float]] = (0.15, 0.03)
    classes: Array

    def __init__(self, gestures: Sequence[str] | str | None = None) -> None:
        self._wanted = gestures.split(",") if isinstance(gestures, str) else gestures

    @abstractmethod
    def fit(self, examples: Examples, reference: Reference, progress: bool = False) -> None:
        """Choose ``classes``, and learn what they look like in the reference position."""

    @abstractmethod
    def estimate(self, holds: Holds) -> Match:
        """The orientation in which ``holds`` were made."""

    def estimate_free(
        self, reference: Reference, extractor: FeatureSet, features: Array
    ) -> Match | None:
        """From ``(n, size)`` unlabelled windows, NaN and all. None leaves it to pose matching."""
        return None

    def join(self, classifier: object) -> None:
        """Meet the model's classifier, before either is fitted or restored."""
        return None

    def _named_classes(self, reference: Reference, count: int) -> Array | None:
        """The classes that the user asked for, if any."""
        if not self._wanted:
            return None
        classes = []
        for name in self._wanted:
            index = find_gesture(str(name), reference.gestures)
            if index not in reference.active:
                choices = [reference.gestures[k] for k in reference.active]
                raise unknown_name("calibration gesture", name, choices)
            classes.append(index)
        if not len(set(classes)) == len(classes) == count:
            raise EmgOrientError(
                f"Name {count} different calibration gestures, not {self._wanted}."
            )
        return np.array(classes)


class ProfileMatch(Estimator):
    """Correlates the profiles of two or more gestures with the reference."""

    any_gestures = True

    def fit(self, examples: Examples, reference: Reference, progress: bool = False) -> None:
        named = self._named_classes(reference, 2)
        self.classes = choose_gestures(examples, reference) if named is None else named

    def estimate(self, holds: Holds) -> Match:
        classes = [k for k in holds.features if k != holds.matcher.reference.rest]
        return holds.matcher.best(holds.matcher.labelled_fit(holds.profiles(classes), classes))
