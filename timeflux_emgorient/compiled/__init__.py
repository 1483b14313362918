"""C versions of the few loops that a live decision spends its time in.

Each has a NumPy twin at the place where it is called, which defines it and takes over when the
package was installed without a C compiler, or when ``EMGORIENT_COMPILED=0`` is set.
"""

import os
from importlib import import_module
from typing import Any

INTERFACE = 2
"""As in module.c. An editable install keeps its old build when the source changes."""


def _load() -> Any:
    if os.environ.get("EMGORIENT_COMPILED") == "0":
        return None
    try:
        module = import_module(f"{__name__}._kernels")
    except ImportError:
        return None
    return module if module.INTERFACE == INTERFACE else None


kernels = _load()
"""The functions of module.c, or None."""
