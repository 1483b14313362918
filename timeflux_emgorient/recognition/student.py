"""The default classifier: regularised discriminant analysis with heavy tails."""

import math
from collections.abc import Mapping
from copy import copy

import numpy as np
from scipy.linalg import blas

from timeflux_emgorient import compiled
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import check_number
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.reference import level_of, rest_class
from timeflux_emgorient.orientation.ring import ring_average
from timeflux_emgorient.orientation.spread import (
    by_electrode,
    diagonal,
    gentler,
    rewearing_covariance,
    separation,
    whitener,
)
from timeflux_emgorient.recognition.class_statistics import (
    MOST_WINDOWS,
    TRIALS_A_WEARING,
    ClassStatistics,
)
from timeflux_emgorient.recognition.classifiers import GestureClassifier, Scorer, softmax

REWORN_BETWEEN = 0.45
"""Of the spread between wearings, what is left once a calibration has moved the means."""
RING_SHARE = 0.1
"""Of an unmoved band's covariance, the part taken from its average round the ring. A few trials do
not show every way in which each electrode varies."""
CONTACT = 0.3
"""Share of each electrode's own covariance that a band put on again adds."""
CROWDED, ROOMY = 5.5, 7.5
"""Classes with the first `separation` are not stretched, as they would reach into each other. From
the second they are stretched in full."""


class StudentClassifier(GestureClassifier):
    """One Student-t distribution per gesture, their covariances mostly shared.

    It keeps two sets of covariances: a sharp one for a band that has not moved since training,
    and a broad one for a band that was put on again.

    Args:
        own_share: How much of a class's covariance is its own. At 0 this decides like LDA.
        shrinkage: The least share of the variances added to the diagonal; little data gets more.
        tails: Degrees of freedom.
        temperature: Divides the log likelihoods, which would be overconfident.
        effort: How far each class is stretched towards its gentle self, in standard deviations,
            if the classes lie well apart.
    """

    any_features = True
    stored = ("means", "unmoved", "reworn")
    means: Array
    unmoved: Array
    reworn: Array

    def __init__(
        self,
        extractor: FeatureSet,
        gestures: tuple[str, ...],
        own_share: float = 0.3,
        shrinkage: float = 0.02,
        tails: float = 5.0,
        temperature: float = 2.5,
        effort: float = 0.25,
    ) -> None:
        super().__init__(extractor, gestures)
        self.own_share = check_number("own_share", own_share, 0, 0.7)
        self.shrinkage = check_number("shrinkage", shrinkage, 1e-4, 10)
        self.tails = check_number("tails", tails, 1, 1e6)
        self.temperature = check_number("temperature", temperature, 0.01, 100)
        self.effort = check_number("effort", effort, 0, 10)

    def fit(self, examples: Examples, progress: bool = False) -> None:
        trials = len(np.unique(examples.trials)) / len(self.gestures)
        self.fit_experience(ClassStatistics.of(examples), trials)

    def fit_experience(self, experience: ClassStatistics, trials: float) -> None:
        """Learn from class statistics, behind which are so many trials of each gesture."""
        layout, means, between = self.extractor.layout, experience.means, experience.between
        pooled = experience.within.mean(axis=0)
        own = self.own_share * (experience.within - pooled)
        between = (between + between.mean(axis=0)) / 2
        shrinkage = max(self.shrinkage, layout.size / experience.windows)
        smoothed = pooled + RING_SHARE * (ring_average(pooled, layout) - pooled)
        unmoved = smoothed + own + between + shrinkage * diagonal(pooled)
        moved = rewearing_covariance(pooled, means, layout) + CONTACT * by_electrode(pooled, layout)
        reworn = moved + own + REWORN_BETWEEN * between
        if self.extractor.logarithmic:
            rest = rest_class(self.gestures, level_of(means, layout))
            # One trial says too little of rest's own spread to let gestures reach towards it.
            ways = self.effort * np.sqrt(1 - 1 / trials) * gentler(means, rest, layout)
            unmoved, reworn = (_stretched(c, means, ways) for c in (unmoved, reworn))
        self.means = means
        self.unmoved, self.reworn = unmoved.astype(np.float32), reworn.astype(np.float32)

    def guess_experience(self) -> ClassStatistics:
        """For a version 1 file: what would give about these covariances, as from one wearing."""
        within = self.unmoved.astype(float)
        trials, windows = np.full(len(within), float(TRIALS_A_WEARING)), np.array(MOST_WINDOWS)
        return ClassStatistics(self.means, within, 0 * within, 0 * within[0], trials, windows)

    def keep(self, classes: list[int]) -> GestureClassifier:
        kept = copy(self)
        kept.gestures = tuple(self.gestures[k] for k in classes)
        kept.restore({name: array[classes] for name, array in self.state().items()})
        return kept

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        self.whiteners(Conditions(reworn=True))

    def whiteners(self, conditions: Conditions) -> tuple[Array, Array]:
        """``(gestures, d, size)`` whitening matrices, and ``(gestures,)`` half log determinants."""
        covariances = (self.reworn if conditions.reworn else self.unmoved).astype(float)
        matrices, volumes = zip(
            *(whitener(c, conditions.unknown) for c in covariances), strict=True
        )
        return np.array(matrices), np.array(volumes)

    def scorer(self) -> Scorer:
        return _CompiledScorer(self) if compiled.kernels else _StudentScorer(self)


