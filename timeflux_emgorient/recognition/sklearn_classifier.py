"""Any scikit-learn classifier as one of ours, stored through skops and never through pickle.

skops writes each object's module and class, and imports them on loading. Here a user's class is
written as its registered name instead, and only scikit-learn's and NumPy's own types are loaded.
"""

import inspect
import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, import_extra, unknown_name
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.parts import describe
from timeflux_emgorient.recognition.classifiers import (
    CLASSIFIERS,
    GestureClassifier,
    Scorer,
    is_sklearn,
)

SCHEMA = "schema.json"
REGISTERED = "registered:"
"""Before a registered name, where skops would have the name of a class."""
PLAIN_TYPES = {"numpy.dtype", "numpy.ma.MaskedArray", "sklearn.utils._bunch.Bunch"}
"""Containers that skops does not trust by itself."""
NOT_MODELS = {"datasets", "externals", "utils", "tests", "conftest", "experimental", "callback"}
"""Parts of scikit-learn that reach files and the network, or act on being imported."""
SCORES = ("sklearn.feature_selection.", "sklearn.metrics._classification")
"""The only functions that an estimator may hold. It could call one on anything in the file."""

Files = dict[str, bytes]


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
        return {"skops": pack(self.estimator)}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.estimator = unpack(state["skops"])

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
    # A class may also be registered only to be saved as a step of a pipeline.
    is_step = isinstance(part, type) and hasattr(part, "transform")
    if not is_step and (isinstance(part, type) or not callable(part)):
        _check(part)
    return _Wrapped(part)


def _check(part: Any) -> None:
    from sklearn.base import ClusterMixin, RegressorMixin

    kind = part if isinstance(part, type) else type(part)
    predicts = hasattr(part, "predict") or hasattr(part, "predict_proba")
    if not (hasattr(part, "fit") and predicts) or issubclass(kind, RegressorMixin | ClusterMixin):
        raise EmgOrientError(
            f"{describe(part)} is not a classifier. Give a name, or a scikit-learn classifier "
            "with fit and predict, such as RandomForestClassifier()."
        )


def unfitted(part: Any) -> Any:
    """A fresh classifier from an object, a class, or a function that makes one."""
    from sklearn.base import clone

    made = part() if isinstance(part, type) or not hasattr(part, "fit") else part
    return clone(made, safe=False)


def pack(estimator: object) -> Array:
    """The bytes of a fitted classifier, if `unpack` would take them."""
    skops = import_extra("skops.io", "sklearn")
    try:
        schema, files = _opened(skops.dumps(estimator))
    except Exception as error:  # skops passes on whatever an object's __reduce__ raises.
        raise EmgOrientError(
            f"The classifier {type(estimator).__name__} cannot be saved without pickle: {error}. "
            "Register a class of your own that keeps what it learns in NumPy arrays."
        ) from error
    names, numbers, renamed = _registered_classes(), dict[object, int](), dict[str, str]()
    for node in _nodes(schema):
        if name := names.get((node["__module__"], node["__class__"])):
            node["__module__"], node["__class__"] = "", REGISTERED + name
        # skops numbers things by their address, which differs from one run to the next.
        if "__id__" in node:
            node["__id__"] = numbers.setdefault(node["__id__"], len(numbers) + 1)
        if "file" in node:
            node["file"] = renamed.setdefault(node["file"], str(len(renamed)))
    files = {new: files[old] for old, new in renamed.items()}
    packed = _closed(schema, files)
    if foreign := _foreign(skops.get_untrusted_types(data=_loadable(packed))):
        raise EmgOrientError(
            f"{CLASSIFIERS.nameless(f'that holds {foreign}')} Register each such class; a "
            "function cannot be saved, so make it a method of one."
        )
    return np.frombuffer(packed, np.uint8)


def unpack(packed: Array) -> Any:
    """Undo `pack`."""
    skops = import_extra("skops.io", "sklearn")
    data = _loadable(packed.tobytes())
    untrusted = skops.get_untrusted_types(data=data)
    if foreign := _foreign(untrusted):
        raise EmgOrientError(
            f"its classifier holds {foreign}, which is not among the types of this scikit-learn "
            "and NumPy. Install the version that it was trained with, or train it again"
        )
    return skops.loads(data, trusted=untrusted)


def __getattr__(name: str) -> type:
    """skops finds a class as an attribute of a module. Registered ones are found in this one."""
    if not name.startswith(REGISTERED):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    part = CLASSIFIERS.part(name.removeprefix(REGISTERED))
    return part if isinstance(part, type) else type(unfitted(part))


def _registered_classes() -> dict[tuple[str, str], str]:
    """The name of each class that is not scikit-learn's, by its module and its own name."""
    added = (name for name, part in CLASSIFIERS.added() if is_sklearn(part))
    classes = {name: __getattr__(REGISTERED + name) for name in added}
    return {
        (it.__module__, it.__name__): name
        for name, it in classes.items()
        if not it.__module__.startswith("sklearn.")
    }


def _loadable(packed: bytes) -> bytes:
    schema, files = _opened(packed)
    for node in _nodes(schema):
        if str(node["__class__"]).startswith(REGISTERED):
            node["__module__"] = __name__
    return _closed(schema, files)


def _foreign(types: list[str]) -> str:
    return ", ".join(name for name in types if not _is_allowed(name))


def _is_allowed(dotted: str) -> bool:
    if dotted in PLAIN_TYPES or dotted.startswith(f"{__name__}.{REGISTERED}"):
        return True
    module, _, name = dotted.rpartition(".")
    if not module.startswith("sklearn.") or NOT_MODELS & set(module.split(".")):
        return False
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError):
        return False
    # What a module merely imports, such as `partial`, is not scikit-learn's own.
    own = getattr(found, "__module__", None) == module
    return own and (inspect.isclass(found) or module.startswith(SCORES))


def _nodes(tree: object) -> Iterator[dict[str, Any]]:
    """Every object that a skops schema describes."""
    if isinstance(tree, dict):
        if isinstance(tree.get("__loader__"), str):
            yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from _nodes(branch)


def _opened(data: bytes) -> tuple[Any, Files]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > len(data):
            raise ValueError("a zip that would unpack to more than the model file's limit allows")
        files = {entry.filename: archive.read(entry) for entry in archive.infolist()}
    return json.loads(files.pop(SCHEMA)), files


def _closed(schema: object, files: Files) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in {SCHEMA: json.dumps(schema).encode(), **files}.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()
