"""What every classifier offers, and the list of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.parts import Fitted, Registry

SCIKIT_LEARN = "scikit-learn"
"""The kind that a model file gives a classifier that was passed as an object."""

CLASSIFIERS = Registry(
    "classifier",
    {
        "student": "recognition.student:StudentClassifier",
        "lda": "methods.three_dc.hudgins:Lda",
        "cubic-svm": "methods.energy_svm.svm:CubicSvm",
        "perceptron": "recognition.perceptron:Perceptron",
        "raw-convnet": "methods.three_dc.convnets:RawConvNet",
        "spectrogram-convnet": "methods.three_dc.convnets:SpectrogramConvNet",
        "est-cnn": "methods.est_cnn.est_cnn:EstCnnClassifier",
        "dtw-network": "methods.dtw_ann.dtw_classifier:DtwNetwork",
        SCIKIT_LEARN: "recognition.sklearn_classifier:SklearnClassifier",
    },
    adapter="recognition.sklearn_classifier:adapt",
)

Scorer = Callable[[Array, Conditions], Array]
"""``(n, size)`` finite, corrected features to ``(n, gestures)`` scores from 0 to 1."""


class GestureClassifier(Fitted, ABC):
    """Scores gestures. Built as ``cls(extractor, gestures, **parameters)``.

    Attributes:
        any_features: Whether it takes features as plain columns, and never asks for an amplitude.
    """

    any_features: ClassVar[bool] = False

    def __init__(self, extractor: FeatureSet, gestures: tuple[str, ...]) -> None:
        self.extractor, self.gestures = extractor, gestures

    @abstractmethod
    def fit(self, examples: Examples, progress: bool = False) -> None:
        """Learn from windows in the reference position."""

    @abstractmethod
    def scorer(self) -> Scorer:
        """A function for one stream. It may keep a cache, but never changes the classifier."""

    def keep(self, classes: list[int]) -> "GestureClassifier":
        """A classifier that scores only these classes."""
        return Subset(self, classes)


class Subset(GestureClassifier):
    """Some classes of a classifier that cannot forget the others. They share out its scores."""

    def __init__(self, whole: GestureClassifier, classes: list[int]) -> None:
        super().__init__(whole.extractor, tuple(whole.gestures[k] for k in classes))
        self.whole, self._classes = whole, classes

    def fit(self, examples: Examples, progress: bool = False) -> None:
        raise EmgOrientError("A model with kept gestures cannot be fitted. Train a new one.")

    def state(self) -> dict[str, Array]:
        return self.whole.state()

    def keep(self, classes: list[int]) -> GestureClassifier:
        return Subset(self.whole, [self._classes[k] for k in classes])

    def scorer(self) -> Scorer:
        whole = self.whole.scorer()

        def score(features: Array, conditions: Conditions) -> Array:
            scores = whole(features, conditions)
            kept = scores[:, self._classes]
            total = kept.sum(axis=1, keepdims=True)
            return np.asarray(kept / np.where(total > 0, total, 1) * scores.sum(axis=1)[:, None])

        return score


class WithoutAmplitude(GestureClassifier):
    """A classifier that sees a user's features, and not the amplitude that was put before them."""

    def __init__(self, inner: GestureClassifier, extractor: FeatureSet) -> None:
        super().__init__(extractor, inner.gestures)
        self.inner, self._first = inner, extractor.layout.size - inner.extractor.layout.size

    def fit(self, examples: Examples, progress: bool = False) -> None:
        features = examples.features[:, self._first :]
        shown = replace(examples, extractor=self.inner.extractor, features=features)
        self.inner.fit(shown, progress)

    def state(self) -> dict[str, Array]:
        return self.inner.state()

    def restore(self, state: Mapping[str, Array]) -> None:
        self.inner.restore(state)

    def scorer(self) -> Scorer:
        inner = self.inner.scorer()
        return lambda features, conditions: inner(features[:, self._first :].copy(), conditions)


def is_sklearn(part: object) -> bool:
    """Whether a part is given in scikit-learn's terms, and not by name or as a class of ours."""
    return not (isinstance(part, str) or (isinstance(part, type) and issubclass(part, Fitted)))


def build_classifier(
    choice: Mapping[str, Any], extractor: FeatureSet, gestures: tuple[str, ...]
) -> GestureClassifier:
    """The unfitted classifier that a recipe's ``choice`` describes."""
    asked = extractor.asked_for()
    if asked is not extractor and CLASSIFIERS.find(choice.get("kind")).any_features:
        return WithoutAmplitude(CLASSIFIERS.build(choice, asked, gestures), extractor)
    return CLASSIFIERS.build(choice, extractor, gestures)


def softmax(logits: Array) -> Array:
    """``(n, classes)`` probabilities. SciPy's takes several times as long on one row."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def standardiser(features: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation of ``(n, size)`` features; 1 for a constant one."""
    scale = features.std(axis=0)
    return features.mean(axis=0), np.where(scale > 0, scale, 1.0)
