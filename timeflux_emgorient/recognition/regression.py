"""Axes by regression: on measured targets such as force, or on the directions of cued gestures."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from timeflux_emgorient.arrays import Array, has_nan
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.orientation.corrector import Conditions, Span
from timeflux_emgorient.parts import Fitted, Registry, describe
from timeflux_emgorient.recognition.classifiers import SCIKIT_LEARN
from timeflux_emgorient.recognition.recipes import KERNEL_RIDGE
from timeflux_emgorient.recognition.sklearn_storage import must_predict, pack, unfitted, unpack

REGRESSORS = Registry(
    "regressor",
    {
        KERNEL_RIDGE: "recognition.regression:KernelRidge",
        SCIKIT_LEARN: "recognition.regression:SklearnRegressor",
    },
    adapter="recognition.regression:adapt",
)


class Regressor(Fitted, ABC):
    """Built as ``cls(extractor, **parameters)``.

    Attributes:
        centre: ``(inputs,)`` the mean of `inputs` in training.
        scale: ``()`` their standard deviation, so that the signal's units do not matter.
    """

    centre: Array
    scale: Array

    def __init__(self, extractor: FeatureSet) -> None:
        self.extractor = extractor

    @abstractmethod
    def fit(self, features: Array, targets: Array) -> None:
        """Learn ``(n, axes)`` from ``(n, size)`` features in the reference position."""

    @abstractmethod
    def predict(self, features: Array) -> Array:
        """``(n, axes)`` from ``(n, size)`` finite features."""

    def inputs(self, features: Array, fit: bool = False) -> Array:
        """``(n, channels)`` root amplitudes, which follow force more nearly than logs do."""
        roots = np.exp(self.extractor.profile(features)[:, : self.extractor.layout.channels] / 2)
        if fit:
            self.centre, self.scale = roots.mean(axis=0), np.array(roots.std() or 1.0)
        return np.asarray((roots - self.centre) / self.scale)


class KernelRidge(Regressor):
    """Ridge regression on root amplitudes, with a linear and a Gaussian kernel.

    Args:
        reach: The Gaussian falls to 1/e at this mean squared distance between inputs.
        shrinkage: The weight of smoothness, beside the mean squared error.
        centres: How many training windows the Gaussians lie on.
    """

    stored = ("centre", "scale", "points", "weights", "offsets", "least", "most")
    points: Array
    weights: Array
    offsets: Array
    least: Array
    most: Array

    def __init__(
        self, extractor: FeatureSet, reach: float = 2, shrinkage: float = 0.005, centres: int = 64
    ) -> None:
        super().__init__(extractor)
        self.reach = check_number("reach", reach, 0.01, 100)
        self.shrinkage = check_number("shrinkage", shrinkage, 1e-6, 100)
        self.centres = check_count("centres", centres, 8, 2000)

    def fit(self, features: Array, targets: Array) -> None:
        inputs, self.offsets = self.inputs(features, fit=True), targets.mean(axis=0)
        self.points = inputs[np.unique(np.linspace(0, len(inputs) - 1, self.centres).astype(int))]
        basis, among = self._kernel(inputs), self._kernel(self.points)
        penalty = self.shrinkage * len(inputs) * (among + 1e-6 * np.eye(len(among)))
        self.weights = np.linalg.solve(
            basis.T @ basis + penalty, basis.T @ (targets - self.offsets)
        )
        # A force has no values below rest, but may well pass the greatest of training.
        low, high, room = targets.min(axis=0), targets.max(axis=0), np.ptp(targets, axis=0)
        self.least, self.most = low - room * (low < -room / 10), high + room

    def predict(self, features: Array) -> Array:
        powers, exponents, linear = self._folded
        terms = np.exp(self.extractor.profile(features)[:, : len(powers)].dot(powers))
        values = np.exp(terms.dot(exponents)).dot(self.weights) + terms.dot(linear)
        return np.minimum(np.maximum(values, self.least), self.most)

    @cached_property
    def _folded(self) -> tuple[Array, Array, Array]:
        """`inputs` and `_kernel` as three matrices, since a window's cost is the number of calls.

        The first takes log amplitudes to the logs of the terms: roots, amplitudes, and a 1.
        """
        size, scale = self.points.shape[1], self.scale
        roots, ones = self.points * scale + self.centre, np.ones((size, len(self.points)))
        squares = np.vstack([-2 * roots.T, ones, (roots**2).sum(axis=1)]) / scale**2
        slopes = self.points.T @ self.weights / (size * scale)
        linear = np.vstack([slopes, 0 * slopes, self.offsets - self.centre @ slopes])
        powers = np.hstack([np.eye(size) / 2, np.eye(size, size + 1)])
        return powers, squares / (-self.reach * size), linear

    def _kernel(self, inputs: Array) -> Array:
        apart, size = cdist(inputs, self.points, "sqeuclidean"), inputs.shape[1]
        return np.asarray(np.exp(apart / (-self.reach * size)) + inputs.dot(self.points.T) / size)


class SklearnRegressor(Regressor):
    """Fits a clone of the user's object for each axis, so that any regressor does.

    It gets the recipe's features or, in place of logarithmic ones, `Regressor.inputs`.
    """

    stored = ("centre", "scale")
    estimator: Any = None
    estimators: list[Any]

    def fit(self, features: Array, targets: Array) -> None:
        if self.estimator is None:
            raise EmgOrientError(
                "Give the scikit-learn regressor itself, as in settings={'regressor': Ridge()}, "
                "or the name under which it is registered."
            )
        self.inputs(features, fit=True)
        self.estimators = [unfitted(self.estimator) for _ in targets.T]
        try:
            for estimator, values in zip(self.estimators, targets.T, strict=True):
                estimator.fit(self._columns(features), values.copy())
        except (ValueError, TypeError) as error:
            raise EmgOrientError(
                f"The regressor {describe(self.estimator)} could not be fitted: {error}"
            ) from error

    def predict(self, features: Array) -> Array:
        values = [np.ravel(it.predict(self._columns(features))) for it in self.estimators]
        return np.nan_to_num(np.column_stack(values), posinf=0, neginf=0)

    def state(self) -> dict[str, Array]:
        return {**super().state(), "skops": pack(self.estimators, REGRESSORS)}

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        self.estimators = unpack(state["skops"], REGRESSORS)

    def _columns(self, features: Array) -> Array:
        if self.extractor.logarithmic:
            return self.inputs(features)
        return features[:, -self.extractor.asked_for().layout.size :].copy()


def adapt(part: Any) -> Any:
    """What builds a `Regressor`, from one of ours or a scikit-learn object, class or factory."""
    if isinstance(part, type) and issubclass(part, Regressor):
        return part

    def check(it: Any) -> None:
        from sklearn.base import ClassifierMixin, ClusterMixin

        kind = it if isinstance(it, type) else type(it)
        able = hasattr(it, "fit") and hasattr(it, "predict")
        if not able or issubclass(kind, ClassifierMixin | ClusterMixin):
            raise EmgOrientError(
                f"{describe(it)} is not a regressor. Give a name, or a scikit-learn regressor "
                "with fit and predict, such as Ridge()."
            )

    def build(extractor: FeatureSet, /, **parameters: Any) -> Regressor:
        regressor = SklearnRegressor(extractor)
        check(estimator := unfitted(part))
        try:
            regressor.estimator = estimator.set_params(**parameters) if parameters else estimator
        except ValueError as error:
            raise EmgOrientError(f"Bad parameter for the regressor: {error}") from error
        return regressor

    if must_predict(part):
        check(part)
    return build


@dataclass(frozen=True)
class Regression:
    """A fitted regressor, and what it gives.

    Attributes:
        names: Of the axes.
        regressor: Fitted.
        bounded: The axes are the directions of cued gestures, from -1 to 1, and not measured.
    """

    names: tuple[str, ...]
    regressor: Regressor
    bounded: bool = False

    def axes(self, rest: int | None, spans: Sequence[Span], scores: Array) -> Array:
        """An `AxisDecoder`, once given the class of rest, in which bounded axes are 0."""
        parts = [self._of_span(*span) for span in spans]
        axes = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if not self.bounded:
            return axes
        return np.where(scores.argmax(axis=1)[:, None] == rest, 0.0, axes.clip(-1, 1))

    def _of_span(self, features: Array, conditions: Conditions) -> Array:
        if conditions.trusted and not has_nan(features):
            return self.regressor.predict(features)
        axes, usable = np.zeros((len(features), len(self.names))), ~np.isnan(features[:, 0])
        if conditions.trusted and usable.any():
            axes[usable] = self.regressor.predict(features[usable])
        return axes
