"""Interchangeable parts: how a recipe names one, a user adds one, and a model file stores one."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, unknown_name

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

ENTRY_POINTS = "timeflux_emgorient.parts"
"""The group in which a package lists its parts, each as ``SORT.NAME = module:object``."""
SORTS = {
    "classifier": "recognition.classifiers:CLASSIFIERS",
    "regressor": "recognition.regression:REGRESSORS",
    "features": "dsp.features:FEATURE_SETS",
    "estimator": "orientation.estimators:ESTIMATORS",
    "smoother": "recognition.smoothing:SMOOTHERS",
    "recipe": "recognition.recipes:RECIPE_KINDS",
}
"""Where the registry of each sort of part is."""


class Fitted:
    """A part whose learnt state is the plain arrays named in ``stored``."""

    stored: ClassVar[tuple[str, ...]] = ()

    def state(self) -> dict[str, Array]:
        """What goes into the model file."""
        return {name: getattr(self, name) for name in self.stored}

    def restore(self, state: Mapping[str, Array]) -> None:
        """Undo `state`."""
        for name in self.stored:
            setattr(self, name, state[name])


class Registry:
    """The kinds of one sort of part: ours, those of `register`, and those of entry points.

    A kind's module is imported when it is first used.

    Args:
        sort: What the parts are, for messages.
        kinds: ``"module:Class"`` within this package, by the name that recipes use.
        key: The sort as `SORTS` names it.
        adapter: ``"module:function"`` that takes any part and returns what builds it. Without
            one, a part is a class.

    Attributes:
        registered: What `register` has added, by name.
    """

    def __init__(
        self, sort: str, kinds: Mapping[str, str], key: str = "", adapter: str | None = None
    ) -> None:
        self.sort, self.ours, self.key, self._adapter = sort, kinds, key or sort, adapter
        self.registered: dict[str, Any] = {}

    @property
    def kinds(self) -> Mapping[str, Any]:
        """Where each name leads. Ours come first, and cannot be replaced."""
        return {**self.ours, **self._installed(), **self.registered, **self.ours}

    def part(self, kind: object) -> Any:
        """The part of that name. Anything but a name is the part itself."""
        if kind is None or isinstance(kind, int | float):
            raise unknown_name(self.sort, kind, self.kinds)
        if not isinstance(kind, str):
            return kind
        if kind in self.ours:
            return _ours(self.ours[kind])
        if kind in self.registered:
            return self.registered[kind]
        if (point := self._installed().get(kind)) is None:
            raise EmgOrientError(
                f"{unknown_name(self.sort, kind, self.kinds)} If it is not one of ours, install "
                f"the package that provides it, or first call eo.register({self.key!r}, {kind!r}, "
                "...)."
            )
        try:
            return point.load()
        except Exception as error:  # Importing someone else's module may raise anything.
            raise EmgOrientError(
                f"The {self.sort} {kind!r} does not load from {point.value}: {error!r}. "
                "Repair or reinstall its package."
            ) from error

    def find(self, kind: object) -> Any:
        """The class of a kind, or what stands in for one."""
        part = self.part(kind)
        if self._adapter:
            return _ours(self._adapter)(part)
        if not callable(part):
            raise EmgOrientError(f"Give the {self.sort} as a name or a class, not {part!r}.")
        return part

    def build(self, choice: Mapping[str, Any], *context: Any) -> Any:
        """Make the part that ``{"kind": ..., parameter: value, ...}`` describes."""
        parameters = dict(choice)
        kind = parameters.pop("kind", None)
        return construct(self.find(kind), f"{self.sort} {describe(kind)}", parameters, *context)

    def added(self) -> Iterator[tuple[str, Any]]:
        """The names and parts of users, without importing a package that is not in use."""
        yield from self.registered.items()
        for name, point in self._installed().items():
            imported = point.module.partition(".")[0] in sys.modules
            if imported and name not in self.ours and name not in self.registered:
                yield name, self.part(name)

    def name_of(self, kind: object) -> Any:
        """What a model file holds for a kind: a name, or a list of names."""
        if isinstance(kind, str):
            return kind
        for name, part in self.added():
            if part == kind:
                return name
        if isinstance(kind, list | tuple):
            return [self.name_of(each) for each in kind]
        place = f"{getattr(kind, '__module__', '')}:{getattr(kind, '__name__', '')}"
        for name, ours in self.ours.items():
            if place == f"{__package__}.{ours}":
                return name
        raise self.nameless(describe(kind))

    def nameless(self, what: str) -> EmgOrientError:
        """The error for a part that cannot be saved because it has no name."""
        return EmgOrientError(
            f"The {self.sort} {what} cannot be saved, because a model file holds names and never "
            f"code. Call eo.register({self.key!r}, NAME, ...) before saving and before loading, "
            f"or list it in your package as the entry point {self.key}.NAME of {ENTRY_POINTS}."
        )

    def _installed(self) -> dict[str, "EntryPoint"]:
        return _entry_points(tuple(sys.path)).get(self.key, {})


def registry_of(sort: str) -> Registry:
    """The registry of one of `SORTS`."""
    if not isinstance(sort, str) or _spelt(sort) not in SORTS:
        raise unknown_name("sort of part", sort, SORTS)
    return _ours(SORTS[_spelt(sort)])


def register(sort: str, name: str, part: object) -> None:
    """Give a part of your own a name, for recipes, settings and model files in this process.

    Args:
        sort: ``classifier``, ``regressor``, ``features``, ``estimator``, ``smoother`` or
            ``recipe``.
        name: Not one of ours. Registering a name again replaces its part.
        part: As docs/extending.md describes for each sort.
    """
    registry = registry_of(sort)
    if not isinstance(name, str) or not name.strip():
        raise EmgOrientError(f"A part's name must be text, not {name!r}.")
    if name in registry.ours:
        raise EmgOrientError(f"The {registry.sort} {name!r} is one of ours. Choose another name.")
    if isinstance(part, str):
        raise EmgOrientError(f"Register the {registry.sort} itself, not the text {part!r}.")
    registry.find(part)
    registry.registered[name] = part


def describe(kind: object) -> str:
    """A name, a part or a list of them, briefly, for messages."""
    if isinstance(kind, list | tuple):
        return f"[{', '.join(map(describe, kind))}]"
    return repr(kind if isinstance(kind, str) else getattr(kind, "__name__", type(kind).__name__))


def construct(
    factory: Callable[..., Any], what: str, parameters: Mapping[str, Any], *context: Any
) -> Any:
    """Call ``factory(*context, **parameters)``, naming any parameter that it does not take."""
    allowed = list(inspect.signature(factory).parameters.values())[len(context) :]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in allowed):
        names = [parameter.name for parameter in allowed]
        for name in parameters:
            if name not in names:
                raise unknown_name(f"parameter of the {what}:", name, names)
    try:
        return factory(*context, **parameters)
    except TypeError as error:
        raise EmgOrientError(f"Bad parameter for the {what}: {error}.") from error


def _ours(place: str) -> Any:
    module, _, name = place.partition(":")
    return getattr(import_module(f"{__package__}.{module}"), name)


def _spelt(sort: str) -> str:
    """One function is a feature, and the recipe's field is ``features``: both are taken."""
    return "features" if sort == "feature" else sort


@lru_cache(maxsize=1)
def _entry_points(path: tuple[str, ...]) -> dict[str, dict[str, "EntryPoint"]]:
    """By sort and name. They are looked up again when the import ``path`` changes."""
    from importlib.metadata import entry_points

    found: dict[str, dict[str, EntryPoint]] = {}
    for point in entry_points(group=ENTRY_POINTS):
        sort, _, name = point.name.partition(".")
        found.setdefault(_spelt(sort), {}).setdefault(name, point)
    return found
