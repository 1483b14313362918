"""Any scikit-learn classifier as one of ours."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.parts import describe
from timeflux_emgorient.recognition.classifiers import (
    CLASSIFIERS,
    GestureClassifier,
    Scorer,
    is_sklearn,
)
from timeflux_emgorient.recognition.sklearn_storage import must_predict, pack, unfitted, unpack


class SklearnClassifier(GestureClassifier):
    """Fits a clone of the user's object. Its classes are indices into ``gestures``.

    Without ``predict_proba`` the predicted gesture scores 1: margins are not probabilities, and
    a smoother would take a small one for doubt.

    Attributes:
        estimator: The clone; None until a model file restores it.
    """

    any_features = True
    estimator: Any = None

    def fit(self, examples: Examples, progress: bool = False) -> None:
        if self.estimator is None:
            raise EmgOrientError(
                "Give the scikit-learn classifier itself, as in settings={'classifier': SVC()}, "
                "or the name under which it is registered."
            )
        try:
            self.estimator.fit(examples.features.copy(), examples.labels.copy())
        except (ValueError, TypeError) as error:
            raise EmgOrientError(
                f"The classifier {describe(self.estimator)} could not be fitted: {error}"
            ) from error

    def state(self) -> dict[str, Array]:
        return {"skops": pack(self.estimator, CLASSIFIERS)}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.estimator = unpack(state["skops"], CLASSIFIERS)

    def scorer(self) -> Scorer:
        return self._probabilities if hasattr(self.estimator, "predict_proba") else self._votes

    def _probabilities(self, features: Array, conditions: Conditions) -> Array:
        # Copied, because the detector reads the features next and a scaler may work in place.
        scores = np.zeros((len(features), len(self.gestures)))
        classes = getattr(self.estimator, "classes_", slice(None))
        scores[:, classes] = self.estimator.predict_proba(features.copy())
        return np.asarray(np.nan_to_num(scores).clip(0, 1))

    def _votes(self, features: Array, conditions: Conditions) -> Array:
        predicted = np.reshape(self.estimator.predict(features.copy()), (-1, 1))
        return np.asarray(predicted == np.arange(len(self.gestures)), float)


@dataclass(frozen=True)
class _Wrapped:
    """Stands in for the class of a classifier. Parameters go to the user's object."""

    part: Any
    any_features = True

    def __call__(
        self, extractor: FeatureSet, gestures: tuple[str, ...], /, **parameters: Any
    ) -> GestureClassifier:
        classifier = SklearnClassifier(extractor, gestures)
        estimator = classifier.estimator = unfitted(self.part)
        _check(estimator)
        known = estimator.get_params() if hasattr(estimator, "get_params") else {}
        for name in parameters.keys() - known.keys():
            raise unknown_name(f"parameter of the classifier {describe(estimator)}:", name, known)
        for name, value in (known | parameters).items():
            if name.endswith("class_weight") and isinstance(value, Mapping):
                index = {gesture: k for k, gesture in enumerate(gestures)}
                parameters[name] = {index.get(key, key): weight for key, weight in value.items()}
        if parameters:
            estimator.set_params(**parameters)
        return classifier


def adapt(part: Any) -> Any:
    """What builds a `GestureClassifier`, or a scikit-learn classifier, its class or its factory."""
    if not is_sklearn(part):
        return part
    if must_predict(part):
        _check(part)
    return _Wrapped(part)


def _check(part: Any) -> None:
    from sklearn.base import ClusterMixin, RegressorMixin

    kind = part if isinstance(part, type) else type(part)
    predicts = hasattr(part, "predict") or hasattr(part, "predict_proba")
    if not (hasattr(part, "fit") and predicts) or issubclass(kind, RegressorMixin | ClusterMixin):
        raise EmgOrientError(
            f"{describe(part)} is not a classifier. Give a name, or a scikit-learn classifier "
            "with fit and predict, such as RandomForestClassifier(). A regressor is given as "
            "settings={'regressor': ...}."
        )
