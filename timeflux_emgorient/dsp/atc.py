"""Average threshold crossing (ATC) in software: from raw EMG to counts per 130 ms.

The band and the window follow Mongardi et al., IEEE TBioCAS 16(6), 2022. That paper's threshold
calibration was not available, so the rule in `rest_thresholds` is ours.
"""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.dsp.windows import Windower
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.recording import Recording

WINDOW = 0.13
BAND = (30.0, 400.0)
REST_SECONDS = 5.0
FACTOR = 8.0
HYSTERESIS = 0.25
SLOWEST = 100.0

_MEDIAN_OF_UNIT_NOISE = 0.6745  # Of its absolute value.
_LEAST_SHARE = 0.25


def rest_thresholds(rest: Array, rate: float, factor: float = FACTOR) -> Array:
    """``(channels,)`` thresholds from ``(n, channels)`` raw samples of a relaxed arm.

    Each is ``factor`` standard deviations of the channel in the band. The deviation comes from
    the median, which a twitch does not move. It is at least a quarter of the middle channel's,
    so that an electrode that was flat at rest does not count noise later.
    """
    sizes = np.ma.masked_invalid(np.abs(_band_pass(rate).push(rest.astype(float))))
    noise = np.ma.filled(np.ma.median(sizes, axis=0), 0.0) / _MEDIAN_OF_UNIT_NOISE
    if not np.median(noise) > 1e-9 * np.abs(rest[np.isfinite(rest)]).max(initial=0):
        raise EmgOrientError(
            "The signal at rest is flat, so it gives no ATC thresholds. Check the electrodes."
        )
    return check_number("factor", factor, 0.1) * np.maximum(noise, _LEAST_SHARE * np.median(noise))


class CrossingCounter:
    """Counts rises above a threshold in back-to-back windows, the same for any chunking.

    A NaN counts as no crossing.

    Args:
        rate: Raw samples a second.
        thresholds: ``(channels,)`` in the units of the signal.
        hysteresis: The share of its threshold by which a channel must fall back to count again.

    Attributes:
        rate: Counts a second.
    """

    def __init__(self, rate: float, thresholds: Array, hysteresis: float = HYSTERESIS) -> None:
        self._filter = _band_pass(rate)
        self._upper = np.array([check_number("A threshold", it) for it in thresholds])
        self._lower = self._upper * (1 - check_number("hysteresis", hysteresis, 0, 1))
        self._high = np.zeros(len(thresholds), bool)
        length = round(WINDOW * rate)
        self._windows = Windower(len(thresholds), length, length)
        self.rate = rate / length

    def push(self, samples: Array) -> tuple[Array, Array]:
        """``(n, channels)`` to the row of each window's last sample, and its counts."""
        values = self._filter.push(samples.astype(float))
        above = np.vstack([self._high, values > self._upper])
        decided = above | np.vstack([~self._high, values < self._lower])
        latest = np.maximum.accumulate(decided * np.arange(len(above))[:, None])
        high = np.take_along_axis(above, latest, axis=0)
        self._high = high[-1]
        first = self._windows.seen
        ends, windows = self._windows.push(high[1:] & ~high[:-1])
        return ends - first, windows.sum(axis=2)


class RestMeter:
    """Gathers the first ``seconds`` of a stream, from which thresholds are then taken."""

    def __init__(self, rate: float, seconds: float = REST_SECONDS) -> None:
        self.missing = round(check_number("rest", seconds, 0.5, 60) * rate)
        self.chunks: list[Array] = []

    def push(self, samples: Array) -> int:
        """Keep as many of ``(n, channels)`` samples as are missing, and say how many that was."""
        self.chunks.append(samples[: self.missing].copy())
        self.missing -= len(self.chunks[-1])
        return len(self.chunks[-1])


def recording_thresholds(recording: Recording, factor: float = FACTOR) -> Array:
    """`rest_thresholds` from the first 5 s labelled as rest."""
    rests = [recording.samples[span] for name, span in recording.trials() if is_rest(name)]
    if sum(map(len, rests)) < recording.rate:
        raise EmgOrientError(
            "ATC thresholds need at least a second labelled 'rest', and better five. "
            "Label some, or give the thresholds."
        )
    rest = np.concatenate(rests)[: round(REST_SECONDS * recording.rate)]
    return rest_thresholds(rest, recording.rate, factor)


def to_atc(
    recording: Recording, thresholds: Array | None = None, hysteresis: float = HYSTERESIS
) -> Recording:
    """A raw recording as ATC counts. A window that spans two labels gets none.

    Each count has the time and the targets of its window's last sample.

    Args:
        recording: Raw EMG.
        thresholds: ``(channels,)``. By default `recording_thresholds`.
        hysteresis: As in `CrossingCounter`.
    """
    if thresholds is None:
        thresholds = recording_thresholds(recording)
    if np.shape(thresholds) != (recording.channels,):
        raise EmgOrientError(f"Give one threshold for each of the {recording.channels} channels.")
    counter = CrossingCounter(recording.rate, thresholds, hysteresis)
    pieces = np.array_split(recording.samples, len(recording.samples) // 50_000 + 1)
    counts = np.concatenate([counter.push(piece)[1] for piece in pieces])
    if not len(counts):
        raise EmgOrientError(f"The recording is shorter than one ATC window of {WINDOW:g} s.")
    length, labels = round(recording.rate / counter.rate), None
    if recording.labels is not None:
        spanned = recording.labels[: len(counts) * length].reshape(-1, length)
        labels = np.where((spanned == spanned[:, :1]).all(axis=1), spanned[:, 0], "")
    ends = recording.select(slice(length - 1, len(counts) * length, length))
    return ends.replace(samples=counts, rate=counter.rate, labels=labels, units=None)


def check_rate(rate: float) -> None:
    """Refuse a signal that is too slow to be raw EMG."""
    if rate < SLOWEST:
        raise EmgOrientError(
            f"ATC needs raw EMG of at least {SLOWEST:g} Hz, and this signal has {rate:g} Hz. "
            "If it holds counts or amplitudes already, use it as it is."
        )


def _band_pass(rate: float) -> CausalFilter:
    check_rate(rate)
    return CausalFilter(rate, *BAND)
