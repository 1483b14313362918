"""Timeflux nodes: ports in, one processor call, ports out."""

from timeflux_emgorient.errors import require_timeflux

require_timeflux()
