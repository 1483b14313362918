"""Hudgins' time-domain features (Hudgins, Parker and Scott 1993)."""

import numpy as np

from timeflux_emgorient import compiled
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.errors import EmgOrientError, check_number


def hudgins(windows: Array, threshold: float = 0.0) -> Array:
    """Mean absolute value, zero crossings, slope sign changes and waveform length.

    Args:
        windows: ``(n, channels, length)``.
        threshold: In the units of the signal. A crossing counts if its step is at least this,
            and a slope change if one of its two steps is.

    Returns:
        ``(n, 4 * channels)``, one feature after the other.
    """
    slopes = windows[..., 1:] - windows[..., :-1]
    steps = np.abs(slopes)
    crossings = windows[..., 1:] * windows[..., :-1] < 0
    turns = slopes[..., 1:] * slopes[..., :-1] < 0
    if threshold:
        large = steps >= threshold
        crossings &= large
        turns &= large[..., 1:] | large[..., :-1]
    mav = np.abs(windows).sum(axis=2) / windows.shape[2]
    return np.concatenate(
        [mav, crossings.sum(axis=2), turns.sum(axis=2), steps.sum(axis=2)], axis=1
    )


class Hudgins(FeatureSet):
    """`hudgins` as a feature set.

    Args:
        threshold: See `hudgins`.
    """

    def __init__(self, channels: int, rate: float, length: int, threshold: float = 0.0) -> None:
        if length < 3:
            raise EmgOrientError(
                f"Hudgins features need raw EMG, and a window at {rate:g} Hz has only {length} "
                "samples. Check the rate, or use the default recipe."
            )
        self.layout = Layout(channels, rate, tuple(map(Row, ("mav", "zc", "ssc", "wl"))))
        self.threshold = check_number("threshold", threshold)

    def compute(self, windows: Array) -> Array:
        if compiled.kernels:
            features = np.empty((len(windows), self.layout.size))
            compiled.kernels.hudgins(np.asarray(windows, float), features, self.threshold)
            return features
        return hudgins(np.ascontiguousarray(windows), self.threshold)

    def amplitude(self, features: Array) -> Array:
        return features[:, : self.layout.channels]
