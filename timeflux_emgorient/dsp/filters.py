"""Causal filters that give the same output for any chunking."""

import math
from functools import lru_cache

import numpy as np
from scipy import signal

from timeflux_emgorient import compiled
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number

NOTCH_QUALITY = 20.0
MAX_ORDER = 4


def hold_last(samples: Array, before: Array) -> Array:
    """Replace each NaN or infinity in ``(n, channels)`` by the last number above it.

    ``before``, ``(channels,)``, stands above the first row.
    """
    padded = np.vstack([before, samples])
    rows = np.where(np.isfinite(padded), np.arange(len(padded))[:, None], 0)
    return np.take_along_axis(padded, np.maximum.accumulate(rows), axis=0)[1:]


class Cascade:
    """Recursive filters in a row, each a numerator and a denominator of up to `MAX_ORDER`.

    It starts settled on the first sample, so an offset makes no transient. A NaN comes out as NaN
    and leaves the state sound.
    """

    def __init__(self, stages: list[tuple[Array, Array]]) -> None:
        self.stages = stages
        self._padded = np.zeros((len(self.stages), 2, MAX_ORDER + 1))
        for padded, (b, a) in zip(self._padded, self.stages, strict=True):
            padded[:, : len(a)] = b, a
        self._states = self._last = np.empty(0)

    def push(self, samples: Array) -> Array:
        """Filter the next ``(n, channels)`` samples."""
        if not self.stages or not len(samples):
            return samples
        if not len(self._last):
            self._settle(np.where(np.isfinite(samples[0]), samples[0], 0).astype(float))
        if compiled.kernels:
            values = samples.astype(float, "C")
            compiled.kernels.filter(values, self._padded, self._states, self._last)
            return values
        whole = math.isfinite(np.vdot(samples, samples))
        values = samples if whole else hold_last(samples, self._last)
        self._last[:] = values[-1]
        for stage, (b, a) in enumerate(self._padded):
            values, self._states[stage] = signal.lfilter(b, a, values, 0, self._states[stage])
        return values if whole else np.where(np.isfinite(samples), values, np.nan)

    def _settle(self, level: Array) -> None:
        self._last, self._states = level, np.zeros((len(self.stages), MAX_ORDER, len(level)))
        for state, (b, a) in zip(self._states, self.stages, strict=True):
            state[: len(a) - 1] = np.outer(signal.lfilter_zi(b, a), level)
            level = level * b.sum() / a.sum()


class CausalFilter(Cascade):
    """Butterworth high-pass and low-pass, and a mains notch, each optional.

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
        order = check_count("order", order, 1, MAX_ORDER)
        stages: list[tuple[Array, Array]] = []
        if highpass:
            corner = _below_nyquist("highpass", highpass, rate)
            stages.append(_butterworth(order, corner, "highpass", rate))
        if lowpass and check_number("lowpass", lowpass, highpass or 0) < rate / 2:
            stages.append(_butterworth(order, float(lowpass), "lowpass", rate))
        if notch:
            centre = _below_nyquist("notch", notch, rate)
            stages.append(signal.iirnotch(centre, NOTCH_QUALITY, fs=rate))
        super().__init__(stages)


@lru_cache(maxsize=32)
def _butterworth(order: int, corner: float, kind: str, rate: float) -> tuple[Array, Array]:
    b, a = signal.butter(order, corner, kind, fs=rate)
    return b, a


def _below_nyquist(name: str, frequency: float, rate: float) -> float:
    if check_number(name, frequency) >= rate / 2:
        raise EmgOrientError(
            f"A {name} at {frequency:g} Hz needs a rate above {2 * frequency:g} Hz, and this "
            f"signal has {rate:g} Hz. Check the rate, or lower the {name}."
        )
    return float(frequency)
