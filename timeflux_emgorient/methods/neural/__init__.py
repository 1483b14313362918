"""What the neural methods share. Only their recipes load PyTorch."""

from timeflux_emgorient.errors import import_extra

import_extra("torch", "neural")
