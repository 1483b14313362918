"""The sample clock of a source that has no hardware to keep time."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.io.lsl.clock import lsl_now, to_port_time

_LONGEST_BACKLOG = 10.0  # Seconds. Beyond it, the process was suspended rather than slow.


class Pacer:
    """Says how many samples are due, and stamps them evenly. It starts at the first `due`.

    Args:
        rate: Samples a second of real time.

    Attributes:
        restarts: How often it was so far behind that it went on from the present.
    """

    def __init__(self, rate: float) -> None:
        self.restarts = 0
        self._rate = rate
        self._start: float | None = None
        self._first_stamp = self._count = 0

    def due(self) -> int:
        """How many samples should exist by now and have not been stamped."""
        now = lsl_now()
        if self._start is None or now - self._start - self._count / self._rate > _LONGEST_BACKLOG:
            self.restarts += self._start is not None
            self._start, self._count = now, 0
            self._first_stamp = int(to_port_time(np.array(now)))
        return max(0, int((now - self._start) * self._rate) + 1 - self._count)

    def stamp(self, n: int) -> Array:
        """The times of the next ``n`` samples, in int64 nanoseconds since 1970."""
        offsets = np.arange(self._count, self._count + n) * (1e9 / self._rate)
        self._count += n
        return self._first_stamp + offsets.round().astype(np.int64)