def _stretched(covariances: Array, means: Array, ways: Array) -> Array:
    """``(gestures, size, size)``, widened along ``(gestures, size)`` as far as there is room."""
    room = np.interp(separation(means, covariances.mean(axis=0)), [CROWDED, ROOMY], [0, 1])
    return np.asarray(covariances + room**2 * ways[:, :, None] * ways[:, None])


class _StudentScorer:
    """Keeps its matrices for as long as the conditions allow."""

    def __init__(self, classifier: StudentClassifier) -> None:
        self._classifier = classifier
        self._conditions: Conditions | None = None

    def __call__(self, features: Array, conditions: Conditions) -> Array:
        if conditions is not self._conditions:
            self._prepare(conditions)
        return self._score(features)

    def _prepare(self, conditions: Conditions) -> None:
        classifier, old = self._classifier, self._conditions
        if old is None or old.reworn != conditions.reworn or old.unknown is not conditions.unknown:
            whiteners, volumes = classifier.whiteners(conditions)
            self._volumes = volumes / classifier.temperature
            self._slope = -0.5 * (classifier.tails + whiteners.shape[1]) / classifier.temperature
            self._set_whiteners(whiteners)
        self._set_means(classifier.means + (0 if conditions.shifts is None else conditions.shifts))
        self._conditions = conditions

    def _set_whiteners(self, whiteners: Array) -> None:
        self._whiteners, self._stacked = whiteners, whiteners.reshape(-1, whiteners.shape[2]).T
        size = whiteners.shape[2]
        self._origin, self._point = self._classifier.means.mean(axis=0), np.ones(size + 1)
        rows, columns = np.tril_indices(size)  # The order in which BLAS packs the pairs.
        forms = (whiteners.swapaxes(1, 2) @ whiteners)[:, rows, columns] * (1 + (rows > columns))
        self._forms = np.ascontiguousarray(np.pad(forms, ((0, 0), (0, size + 1))))

    def _set_means(self, means: Array) -> None:
        centres = (self._whiteners @ (means - self._origin)[..., None]).swapaxes(1, 2)
        self._forms[:, -len(self._point) : -1] = -2 * (centres @ self._whiteners)[:, 0]
        self._forms[:, -1] = (centres * centres).sum(axis=(1, 2))
        self._centres = centres.ravel()

    def _score(self, features: Array) -> Array:
        if len(features) == 1:
            return self._score_one(features[0])
        white = (features - self._origin).dot(self._stacked) - self._centres
        white = white.reshape(len(features), *self._whiteners.shape[:2])
        logs = np.log(np.einsum("nkr,nkr->nk", white, white) + self._classifier.tails)
        return softmax(self._slope * logs - self._volumes)

    def _score_one(self, features: Array) -> Array:
        """The live case. A distance is a weighted sum of the products of pairs from (features, 1).

        Those weights are half the memory of the whiteners, and plain floats are cheaper too.
        """
        point, tails = self._point, self._classifier.tails
        np.subtract(features, self._origin, point[:-1])
        products = blas.dspr(len(point), 1.0, point, np.zeros(self._forms.shape[1]), overwrite_ap=1)
        distances = self._forms.dot(products)  # Rounding can leave one below zero.
        pairs = zip(distances.tolist(), self._volumes.tolist(), strict=True)
        logits = [self._slope * math.log(abs(it) + tails) - volume for it, volume in pairs]
        best = max(logits)
        total = sum(odds := [math.exp(logit - best) for logit in logits])
        return np.array([[it / total for it in odds]])


class _CompiledScorer(_StudentScorer):
    """Triangles in single precision are a quarter of the memory to read for each window."""

    def _set_whiteners(self, whiteners: Array) -> None:
        classes, rank, size = whiteners.shape
        block = compiled.kernels.BLOCK
        triangles = np.zeros((classes, rank + -rank % block, size), "f4")
        triangles[:, :rank] = np.linalg.qr(whiteners, mode="r")
        strips = triangles.reshape(classes, -1, block, size).swapaxes(2, 3)
        self._triangles = np.ascontiguousarray(strips).reshape(classes, -1, block)

    def _set_means(self, means: Array) -> None:
        self._means = np.ascontiguousarray(means, float)

    def _score(self, features: Array) -> Array:
        scores = np.empty((len(features), len(self._means)))
        model = self._means, self._triangles, self._volumes, self._slope, self._classifier.tails
        compiled.kernels.student(np.ascontiguousarray(features, float), scores, *model)
        return scores
