"""The default features. Logarithms interpolate well round the ring, and a gain only adds."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import block_diag, lapack

from timeflux_emgorient import compiled
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import LOG_AMPLITUDE, TINY, FeatureSet
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number

FLOOR = 0.01
"""Added inside each logarithm, as a share of the window's own RMS, so units do not matter."""


def log_amplitudes(windows: Array, floor: Array) -> Array:
    """Log mean absolute value of the signal, and of its first and second differences.

    Args:
        windows: ``(n, channels, length)``.
        floor: ``(n, 1)``, in the units of the signal.

    Returns:
        ``(n, 3 * channels)``.
    """
    first = windows[..., 1:] - windows[..., :-1]
    second = first[..., 1:] - first[..., :-1]
    means = [np.abs(x).sum(axis=2) / x.shape[2] for x in (windows, first, second)]
    return np.asarray(np.log(np.concatenate(means, axis=1) + floor))


def half_matrix_log(covariance: Array, floor: Array) -> Array:
    """``logm(covariance + floor**2 * I) / 2`` for ``(n, channels, channels)`` and ``(n, 1)``."""
    values, vectors = np.linalg.eigh(covariance)
    logs = 0.5 * np.log(values + floor * floor)
    return np.asarray((vectors * logs[:, None]) @ vectors.transpose(0, 2, 1))


@lru_cache(maxsize=16)
def _averagers(length: int) -> Array:
    """Three rows that average a window, its first differences and its second, laid end to end."""
    return np.asarray(block_diag(*(np.full(length - k, 1 / (length - k)) for k in range(3))))


class LogCovariance(FeatureSet):
    """Log amplitudes, and the matrix logarithm of the channel covariance, of raw EMG.

    Args:
        max_lag: Channels further apart than this are not paired.
    """

    logarithmic = True

    def __init__(self, channels: int, rate: float, length: int, max_lag: int = 5) -> None:
        if length < 8:
            raise EmgOrientError(
                f"A window of {length} samples is too short for a covariance. "
                "Lengthen it, or use the features 'log-envelope'."
            )
        lags = range(min(channels // 2, check_count("max_lag", max_lag, 0)) + 1)
        rows = (
            LOG_AMPLITUDE,
            Row("log_difference", log_amplitude=True),
            Row("log_curvature", log_amplitude=True),
            Row("log_rms", log_amplitude=True, any_rate=True),
            *(Row(f"log_covariance_lag{lag}", lag, log_amplitude=lag == 0) for lag in lags),
        )
        self.layout = Layout(channels, rate, rows)
        ring = np.arange(channels)
        self._pairs = np.concatenate([ring * channels + (ring + lag) % channels for lag in lags])

    def compute(self, windows: Array) -> Array:
        count, _, length = windows.shape
        if compiled.kernels:
            features = np.empty((count, self.layout.size))
            compiled.kernels.log_covariance(np.asarray(windows, float), features, FLOOR, TINY)
            return features
        if count == 1:
            return self._of_one(windows[0].T)
        windows = np.ascontiguousarray(windows)
        covariance = windows @ windows.transpose(0, 2, 1) / length
        power = covariance.diagonal(axis1=1, axis2=2)
        floor = FLOOR * np.sqrt(power.mean(axis=1, keepdims=True)) + TINY
        pairs = half_matrix_log(covariance, floor).reshape(count, -1)[:, self._pairs]
        log_rms = np.log(np.sqrt(power) + floor)
        return np.concatenate([log_amplitudes(windows, floor), log_rms, pairs], axis=1)

    def _of_one(self, window: Array) -> Array:
        """From ``(length, channels)``, in a third of the calls: live, they are most of the cost."""
        length, channels = window.shape
        features, series = np.empty((1, self.layout.size)), np.empty((3 * length - 3, channels))
        amplitudes, first = features[0, : 4 * channels], series[length : 2 * length - 1]
        series[:length] = window
        covariance = series[:length].T.dot(series[:length]) / length
        np.subtract(window[1:], window[:-1], first)
        np.subtract(first[1:], first[:-1], series[2 * length - 1 :])
        amplitudes[: 3 * channels] = _averagers(length).dot(np.abs(series, series)).ravel()
        np.sqrt(power := covariance.diagonal(), amplitudes[3 * channels :])
        floor = FLOOR * math.sqrt(sum(power.tolist()) / channels) + TINY
        np.log(amplitudes + floor, amplitudes)
        values, vectors, _ = lapack.dsyev(covariance)
        logarithm = (vectors * np.log(values + floor * floor)).dot(vectors.T)
        np.multiply(logarithm.take(self._pairs), 0.5, features[0, 4 * channels :])
        return features

    def amplitude(self, features: Array) -> Array:
        return np.asarray(np.exp(features[:, : self.layout.channels]))


class LogEnvelope(FeatureSet):
    """The log mean of a signal that is already an amplitude, such as ATC counts or RMS values.

    Args:
        floor: Added inside the logarithm, in the units of the signal. Training sets it.
    """

    logarithmic = True

    def __init__(self, channels: int, rate: float, length: int, floor: float = 1.0) -> None:
        self.layout = Layout(channels, rate, (LOG_AMPLITUDE,))
        self.floor = check_number("floor", floor, TINY)

    @classmethod
    def tuned(cls, samples: Sequence[Array]) -> dict[str, Any]:
        return {"floor": 0.15 * float(np.mean([np.abs(x).mean() for x in samples])) or 1.0}

    def compute(self, windows: Array) -> Array:
        return np.asarray(np.log(np.abs(windows).mean(axis=2) + self.floor))

    def amplitude(self, features: Array) -> Array:
        return np.asarray(np.maximum(np.exp(features) - self.floor, 0))
