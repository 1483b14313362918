"""The one clock for all stamps: LSL's, in seconds, and the same as port time.

Port time is nanoseconds since 1970, UTC. The wall clock is read once in a process, to tie the two
together. Stamps therefore stay on the LSL clock if it is adjusted, and one that comes in goes out
again unchanged.
"""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.lsl.config import load_pylsl

MAX_STAMP = 4e9
"""Seconds. A larger stamp is no time at all, and would overflow port time."""


def lsl_now() -> float:
    """The present, in seconds on the LSL clock."""
    return _clock()()


def port_now() -> int:
    """The present, in nanoseconds since 1970."""
    return _offset() + round(lsl_now() * 1e9)


def to_port_time(stamps: Array) -> Array:
    """``(n,)`` seconds on the LSL clock as int64 nanoseconds since 1970."""
    return np.rint(stamps * 1e9).astype(np.int64) + _offset()


def to_lsl_time(times: Any) -> Any:
    """One or ``(n,)`` int64 nanoseconds since 1970 as seconds on the LSL clock."""
    return (times - _offset()) / 1e9


@cache
def _clock() -> Callable[[], float]:
    # Python's own monotonic clock is not LSL's on every system.
    try:
        return load_pylsl().local_clock
    except EmgOrientError:  # Without liblsl there is no stream to agree with.
        return time.perf_counter


@cache
def _offset() -> int:
    readings = [(lsl_now(), time.time_ns(), lsl_now()) for _ in range(9)]
    before, wall, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return wall - round(float(before + after) / 2 * 1e9)
