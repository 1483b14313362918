"""The gated cubic support vector machine of Barona López et al. 2020."""

from itertools import combinations

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import check_count, check_number
from timeflux_emgorient.gestures import REST, find_gesture
from timeflux_emgorient.methods.energy_svm.energy import channel_energy, choose_sync, class_energies
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.recognition.classifiers import GestureClassifier, Scorer, standardiser

DEGREE = 3
GROUP_SIZE = 4
"""The paper compares a window's sum over four channels with a share of the sync gesture's mean."""


def energy_groups(sync: Array) -> Array:
    """``(channels, 2)`` weights that average each half of the ring, from the peak of ``sync``."""
    high = np.roll(np.arange(len(sync)) < len(sync) / 2, np.argmax(sync))
    groups = np.column_stack([high, ~high])
    return np.asarray(groups / groups.sum(axis=0))


def hinge_losses(margins: Array, classes: int) -> Array:
    """Each class's mean hinge loss over its own machines: MATLAB's scores, less their sign.

    Args:
        margins: ``(n, pairs)`` for the pairs (0, 1), (0, 2), ...; positive for the first of a pair.
        classes: How many there are.

    Returns:
        ``(n, classes)``.
    """
    first, second = np.eye(classes)[np.array(np.triu_indices(classes, 1))]
    total = np.maximum(0, 1 - margins) @ first + np.maximum(0, 1 + margins) @ second
    return np.asarray(total / (2 * (classes - 1)))


def positive_scores(losses: Array) -> Array:
    """``(n, classes)`` from 0 to 1, of which equation 17 takes the largest."""
    return np.asarray(1 - losses / losses.max(axis=1, keepdims=True))


class CubicSvm(GestureClassifier):
    """One-against-one machines, trained by scikit-learn and kept as arrays.

    Args:
        box: The box constraint, C.
        min_score: A window whose best score is not above this is ``unknown``.
        gate: A window is rest (``unknown`` without a rest class) unless `GROUP_SIZE` times the
            energy of one half of the ring is over this share of the sync gesture's. 0 is no gate.
        most_windows: Training time grows with the square of their number, so more are thinned out.

    Attributes:
        centre: ``(size,)``.
        scale: ``(size,)``.
        vectors: ``(vectors, size)`` standardised support vectors.
        weights: ``(vectors, pairs)``.
        biases: ``(pairs,)``.
        sync: ``(channels,)`` the mean energy of the sync gesture in training.
    """

    stored = ("centre", "scale", "vectors", "weights", "biases", "sync")
    centre: Array
    scale: Array
    vectors: Array
    weights: Array
    biases: Array
    sync: Array

    def __init__(
        self,
        extractor: FeatureSet,
        gestures: tuple[str, ...],
        box: float = 1.0,
        min_score: float = 0.9,
        gate: float = 0.17,
        most_windows: int = 30_000,
    ) -> None:
        super().__init__(extractor, gestures)
        self.box = check_number("box", box, 1e-6, 1e6)
        self.min_score = check_number("min_score", min_score, 0, 1)
        self.gate = check_number("gate", gate, 0, 1)
        self.most_windows = check_count("most_windows", most_windows)
        self._resting = np.arange(len(gestures)) == find_gesture(REST, gestures)

    def fit(self, examples: Examples, progress: bool = False) -> None:
        from sklearn.svm import SVC

        energies = class_energies(examples)
        self.sync = energies[choose_sync(self.gestures, energies)]
        self.centre, self.scale = standardiser(examples.features)
        classes, stride = range(len(self.gestures)), -(-len(examples.labels) // self.most_windows)
        kept = np.concatenate([np.flatnonzero(examples.labels == k)[::stride] for k in classes])
        svm = SVC(C=self.box, kernel="poly", degree=DEGREE, gamma=1 / len(self.scale), coef0=1)
        svm.fit((examples.features[kept] - self.centre) / self.scale, examples.labels[kept])
        # libsvm keeps, for each vector, one weight against each class but its own.
        owners, duals = np.repeat(classes, svm.n_support_), svm.dual_coef_
        pairs = combinations(classes, 2)
        weights = [duals[j - 1] * (owners == i) + duals[i] * (owners == j) for i, j in pairs]
        sign = -1 if len(classes) == 2 else 1  # scikit-learn flips a lone machine.
        self.vectors = svm.support_vectors_
        self.weights, self.biases = sign * np.column_stack(weights), sign * svm.intercept_

    def margins(self, features: Array) -> Array:
        """``(n, size)`` to ``(n, pairs)``, as `hinge_losses` takes them."""
        products = ((features - self.centre) / self.scale) @ self.vectors.T
        return np.asarray((1 + products / len(self.scale)) ** DEGREE @ self.weights + self.biases)

    def scorer(self) -> Scorer:
        groups = energy_groups(self.sync)
        thresholds = self.gate * self.sync @ groups

        def score(features: Array, conditions: Conditions) -> Array:
            scores = positive_scores(hinge_losses(self.margins(features), len(self.gestures)))
            scores[~(scores.max(axis=1) > self.min_score)] = 0
            if self.gate:
                energies = GROUP_SIZE * channel_energy(self.extractor, features) @ groups
                quiet = (energies <= thresholds * np.exp(2 * conditions.gain)).all(axis=1)
                scores[quiet] = self._resting
            return scores

        return score
