"""What the page draws of the signal: traces, its health, and the ring."""

import time
from collections import deque
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array

TRACE_SECONDS = 4.0
TRACE_COLUMNS = 200
RATE_SECONDS = 5.0


class Scope:
    """The last seconds of one stream.

    Attributes:
        lost: Samples that the stamps show to be missing.
    """

    def __init__(self, channels: int, rate: float) -> None:
        self.channels, self.rate, self.lost = channels, rate, 0
        columns = min(TRACE_COLUMNS, round(TRACE_SECONDS * rate))
        self._shape = columns, max(1, round(TRACE_SECONDS * rate / columns)), channels
        self._chunks = [np.full((columns * self._shape[1], channels), np.nan)]
        self._arrivals: deque[tuple[float, int]] = deque()
        self._count = 0
        self._last: float | None = None
        self._peak = 0.0

    def push(self, times: Array, samples: Array) -> None:
        """Take ``(n, channels)`` samples and their times in seconds."""
        before = np.concatenate(([times[0] if self._last is None else self._last], times[:-1]))
        if (steps := (times - before) * self.rate).max() > 1.9:
            self.lost += int(np.round(steps[steps > 1.9] - 1).sum())
        self._last, self._count = float(times[-1]), self._count + len(samples)
        self._chunks.append(samples)
        if len(self._chunks) > 200:
            self._latest()
        now = time.monotonic()
        self._arrivals.append((now, self._count))
        while self._arrivals[0][0] < now - RATE_SECONDS:
            self._arrivals.popleft()

    def pause(self) -> None:
        """The stream is lost, which is not the same as losing samples from it."""
        self._last = None
        self._arrivals.clear()

    @property
    def measured_rate(self) -> float | None:
        """Samples a second of the wall clock, once there is a second of them."""
        if not self._arrivals:
            return None
        (start, before), (end, after) = self._arrivals[0], self._arrivals[-1]
        return round((after - before) / (end - start), 1) if end - start > 1 else None

    def traces(self, flat: bool = False) -> list[Any]:
        """``(channels, columns, 2)``: each column's lowest and highest value, from -100 to 100.

        ``flat`` gives ``(channels, 2 * columns)``. A list for each column would keep setting off
        the garbage collector, which stalls the graph.
        """
        samples = self._latest()
        if not (known := np.isfinite(samples)).all():  # The others are drawn at the mean.
            mean = np.where(known, samples, 0).sum(axis=0) / known.sum(axis=0).clip(1)
            samples = np.where(known, samples, mean)
        # Time within a column comes first, so that each reduction runs along whole rows.
        columns = np.ascontiguousarray(samples.reshape(self._shape).transpose(1, 0, 2))
        spans = np.stack([columns.min(axis=0).T, columns.max(axis=0).T], axis=2)
        spans -= columns.mean(axis=0).mean(axis=0)[:, None, None]
        # One scale for all, set by a typical channel and slow to shrink, so that rest looks quiet.
        self._peak = max(0.999 * self._peak, _quantile(np.abs(spans).max(axis=(1, 2)), 0.8))
        scaled = np.clip(100 * spans / (1.2 * self._peak + 1e-300), -100, 100).astype(int)
        return list((scaled.reshape(self.channels, -1) if flat else scaled).tolist())

    def _latest(self) -> Array:
        self._chunks = [np.concatenate(self._chunks)[-self._shape[0] * self._shape[1] :]]
        return self._chunks[0]


class Activation:
    """A smoothed ring of amplitudes, scaled so that a gesture fills the plot and rest does not."""

    def __init__(self) -> None:
        self._ring: Array | None = None
        self._peak = 0.0

    def push(self, amplitudes: Array, typical_peak: float) -> None:
        """Take ``(n, channels)`` amplitudes, and the peak to expect of a gesture, or 0."""
        latest = np.where(np.isfinite(amplitudes[-1]), amplitudes[-1], 0)
        if self._ring is None or len(self._ring) != len(latest):
            self._ring, self._peak = latest, 0.0
        self._ring = 0.6 * self._ring + 0.4 * latest
        self._peak = max(0.998 * self._peak, self._ring.max(), typical_peak)

    def clear(self) -> None:
        """Show nothing until the next push."""
        self._ring = None

    def shape(self) -> list[float] | None:
        """A radius from 0 to 1 per channel."""
        return None if self._ring is None else radii(self._ring, self._peak)


def _quantile(values: Array, share: float) -> float:
    # np.quantile takes ten times as long for so few.
    return float(np.interp(share * (len(values) - 1), np.arange(len(values)), np.sort(values)))


def radii(ring: Array, peak: float) -> list[float]:
    """``(channels,)`` amplitudes over their largest, unless that is small beside ``peak``."""
    return list((ring / (max(ring.max(), 0.4 * peak) + 1e-300)).round(3).tolist())
