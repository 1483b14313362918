"""Timeflux nodes: ports in, one processor call, ports out."""
