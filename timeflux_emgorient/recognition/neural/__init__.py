"""The neural methods. Only this subpackage imports PyTorch, and only their recipes load it."""

from timeflux_emgorient.errors import import_extra

import_extra("torch", "neural")
