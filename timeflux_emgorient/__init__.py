"""EMG gesture recognition for an armband worn any way round."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from timeflux_emgorient.compat import aliases

if TYPE_CHECKING:
    from timeflux_emgorient.errors import CalibrationError as CalibrationError
    from timeflux_emgorient.errors import EmgOrientError as EmgOrientError
    from timeflux_emgorient.io.reading import read_recording as read_recording
    from timeflux_emgorient.model import Model as Model
    from timeflux_emgorient.model import load_model as load_model
    from timeflux_emgorient.model import train as train
    from timeflux_emgorient.orientation.calibration import Calibration as Calibration
    from timeflux_emgorient.orientation.calibration import load_calibration as load_calibration
    from timeflux_emgorient.orientation.misfit import Misfit as Misfit
    from timeflux_emgorient.parts import register as register
    from timeflux_emgorient.recording import Recording as Recording

__version__ = "0.1.0"

aliases.install()

# Loaded on first use, so that importing the package costs nothing.
_EXPORTS = {
    "Calibration": "orientation.calibration",
    "CalibrationError": "errors",
    "EmgOrientError": "errors",
    "Misfit": "orientation.misfit",
    "Model": "model",
    "Recording": "recording",
    "load_calibration": "orientation.calibration",
    "load_model": "model",
    "read_recording": "io.reading",
    "register": "parts",
    "train": "model",
}
__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_EXPORTS])
