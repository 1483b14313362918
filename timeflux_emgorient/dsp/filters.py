"""Causal filters that give the same output for any chunking."""

import numpy as np
from scipy import signal

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number

NOTCH_QUALITY = 20.0


def hold_last(samples: Array, before: Array) -> Array:
    """Replace each NaN or infinity in ``(n, channels)`` by the last number above it.

    ``before``, ``(channels,)``, stands above the first row.
    """
    padded = np.vstack([before, samples])
    rows = np.where(np.isfinite(padded), np.arange(len(padded))[:, None], 0)
    return np.take_along_axis(padded, np.maximum.accumulate(rows), axis=0)[1:]


class CausalFilter:
    """Butterworth high-pass and low-pass, and a mains notch, each optional.

    It starts settled on the first sample, so an offset makes no transient. A NaN comes out as NaN
    and leaves the state sound.

    Args:
        rate: Samples a second.
        highpass: Corner in Hz.
        lowpass: Corner in Hz. Left out when the rate cannot carry it.
        notch: Mains frequency in Hz.
        order: Of each Butterworth stage.
    """

    def __init__(
        self,
        rate: float,
        highpass: float | None = None,
        lowpass: float | None = None,
        notch: float | None = None,
        order: int = 4,
    ) -> None:
        order = check_count("order", order, 1, 4)
        self.stages: list[tuple[Array, Array]] = []
        if highpass:
            corner = _below_nyquist("highpass", highpass, rate)
            self.stages.append(signal.butter(order, corner, "highpass", fs=rate))
        if lowpass and check_number("lowpass", lowpass, highpass or 0) < rate / 2:
            self.stages.append(signal.butter(order, lowpass, "lowpass", fs=rate))
        if notch:
            centre = _below_nyquist("notch", notch, rate)
            self.stages.append(signal.iirnotch(centre, NOTCH_QUALITY, fs=rate))
        self._states: list[Array] = []
        self._last = np.empty(0)

    def push(self, samples: Array) -> Array:
        """Filter the next ``(n, channels)`` samples."""
        if not self.stages or not len(samples):
            return samples
        if not self._states:
            self._settle(np.where(np.isfinite(samples[0]), samples[0], 0.0))
        finite = np.isfinite(samples)
        whole = finite.all()
        values = samples if whole else hold_last(samples, self._last)
        self._last = values[-1].copy()
        for stage, (b, a) in enumerate(self.stages):
            values, self._states[stage] = signal.lfilter(b, a, values, 0, self._states[stage])
        return values if whole else np.where(finite, values, np.nan)

    def _settle(self, level: Array) -> None:
        self._last = level
        for b, a in self.stages:
            self._states.append(np.outer(signal.lfilter_zi(b, a), level))
            level = level * b.sum() / a.sum()


def _below_nyquist(name: str, frequency: float, rate: float) -> float:
    if check_number(name, frequency) >= rate / 2:
        raise EmgOrientError(
            f"A {name} at {frequency:g} Hz needs a rate above {2 * frequency:g} Hz, and this "
            f"signal has {rate:g} Hz. Check the rate, or lower the {name}."
        )
    return float(frequency)
