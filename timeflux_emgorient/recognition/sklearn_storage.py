"""scikit-learn objects in a model file: through skops, and never through pickle.

skops writes each object's module and class, and imports them on loading. Here a user's class is
written as its registered name instead, and only scikit-learn's and NumPy's own types are loaded.
"""

import inspect
import io
import json
import zipfile
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, import_extra
from timeflux_emgorient.parts import Fitted, Registry, registry_of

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


def must_predict(part: Any) -> bool:
    """Whether a part can be checked as an estimator as it is given. A factory cannot."""
    # A class may also be registered only to be saved as a step of a pipeline.
    is_step = isinstance(part, type) and hasattr(part, "transform")
    return not is_step and (isinstance(part, type) or not callable(part))


def unfitted(part: Any) -> Any:
    """A fresh estimator from an object, a class, or a function that makes one."""
    from sklearn.base import clone

    made = part() if isinstance(part, type) or not hasattr(part, "fit") else part
    return clone(made, safe=False)


def pack(estimator: object, registry: Registry) -> Array:
    """The bytes of a fitted estimator, or of a list of them, if `unpack` would take them."""
    skops = import_extra("skops.io", "sklearn")
    try:
        schema, files = _opened(skops.dumps(estimator))
    except Exception as error:  # skops passes on whatever an object's __reduce__ raises.
        raise EmgOrientError(
            f"The {registry.sort} cannot be saved without pickle: {error}. "
            "Register a class of your own that keeps what it learns in NumPy arrays."
        ) from error
    names, numbers, renamed = _registered_classes(registry), dict[object, int](), dict[str, str]()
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
    if foreign := _foreign(skops.get_untrusted_types(data=_loadable(packed, registry))):
        raise EmgOrientError(
            f"{registry.nameless(f'that holds {foreign}')} Register each such class; a "
            "function cannot be saved, so make it a method of one."
        )
    return np.frombuffer(packed, np.uint8)


def unpack(packed: Array, registry: Registry) -> Any:
    """Undo `pack`."""
    skops = import_extra("skops.io", "sklearn")
    data = _loadable(packed.tobytes(), registry)
    untrusted = skops.get_untrusted_types(data=data)
    if foreign := _foreign(untrusted):
        raise EmgOrientError(
            f"its {registry.sort} holds {foreign}, which is not among the types of this "
            "scikit-learn and NumPy. Install the version that it was trained with, or train again"
        )
    return skops.loads(data, trusted=untrusted)


def __getattr__(name: str) -> type:
    """skops finds a class as an attribute of a module. Registered ones are found in this one."""
    if not name.startswith(REGISTERED):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    sort, _, kind = name.removeprefix(REGISTERED).partition(":")
    return _class_of(registry_of(sort).part(kind))


def _class_of(part: Any) -> type:
    return part if isinstance(part, type) else type(unfitted(part))


def _registered_classes(registry: Registry) -> dict[tuple[str, str], str]:
    """The name of each class that is not scikit-learn's, by its module and its own name."""
    classes = {name: _class_of(part) for name, part in registry.added()}
    return {
        (it.__module__, it.__name__): name
        for name, it in classes.items()
        if not (it.__module__.startswith("sklearn.") or issubclass(it, Fitted))
    }


def _loadable(packed: bytes, registry: Registry) -> bytes:
    schema, files = _opened(packed)
    for node in _nodes(schema):
        if (name := str(node["__class__"])).startswith(REGISTERED):
            node["__module__"] = __name__
            node["__class__"] = f"{REGISTERED}{registry.key}:{name.removeprefix(REGISTERED)}"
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
