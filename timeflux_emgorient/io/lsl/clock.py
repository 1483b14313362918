"""Between the LSL clock (seconds) and port time (nanoseconds since 1970, UTC).

One offset serves the whole process, so a stamp that comes in goes out again unchanged even if
the wall clock is adjusted in between.
"""

import time
from functools import cache

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.io.lsl.config import load_pylsl

MAX_STAMP = 4e9
"""Seconds. A larger stamp is no time at all, and would overflow port time."""


def to_port_time(stamps: Array) -> Array:
    """``(n,)`` seconds on the LSL clock as int64 nanoseconds since 1970."""
    return np.rint(stamps * 1e9).astype(np.int64) + _offset()


def to_lsl_time(times: Array) -> Array:
    """``(n,)`` int64 nanoseconds since 1970 as seconds on the LSL clock."""
    return (times - _offset()) / 1e9


@cache
def _offset() -> int:
    local_clock = load_pylsl().local_clock
    readings = [(local_clock(), time.time_ns(), local_clock()) for _ in range(9)]
    before, wall, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return wall - round(float(before + after) / 2 * 1e9)
