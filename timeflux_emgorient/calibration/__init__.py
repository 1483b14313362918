"""Cue state machines: time and samples in, events out, no I/O."""
