"""Gesture detection from the spectrogram of the summed envelopes (Chaves et al. 2023).

Lengths are in envelope points, 200 a second.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.windows import Windower, to_samples
from timeflux_emgorient.events import Event
from timeflux_emgorient.methods.dtw_ann.envelope import POINT_RATE, envelope

FRAME, HOP, TRANSFORM = 25, 15, 50
MARGIN, SHORTEST = 25, 100
THRESHOLD = 10.0
PAPER_CHANNELS = 8
WINDOW_SECONDS, STEP_SECONDS = 2.5, 0.05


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
