"""The spectral lines of mains hum: whether they stand out, where they lie, and their notches."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import MOST_MISSING

MAINS_HZ = (50.0, 60.0)
CLOCK_ERROR = 0.025
"""A band's clock may be 2% off, and the mains a little more."""
BESIDE_HZ = (-16, -12, -8, 8, 12, 16)
"""Where the EMG under a line is measured: nulls of a quarter-second block, clear of the line."""
AROUND_HZ = np.r_[-20:-3:2, 4:21:2]
"""The same in a second's spectrum, which is finer."""
ALIASED_HARMONICS = 7
"""Harmonics up to this one are sought even above half the rate."""
LOWEST_HZ = 8.0
"""An alias below this cannot be told from movement, and a high-pass takes it anyway."""
NOTCH_HZ = 3.0
"""Width at half power. It settles in a quarter second, and takes 5% of a Myo's band."""
SPECTRUM_SECONDS = 2.0
"""Padded to this, a second's spectrum is smooth enough to interpolate."""


def alias(hertz: Array, rate: float) -> Array:
    """Where frequencies appear in a signal sampled at ``rate``."""
    return np.asarray(np.abs((hertz + rate / 2) % rate - rate / 2))


def quorum(channels: int) -> int:
    """Channels that must hum. Fewer can be filled in, and are the electrode monitor's concern."""
    return int(MOST_MISSING * channels) + 1


def widespread(values: Array) -> Array:
    """The most that a `quorum` of the channels reach, along the last axis."""
    return np.sort(values)[..., -quorum(values.shape[-1])]


@lru_cache(maxsize=16)
def probes(length: int, rate: float) -> tuple[list[tuple[float, int]], Array, Array]:
    """How to measure the lines that give hum away, in a block of ``length`` samples.

    Those are the fundamentals, and the third harmonics that an amplifier's own notch leaves.

    Returns:
        Each line's mains frequency and harmonic; ``(m, length)`` waves; and ``(2 * lines, m)``
        weights that turn the waves' squared products into the power at each line, and beside each.
    """
    lines = [(mains, k) for k in (1, 3) for mains in MAINS_HZ if k == 1 or k * mains < 0.45 * rate]
    centres = alias(np.array([mains * k for mains, k in lines]), rate)
    hertz = centres[:, None] + (0, *BESIDE_HZ)
    beside = (hertz != centres[:, None]) & (hertz < rate / 2)
    shares = np.stack([hertz == centres[:, None], beside / beside.sum(axis=1, keepdims=True)])
    weights = (shares[:, :, None] * np.eye(len(lines))[:, :, None]).reshape(2 * len(lines), -1)
    phases = 2 * np.pi * np.outer(hertz, np.arange(length) / rate)
    waves = np.vstack([np.cos(phases), np.sin(phases)])
    return lines, waves - waves.mean(axis=1, keepdims=True), np.hstack([weights, weights])


def measure(samples: Array, rate: float, mains: float, harmonic: int) -> tuple[float, Array]:
    """Measure hum in up to a second of finite ``(n, channels)`` samples.

    Args:
        samples: Raw.
        rate: Samples a second.
        mains: Its nominal frequency.
        harmonic: The one that is known to be there.

    Returns:
        The fundamental in Hz by the band's clock; and for each harmonic, from the first, its
        `widespread` power over that beside it.
    """
    size = fft.next_fast_len(round(SPECTRUM_SECONDS * rate), real=True)
    tapered = (samples - samples.mean(axis=0)).T * np.hanning(len(samples))
    spectrum = fft.rfft(tapered, size)
    power = spectrum.real**2 + spectrum.imag**2

    def at(hertz: Array) -> Array:
        bins = np.rint(alias(hertz, rate) * size / rate).astype(int)
        return np.asarray(power[:, np.minimum(bins, size // 2)])

    def beside(hertz: Array) -> Array:
        # A median, since other harmonics may alias to here. That of noise is ln 2 of its mean.
        typical = np.median(at(hertz[:, None] + AROUND_HZ), axis=2) / np.log(2)
        return np.asarray(typical + 1e-12 * power.max() + np.finfo(float).tiny)

    line, step = mains * harmonic, rate / size
    first, last = np.rint(line * (1 + np.array([-1, 1]) * CLOCK_ERROR) / step)
    grid = np.arange(first - 1, last + 2) * step
    curve = np.log1p((at(grid) / beside(np.array([line]))).sum(axis=0))
    peak = 1 + int(curve[1:-1].argmax())
    left, top, right = curve[peak - 1 : peak + 2]
    shift = (left - right) / (2 * (left + right - 2 * top)) if top > max(left, right) else 0
    fundamental = float(grid[peak] + shift * step) / harmonic
    harmonics = fundamental * np.arange(1, max(ALIASED_HARMONICS, int(rate / 2 / mains)) + 1)
    return fundamental, widespread((at(harmonics) / beside(harmonics)).T)


def notches(hertz: Sequence[float], rate: float) -> list[tuple[Array, Array]]:
    """Stages that remove these lines or their aliases. Lines that nearly coincide share one."""
    centres: list[float] = []
    for centre in alias(np.array(hertz), rate):
        if centre > LOWEST_HZ and all(abs(centre - other) > NOTCH_HZ / 10 for other in centres):
            centres.append(centre)
    # Unlike scipy's iirnotch, this form stays stable at half the rate.
    radius = np.exp(-np.pi * NOTCH_HZ / rate)
    zeros = [np.array([1, -2 * np.cos(2 * np.pi * centre / rate), 1]) for centre in centres]
    return [(radius * b, b * radius ** np.arange(3)) for b in zeros]
