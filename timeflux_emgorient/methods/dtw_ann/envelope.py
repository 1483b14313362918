"""A window's envelope over time (Chaves, Vieira and Lima 2023)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import signal

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.errors import EmgOrientError, check_number

POINT_RATE = 200.0
"""Envelope points a second for any band, since the paper counts everything in Myo samples."""
MYO_FULL_SCALE = 128.0
SHORTEST_SECONDS = 0.25
_CONVERTER_RAILS = [2.0 ** (bits - 1) for bits in range(8, 25, 2)]
_LOW_PASS = signal.butter(5, 10, fs=POINT_RATE, output="sos")


def envelope(windows: Array, points: int) -> Array:
    """Rectify, average into points, and low-pass at 10 Hz forward and backward.

    Args:
        windows: ``(..., length)``.
        points: The window's duration at `POINT_RATE`.

    Returns:
        ``(..., points)`` in the units of the signal.
    """
    rectified, length = np.abs(windows, dtype=float), windows.shape[-1]
    if length != points:
        edges = np.arange(points + 1) * length // points
        rectified = np.add.reduceat(rectified, edges[:-1], axis=-1) / np.maximum(np.diff(edges), 1)
    return np.asarray(signal.sosfiltfilt(_LOW_PASS, rectified))


class Envelope(FeatureSet):
    """`envelope` as a feature set: one ring for each point in time, the oldest first.

    Args:
        full_scale: The largest sample that the band can give, where that is known. It is found
            if whole-number samples reach the end of a converter's range.
    """

    focus = SHORTEST_SECONDS

    def __init__(
        self, channels: int, rate: float, length: int, full_scale: float | None = None
    ) -> None:
        seconds = length / rate
        # A window is whole samples long. Undo that rounding, so that bands share their rows.
        halves = round(2 * seconds) / 2
        if halves and abs(halves - seconds) < 1 / rate + 0.01 * seconds:
            seconds = halves
        self.points = round(seconds * POINT_RATE)
        if seconds < SHORTEST_SECONDS:
            raise EmgOrientError(
                f"An envelope needs a window of {SHORTEST_SECONDS:g} s or more. Set window=2.5."
            )
        rows = (Row(f"envelope{point}", any_rate=True) for point in range(self.points))
        self.layout = Layout(channels, rate, tuple(rows))
        self.full_scale = (
            None if full_scale is None else check_number("full_scale", full_scale, 1e-30)
        )

    @classmethod
    def tuned(cls, samples: Sequence[Array]) -> dict[str, Any]:
        peak = max(np.abs(part).max() for part in samples)
        if not any((part % 1).any() for part in samples):
            for rail in _CONVERTER_RAILS:
                if rail - 1 <= peak <= rail:
                    return {"full_scale": rail}
        return {}

    def compute(self, windows: Array) -> Array:
        # Single precision halves the memory that a recording's windows take.
        by_time = envelope(windows, self.points).transpose(0, 2, 1)
        return np.ascontiguousarray(by_time, np.float32).reshape(len(windows), -1)

    def series(self, features: Array) -> Array:
        """``(n, size)`` features as ``(n, points, channels)``."""
        return features.reshape(len(features), self.points, self.layout.channels)

    def amplitude(self, features: Array) -> Array:
        latest = self.series(features)[:, -round(SHORTEST_SECONDS * POINT_RATE) :]
        return np.asarray(np.maximum(latest.mean(axis=1, dtype=float), 0))
