"""The rate of a band whose link lost packets, so that its stamps show too few samples."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.io.rates import COMMON_RATES

MYO_RATE, MYO_CHANNELS = 200.0, 8
_LEAST_KEPT = 0.53  # Half the samples is rather a file that took every other one.
_LEAST_KEPT_IN_PAIRS = 0.3  # Above the 50 Hz of a Myo's other mode.
_MOST_SPREAD = 1.15  # Stamps that were mended lie closer than the period.
_ON_A_COMMON_RATE = 0.015


def rate_before_loss(
    counted: float, stated: float | None, samples: Array, stamps: Array
) -> float | None:
    """The band's own rate, if loss explains the rate counted over uneven stamps; else None.

    A count is only a lower bound. The band's rate is known if the file states it, or if the
    samples or the packets are a Myo's.

    Args:
        counted: Samples a second.
        stated: By the file, in Hz.
        samples: ``(n, channels)``, the first ones.
        stamps: ``(m,)``, in any unit.
    """
    by_chance = is_common(counted)  # Loss seldom lands on one.
    if stated and not by_chance and _LEAST_KEPT * stated <= counted < stated:
        return stated
    if samples.shape[1] != MYO_CHANNELS:
        return None
    counts, pairs = are_signed_bytes(samples), _come_in_pairs(stamps)
    least = _LEAST_KEPT_IN_PAIRS if counts and pairs else _LEAST_KEPT
    myo = (counts or (pairs and not by_chance)) and least <= counted / MYO_RATE <= _MOST_SPREAD
    confirmed = stated and abs(counted / stated - 1) < _ON_A_COMMON_RATE
    return MYO_RATE if myo and not confirmed else None


def is_common(rate: float) -> bool:
    """Whether bands are built to run at this rate."""
    return bool(np.abs(COMMON_RATES / rate - 1).min() < _ON_A_COMMON_RATE)


def are_signed_bytes(samples: Array) -> bool:
    """Whether they are a Myo's kind of numbers, as they are or divided by 128."""
    values = samples[np.isfinite(samples)].astype(float)
    if not len(values) or values.min() >= 0:
        return False
    counts = values * 128 if np.abs(values).max() <= 1 else values
    return bool(np.abs(counts).max() <= 128 and np.allclose(counts, counts.round(), 0, 0.01))


def _come_in_pairs(stamps: Array) -> bool:
    """Whether every other sample arrived with the one before it, and the rest mostly did not."""
    steps = np.abs(np.diff(stamps))
    if len(steps) < 20:
        return False
    together = steps < 0.1 * steps.mean()
    between, within = sorted([together[::2].mean(), together[1::2].mean()])
    return bool(within > 0.9 and between < 0.9)
