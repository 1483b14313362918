"""The classic baseline: time-domain features (Hudgins, Parker and Scott 1993) and LDA."""

import warnings

import numpy as np

from timeflux_emgorient import compiled
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import AmplitudeFirst, FeatureSet
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.recognition.classifiers import (
    GestureClassifier,
    Scorer,
    softmax,
    standardiser,
)


def hudgins(windows: Array, threshold: float = 0.0) -> Array:
    """Mean absolute value, zero crossings, slope sign changes and waveform length.

    Args:
        windows: ``(n, channels, length)``.
        threshold: In the units of the signal. A crossing counts if its step is at least this,
            and a slope change if one of its two steps is.

    Returns:
        ``(n, 4 * channels)``, one feature after the other.
    """
    slopes = windows[..., 1:] - windows[..., :-1]
    steps = np.abs(slopes)
    crossings = windows[..., 1:] * windows[..., :-1] < 0
    turns = slopes[..., 1:] * slopes[..., :-1] < 0
    if threshold:
        large = steps >= threshold
        crossings &= large
        turns &= large[..., 1:] | large[..., :-1]
    mav = np.abs(windows).sum(axis=2) / windows.shape[2]
    return np.concatenate(
        [mav, crossings.sum(axis=2), turns.sum(axis=2), steps.sum(axis=2)], axis=1
    )


class Hudgins(AmplitudeFirst):
    """`hudgins` as a feature set.

    Args:
        threshold: See `hudgins`.
    """

    def __init__(self, channels: int, rate: float, length: int, threshold: float = 0.0) -> None:
        if length < 3:
            raise EmgOrientError(
                f"Hudgins features need raw EMG, and a window at {rate:g} Hz has only {length} "
                "samples. Check the rate, or use the default recipe."
            )
        self.layout = Layout(channels, rate, tuple(map(Row, ("mav", "zc", "ssc", "wl"))))
        self.threshold = check_number("threshold", threshold)

    def compute(self, windows: Array) -> Array:
        if compiled.kernels:
            features = np.empty((len(windows), self.layout.size))
            compiled.kernels.hudgins(np.asarray(windows, float), features, self.threshold)
            return features
        return hudgins(np.ascontiguousarray(windows), self.threshold)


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
        return lambda features, conditions: softmax(features @ self.weights + self.biases)
