"""Radar images of a ring's envelopes, as Chen et al. 2022 prepare them."""

from functools import lru_cache

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import TINY

SMALLEST_RADIUS = 1e-4


def enhance(envelopes: Array) -> Array:
    """Equations 5 to 8 on ``(n, channels)``: channels below the ring's RMS are damped."""
    rms = np.sqrt((envelopes * envelopes).mean(axis=1, keepdims=True))
    return np.asarray(envelopes * np.tanh(envelopes / (rms + TINY)))


def radar_images(radii: Array, side: int) -> Array:
    """Filled polygons with smooth edges, channel ``k`` at ``k / channels`` of a turn from x to y.

    Args:
        radii: ``(n, channels)``; 1 reaches the edge of the image, and more is cut off.
        side: In pixels.

    Returns:
        ``(n, side, side)`` single-precision values from 0 to 1, y first.
    """
    spokes, distance = _pixels(radii.shape[1], side)
    # A pixel a * spoke_k + b * spoke_k+1 lies on the edge when a / r_k + b / r_k+1 is 1.
    reach = (1 / np.clip(radii, SMALLEST_RADIUS, 1)).astype(np.float32) @ spokes
    return np.asarray(np.clip(0.5 + distance / reach - distance, 0, 1).reshape(-1, side, side))


@lru_cache(maxsize=8)
def _pixels(channels: int, side: int) -> tuple[Array, Array]:
    """Each pixel as a sum of its two spokes, ``(channels, pixels)``, and its distance in pixels."""
    y, x = (np.indices((side, side)).reshape(2, -1) + 0.5) / side * 2 - 1
    radius, sector = np.maximum(np.hypot(x, y), 1e-3), 2 * np.pi / channels
    offsets = (np.arctan2(y, x) - sector * np.arange(channels)[:, None] + np.pi) % (2 * np.pi)
    shares = np.sin(np.maximum(sector - np.abs(offsets - np.pi), 0)) / np.sin(sector)
    return (radius * shares).astype(np.float32), (radius * side / 2).astype(np.float32)
