"""What every classifier offers, and the list of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.parts import Fitted, Registry

CLASSIFIERS = Registry(
    "classifier",
    {
        "student": "recognition.student:StudentClassifier",
        "lda": "recognition.lda:Lda",
        "cubic-svm": "recognition.svm:CubicSvm",
        "perceptron": "recognition.perceptron:Perceptron",
        "raw-convnet": "recognition.neural.convnets:RawConvNet",
        "spectrogram-convnet": "recognition.neural.convnets:SpectrogramConvNet",
        "est-cnn": "recognition.neural.est_cnn:EstCnn",
        "dtw-network": "recognition.dtw_classifier:DtwNetwork",
    },
)

Scorer = Callable[[Array, Conditions], Array]
"""``(n, size)`` finite, corrected features to ``(n, gestures)`` scores from 0 to 1."""


class Classifier(Fitted, ABC):
    """Scores gestures. Built as ``cls(extractor, gestures, **parameters)``."""

    def __init__(self, extractor: FeatureSet, gestures: tuple[str, ...]) -> None:
        self.extractor, self.gestures = extractor, gestures

    @abstractmethod
    def fit(self, examples: Examples, progress: bool = False) -> None:
        """Learn from windows in the reference position."""

    @abstractmethod
    def scorer(self) -> Scorer:
        """A function for one stream. It may keep a cache, but never changes the classifier."""

    def keep(self, classes: list[int]) -> "Classifier":
        """A classifier that scores only these classes."""
        return Subset(self, classes)


class Subset(Classifier):
    """Some classes of a classifier that cannot forget the others. They share out its scores."""

    def __init__(self, whole: Classifier, classes: list[int]) -> None:
        super().__init__(whole.extractor, tuple(whole.gestures[k] for k in classes))
        self.whole, self._classes = whole, classes

    def fit(self, examples: Examples, progress: bool = False) -> None:
        raise EmgOrientError("A model with kept gestures cannot be fitted. Train a new one.")

    def state(self) -> dict[str, Array]:
        return self.whole.state()

    def keep(self, classes: list[int]) -> Classifier:
        return Subset(self.whole, [self._classes[k] for k in classes])

    def scorer(self) -> Scorer:
        whole = self.whole.scorer()

        def score(features: Array, conditions: Conditions) -> Array:
            scores = whole(features, conditions)
            kept = scores[:, self._classes]
            total = kept.sum(axis=1, keepdims=True)
            return np.asarray(kept / np.where(total > 0, total, 1) * scores.sum(axis=1)[:, None])

        return score


def softmax(logits: Array) -> Array:
    """``(n, classes)`` probabilities. SciPy's takes several times as long on one row."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def standardiser(features: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation of ``(n, size)`` features; 1 for a constant one."""
    scale = features.std(axis=0)
    return features.mean(axis=0), np.where(scale > 0, scale, 1.0)
