"""The five features of Barona López et al. 2020, and their measure of a channel's energy."""

import numpy as np
from scipy.integrate import trapezoid
from scipy.signal import hilbert, savgol_filter

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.errors import EmgOrientError

ENERGY = Row("energy")
ENVELOPE_POINTS = 7


def energy(windows: Array) -> Array:
    """How far the signed square travels (equation 6): ``(..., length)`` to ``(...)``."""
    return np.asarray(np.abs(np.diff(windows * np.abs(windows))).sum(axis=-1))


def area_weights(length: int) -> Array:
    """``(length,)`` weights that smooth with a 7-point line fit and then take the area."""
    smoothing = savgol_filter(np.eye(min(length, 4 * ENVELOPE_POINTS)), ENVELOPE_POINTS, 1)
    ends = trapezoid(smoothing)
    # Away from the ends every sample counts once.
    return np.insert(ends, len(ends) // 2, np.ones(length - len(ends)))


def channel_energy(extractor: FeatureSet, features: Array) -> Array:
    """``(n, size)`` to ``(n, channels)``: the `energy` row, or else the squared amplitude."""
    layout = extractor.layout
    if ENERGY not in layout.rows:
        return extractor.amplitude(features) ** 2
    start = layout.rows.index(ENERGY) * layout.channels
    return features[:, start : start + layout.channels]


class EnergyFeatures(FeatureSet):
    """Mean absolute value, standard deviation, area under the Hilbert envelope, energy and RMS."""

    def __init__(self, channels: int, rate: float, length: int) -> None:
        if length < ENVELOPE_POINTS or rate < 50:
            raise EmgOrientError(
                f"The energy features need raw EMG, and a window at {rate:g} Hz has only {length} "
                "samples. Check the rate, or use the default recipe."
            )
        rows = Row("mav"), Row("sd"), Row("envelope"), ENERGY, Row("rms")
        self.layout = Layout(channels, rate, rows)
        self._area = area_weights(length)

    def compute(self, windows: Array) -> Array:
        windows = np.ascontiguousarray(windows, float)
        rows = (
            np.abs(windows).mean(axis=2),
            windows.std(axis=2, ddof=1),
            np.abs(hilbert(windows)) @ self._area,
            energy(windows),
            np.sqrt((windows * windows).mean(axis=2)),
        )
        return np.concatenate(rows, axis=1)

    def amplitude(self, features: Array) -> Array:
        return features[:, : self.layout.channels]
