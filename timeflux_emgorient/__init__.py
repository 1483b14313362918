"""EMG gesture recognition for an armband worn any way round."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from timeflux_emgorient.errors import CalibrationError as CalibrationError
    from timeflux_emgorient.errors import EmgOrientError as EmgOrientError
    from timeflux_emgorient.recording import Recording as Recording

__version__ = "0.1.0"

# Loaded on first use, so that importing the package costs nothing.
_EXPORTS = {
    "CalibrationError": "errors",
    "EmgOrientError": "errors",
    "Recording": "recording",
}
__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_EXPORTS])
