"""Whole windows as features, for convolutional networks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import get_window

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.dsp.windows import to_samples
from timeflux_emgorient.errors import EmgOrientError, check_number


class RawWindow(FeatureSet):
    """The samples themselves, a row for each. Turn them by whole channels: mixing loses power."""

    def __init__(self, channels: int, rate: float, length: int) -> None:
        self.layout = Layout(channels, rate, tuple(Row(f"sample{i}") for i in range(length)))

    def compute(self, windows: Array) -> Array:
        return windows.transpose(0, 2, 1).reshape(len(windows), -1)

    def amplitude(self, features: Array) -> Array:
        rows = features.reshape(-1, len(self.layout.rows), self.layout.channels)
        return np.asarray(np.abs(rows).mean(axis=1))


class Spectrogram(FeatureSet):
    """The power spectrum of Hann frames that overlap by half, a row per frame and frequency.

    Args:
        frame: Seconds in a frame.

    Attributes:
        frames: In a window.
    """

    def __init__(self, channels: int, rate: float, length: int, frame: float = 0.1) -> None:
        size = to_samples(check_number("frame", frame, 0.001), rate)
        if not 4 <= size <= length:
            raise EmgOrientError(
                f"A frame of {size} samples makes no spectrogram of a window of {length}. "
                "This recipe needs raw EMG: check the rate."
            )
        self._hop = size // 2
        self.frames, bins = (length - size) // self._hop + 1, size // 2 + 1
        taper = get_window("hann", size)
        self._taper = taper / taper.sum()
        self._sides = np.where((np.arange(bins) > 0) & (2 * np.arange(bins) < size), 2.0, 1.0)
        rows = (Row(f"frame{i}_bin{j}") for i in range(self.frames) for j in range(bins))
        self.layout = Layout(channels, rate, tuple(rows))

    def compute(self, windows: Array) -> Array:
        frames = sliding_window_view(windows, len(self._taper), axis=2)[:, :, :: self._hop]
        spectra = np.fft.rfft((frames - frames.mean(axis=3, keepdims=True)) * self._taper)
        power = (spectra.real**2 + spectra.imag**2) * self._sides
        return np.asarray(power.transpose(0, 2, 3, 1).reshape(len(windows), -1))

    def amplitude(self, features: Array) -> Array:
        rows = features.reshape(-1, len(self.layout.rows), self.layout.channels)
        return np.asarray(np.sqrt(np.maximum(rows.sum(axis=1), 0) / self.frames))
