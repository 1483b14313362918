"""Names that pylsl exported up to 1.16, and that Timeflux's own LSL nodes still import."""

from importlib import import_module

from timeflux_emgorient.io.lsl.config import load_pylsl


def restore_old_names() -> None:
    """Give this process's pylsl the names ``pylsl`` and ``resolve_stream``, if it lacks them."""
    pylsl = load_pylsl()
    if not hasattr(pylsl, "pylsl"):
        vars(pylsl)["pylsl"] = pylsl
    if not hasattr(pylsl, "resolve_stream"):
        vars(pylsl)["resolve_stream"] = import_module("pylsl.resolve").resolve_stream
