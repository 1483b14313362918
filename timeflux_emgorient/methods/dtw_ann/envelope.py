"""A window's envelope over time, and gesture detection on it (Chaves, Vieira and Lima 2023).

Detection reads the spectrogram of the summed envelopes. Its lengths are in envelope points.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.dsp.windows import Windower, to_samples
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.events import Event

POINT_RATE = 200.0
"""Envelope points a second for any band, since the paper counts everything in Myo samples."""
MYO_FULL_SCALE = 128.0
SHORTEST_SECONDS = 0.25
_CONVERTER_RAILS = [2.0 ** (bits - 1) for bits in range(8, 25, 2)]
_LOW_PASS = signal.butter(5, 10, fs=POINT_RATE, output="sos")

FRAME, HOP, TRANSFORM = 25, 15, 50
MARGIN, SHORTEST = 25, 100
THRESHOLD = 10.0
PAPER_CHANNELS = 8
WINDOW_SECONDS, STEP_SECONDS = 2.5, 0.05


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


def activity(envelopes: Array) -> Array:
    """The paper's U: the magnitudes of each spectrogram frame, summed over frequency.

    Args:
        envelopes: ``(..., points, channels)`` as a share of full scale. Any ring counts as eight
            channels, so that a threshold keeps its meaning.

    Returns:
        ``(..., frames)``.
    """
    summed = PAPER_CHANNELS * envelopes.mean(axis=-1)
    frames = sliding_window_view(summed, FRAME, axis=-1)[..., ::HOP, :] * np.hamming(FRAME)
    return np.asarray(np.abs(np.fft.rfft(frames, TRANSFORM)).sum(axis=-1))


def active_span(levels: Array, threshold: float, points: int) -> tuple[int, int] | None:
    """From the first to the last frame at or above the threshold, widened by `MARGIN`.

    Args:
        levels: ``(frames,)`` from `activity`.
        threshold: The paper's tau.
        points: In the envelope.

    Returns:
        The start and stop point, or None if that is under `SHORTEST` or there is no activity.
    """
    centres = np.flatnonzero(levels >= threshold) * HOP + FRAME // 2
    if not len(centres):
        return None
    start, stop = max(0, int(centres[0]) - MARGIN), min(points, int(centres[-1]) + MARGIN + 1)
    return (start, stop) if stop - start >= SHORTEST else None


class ActivityDetector:
    """Says when each contraction in a stream starts and ends, for any chunking.

    Args:
        channels: In the ring.
        rate: In Hz.
        threshold: See `active_span`.
        full_scale: What the samples are divided by.
    """

    def __init__(self, channels: int, rate: float, threshold: float, full_scale: float) -> None:
        length, step = to_samples(WINDOW_SECONDS, rate), to_samples(STEP_SECONDS, rate)
        self._windower = Windower(channels, length, step)
        self._points = round(length / rate * POINT_RATE)
        self._rate, self._threshold, self._full_scale = rate, threshold, full_scale
        self._started: float | None = None
        self._ended = -np.inf

    def push(self, samples: Array) -> list[tuple[int, Event]]:
        """The events in ``(n, channels)`` samples, each with the row at which it became known."""
        first = self._windower.seen
        ends, windows = self._windower.push(np.where(np.isfinite(samples), samples, 0))
        events = []
        for end, window in zip(ends.tolist(), windows, strict=True):
            levels = activity(envelope(window, self._points).T / self._full_scale)
            if event := self._follow(levels, (end + 1) / self._rate * POINT_RATE):
                events.append((end - first, event))
        return events

    def _follow(self, levels: Array, now: float) -> Event | None:
        origin = now - self._points
        fresh = origin + np.arange(len(levels)) * HOP >= self._ended
        span = active_span(levels * fresh, self._threshold, self._points)
        if self._started is None:
            if span is None:
                return None
            self._started = origin + span[0]
            return Event("activity_start", {"ago": _seconds(now - self._started)})
        if span is not None and span[1] == self._points:
            return None
        started, self._started = self._started, None
        self._ended = origin + span[1] if span else now
        details = {"ago": _seconds(now - self._ended), "seconds": _seconds(self._ended - started)}
        return Event("activity_end", details)


def _seconds(points: float) -> float:
    return round(points / POINT_RATE, 3)
