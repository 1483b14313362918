"""Interchangeable parts: how a recipe names one, and how a model file stores one."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, ClassVar

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, unknown_name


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
    """The kinds of one sort of part. A kind's module is imported when it is first used.

    Args:
        sort: What the parts are, for messages.
        kinds: ``"module:Class"`` within this package, by the name that recipes use.
    """

    def __init__(self, sort: str, kinds: Mapping[str, str]) -> None:
        self.sort = sort
        self.kinds = kinds

    def find(self, kind: object) -> Any:
        """The class of a kind."""
        if not isinstance(kind, str) or kind not in self.kinds:
            raise unknown_name(self.sort, kind, self.kinds)
        module, _, name = self.kinds[kind].partition(":")
        return getattr(import_module(f"timeflux_emgorient.{module}"), name)

    def build(self, choice: Mapping[str, Any], *context: Any) -> Any:
        """Make the part that ``{"kind": ..., parameter: value, ...}`` describes."""
        parameters = dict(choice)
        kind = parameters.pop("kind", None)
        return construct(self.find(kind), f"{self.sort} {kind!r}", parameters, *context)


def construct(
    factory: Callable[..., Any], what: str, parameters: Mapping[str, Any], *context: Any
) -> Any:
    """Call ``factory(*context, **parameters)``, naming any parameter that it does not take."""
    allowed = list(inspect.signature(factory).parameters)[len(context) :]
    for name in parameters:
        if name not in allowed:
            raise unknown_name(f"parameter of the {what}:", name, allowed)
    try:
        return factory(*context, **parameters)
    except TypeError as error:
        raise EmgOrientError(f"Bad parameter for the {what}: {error}.") from error
