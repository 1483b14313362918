"""Sliding windows, counted in samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from timeflux_emgorient.arrays import Array


def to_samples(seconds: float, rate: float) -> int:
    """Whole samples in a duration, at least one. A measured rate may be half a percent low."""
    return max(1, min(round(seconds * rate), int(seconds * rate * 1.005)))


class Windower:
    """Cuts a stream into windows of ``length`` samples, one every ``step``."""

    def __init__(self, channels: int, length: int, step: int) -> None:
        self.length, self.step = length, step
        self.seen = 0
        self._tail = np.empty((0, channels))
        self._next_end = length - 1
        self._none = np.empty(0, np.int64), np.empty((0, channels, length))

    def due(self, seen: int) -> int:
        """Samples until a stream that has given ``seen`` completes its next window."""
        return max(self.length - seen, (self.length - seen - 1) % self.step + 1)

    def push(self, samples: Array) -> tuple[Array, Array]:
        """Take ``(n, channels)`` samples and return the windows that they complete.

        Returns:
            The index in the stream of each window's last sample, ``(windows,)``, and a view
            ``(windows, channels, length)`` that must not be written to.
        """
        buffer = np.concatenate((self._tail, samples))
        self.seen += len(samples)
        self._tail = buffer
        if self._next_end >= self.seen:
            return self._none
        ends = np.arange(self._next_end, self.seen, self.step)
        start = len(buffer) - (self.seen - self._next_end - 1) - self.length
        self._next_end += len(ends) * self.step
        self._tail = buffer[start + len(ends) * self.step :]
        if len(ends) == 1:  # The live case: a plain slice is several times cheaper.
            return ends, buffer[start : start + self.length].T[None]
        return ends, sliding_window_view(buffer[start:], self.length, axis=0)[:: self.step]
