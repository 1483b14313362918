"""Linear discriminant analysis."""

import warnings

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import check_number
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.recognition.classifiers import (
    GestureClassifier,
    Scorer,
    softmax,
    standardiser,
)


class Lda(GestureClassifier):
    """scikit-learn's LDA, kept as one matrix.

    Args:
        shrinkage: From 0 to 1, on standardised features.

    Attributes:
        weights: ``(size, gestures)``.
        biases: ``(gestures,)``.
    """

    any_features = True
    stored = ("weights", "biases")
    weights: Array
    biases: Array

    def __init__(
        self, extractor: FeatureSet, gestures: tuple[str, ...], shrinkage: float = 0.0
    ) -> None:
        super().__init__(extractor, gestures)
        self.shrinkage = check_number("shrinkage", shrinkage, 0, 1)

    def fit(self, examples: Examples, progress: bool = False) -> None:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        centre, scale = standardiser(examples.features)
        options = {"solver": "lsqr", "shrinkage": self.shrinkage} if self.shrinkage else {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Variables are collinear")
            lda = LinearDiscriminantAnalysis(**options)
            lda.fit((examples.features - centre) / scale, examples.labels)
        weights, biases = lda.coef_, lda.intercept_
        if len(weights) == 1:  # For two classes it keeps only their difference.
            weights, biases = np.vstack([0 * weights, weights]), np.append(0, biases)
        self.weights = np.ascontiguousarray((weights / scale).T)
        self.biases = biases - centre @ self.weights

    def keep(self, classes: list[int]) -> GestureClassifier:
        kept = Lda(self.extractor, tuple(self.gestures[k] for k in classes), self.shrinkage)
        kept.weights, kept.biases = self.weights[:, classes], self.biases[classes]
        return kept

    def scorer(self) -> Scorer:
        return self._score

    def _score(self, features: Array, conditions: Conditions) -> Array:
        return softmax(features @ self.weights + self.biases)
