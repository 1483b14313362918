"""Our exceptions, and the checks that raise them in the same words everywhere."""

import difflib
import math
import sys
from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from types import ModuleType


class EmgOrientError(ValueError):
    """Bad input or configuration. The message names the cause and the remedy."""


class CalibrationError(EmgOrientError):
    """A refused calibration.

    Args:
        message: What went wrong and what to do, in words for the wearer.
        code: The same for programs, such as ``no_movement`` or ``ambiguous``.
        ask: Gestures of which one more hold might settle it, the best first.
    """

    def __init__(self, message: str, code: str = "refused", ask: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.code, self.ask = code, tuple(ask)


class MissingTimefluxError(EmgOrientError, ModuleNotFoundError):
    """A node or a graph is wanted where Timeflux is not installed."""


def unknown_name(what: str, name: object, choices: Iterable[str]) -> EmgOrientError:
    """The error for a misspelt name, with the closest match and the valid choices."""
    known = list(choices)
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return EmgOrientError(f"Unknown {what} {name!r}.{hint} Choices: {', '.join(known) or 'none'}.")


def check_number(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """Return ``value`` as a float if it is a finite number in ``[low, high]``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    if math.isfinite(high):
        bounds = f" from {low:g} to {high:g}"
    else:
        bounds = f" of at least {low:g}" if math.isfinite(low) else ""
    raise EmgOrientError(f"{name} must be a number{bounds}, not {value!r}.")


def check_count(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """Return ``value`` as an int if it is a whole number in ``[low, high]``."""
    number = check_number(name, value, low, high)
    if not number.is_integer():
        raise EmgOrientError(f"{name} must be a whole number, not {value!r}.")
    return int(number)


def check_flag(name: str, value: object) -> bool:
    """Return a yes-or-no setting, which graph variables deliver as text."""
    word = str(value).strip().lower()
    if word in ("true", "yes", "on", "1"):
        return True
    if word in ("false", "no", "off", "0", ""):
        return False
    raise EmgOrientError(f"{name} must be true or false, not {value!r}.")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise EmgOrientError(
            f"This needs {module.partition('.')[0]}, from the '{extra}' extra. "
            f'In the timeflux_emgorient folder, run: pip install ".[{extra}]"'
        ) from error


def require_timeflux() -> None:
    """Say why Timeflux is missing, if it is."""
    if find_spec("timeflux") is not None:
        return
    if sys.version_info < (3, 13):
        raise MissingTimefluxError("Graphs need Timeflux. Run: pip install timeflux==0.17.2")
    raise MissingTimefluxError(
        "Graphs need Timeflux, which needs Python 3.10 to 3.12, and this is "
        f"{sys.version_info.major}.{sys.version_info.minor}. Install timeflux_emgorient under one "
        "of those. The commands for files work here."
    )
