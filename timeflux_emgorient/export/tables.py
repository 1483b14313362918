"""The model's filters, splines and matrices in the forms that the C parts read."""

import numpy as np
from numpy.polynomial import polynomial
from scipy import signal

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.ring import ring_weights


def ring_curve(channels: int, interpolation: str) -> Array:
    """A count of intervals, then ``(interval, channel, 4)`` cubic weights, lowest power first.

    One interval stands for all where they are turned copies of each other.
    """
    fractions = np.arange(4) / 4
    weights = ring_weights(fractions[:, None] + np.arange(channels), channels, interpolation)
    cubics = polynomial.polyfit(fractions, weights.reshape(4, -1), 3)
    curve = cubics.T.reshape(channels, channels, 4).round(12)
    if np.allclose(curve, [np.roll(curve[0], k, axis=0) for k in range(channels)]):
        curve = curve[:1]
    return np.append(len(curve), curve)


def triangles(matrices: Array) -> Array:
    """Symmetric ``(..., size, size)`` matrices as their lower triangles, row by row."""
    rows, columns = np.tril_indices(matrices.shape[-1])
    return np.asarray(matrices[..., rows, columns])


def sections(stages: list[tuple[Array, Array]]) -> tuple[Array, float]:
    """Filter stages ``(b, a)`` as ``(n, 6)`` second-order sections with ``b0 = 1``, and a gain."""
    parts, gain = [], 1.0
    for b, a in stages:
        zeros = np.roots(b).astype(complex)
        # Root finding scatters a Butterworth filter's repeated zeros, which would let offsets in.
        for exact in (-1, 1):
            if np.allclose(b / b[0], np.poly([exact] * len(zeros)), rtol=1e-9, atol=0):
                zeros[:] = exact
        parts.append(signal.zpk2sos(zeros, np.roots(a), 1))
        gain *= b[0] / a[0]
    return np.concatenate(parts), float(gain)
