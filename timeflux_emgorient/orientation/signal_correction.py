"""A whole signal as if the band were in the reference position, for someone else's pipeline."""

import numpy as np
from scipy.signal import lfilter

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.filters import hold_last
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.ring import Orientation, ring_matrix

ORDERS = ("by_feature", "by_channel")
ENVELOPE_SECONDS = 0.1
OFFSET_SECONDS = 0.05
LEAST_OFFSET = 3
"""A mean of over this many amplitudes is the converter's offset; a smaller one is signal."""
ENVELOPE_FLOOR = 0.01
"""The share of the ring's mean that keeps a dead channel's logarithm finite."""
UNLIKE_COLUMNS = 0.25
"""Log sizes that vary by this much within a ring, a factor of 1.6, may be of several features."""
OTHER_ORDER = 3
"""They are, if the other order makes rings that are this many times more even."""


def as_rings(values: Array, channels: int, order: str) -> Array:
    """A view of ``(n, features * channels)`` columns as ``(n, features, channels)``.

    Args:
        values: The columns.
        channels: Electrodes round the ring.
        order: ``by_feature`` has every channel of the first feature first; ``by_channel`` has
            every feature of the first channel first.
    """
    if order not in ORDERS:
        raise unknown_name("column order", order, ORDERS)
    features, extra = divmod(values.shape[1], channels)
    if extra or not features:
        raise EmgOrientError(
            f"{values.shape[1]} columns do not make whole rings of {channels} channels. "
            "Check the ring size, and leave out columns that are not features of an electrode."
        )
    if order == "by_feature":
        return values.reshape(len(values), features, channels)
    return values.reshape(len(values), channels, features).transpose(0, 2, 1)


def check_order(values: Array, channels: int, order: str) -> None:
    """Refuse ``(n, features * channels)`` columns that plainly have the other order.

    One feature is of about one size on every channel, and different features seldom are.
    """
    as_rings(values, channels, order)
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < 2:
        return
    sizes = np.array([np.abs(values).mean(axis=0), values.std(axis=0)])
    logs = np.ma.log(sizes)  # Masks a dead channel.
    spread = {it: as_rings(logs, channels, it).var(axis=2).filled(0).mean() for it in ORDERS}
    (other,) = set(ORDERS) - {order}
    if spread[order] > max(UNLIKE_COLUMNS, OTHER_ORDER * spread[other]):
        raise EmgOrientError(
            f"With order={order!r} and {channels} channels, each ring mixes columns of very "
            f"different sizes, so a turn would swap features. Set order={other!r}."
        )


def correct_windows(windows: Array, orientation: Orientation) -> Array:
    """Turn ``(n, channels, length)`` raw EMG as `RawCorrector` does, with one gain a window."""
    place = orientation.angle, orientation.reversed, windows.shape[1], windows.shape[1]
    nearest = ring_matrix(*place, 0, "nearest").argmax(axis=1)
    offset = windows.mean(axis=2, keepdims=True)
    envelope = np.abs(windows - offset).mean(axis=2)
    offset = np.where(np.abs(offset) > LEAST_OFFSET * envelope[..., None], offset, 0.0)[:, nearest]
    own = _log_envelope(fill_missing(envelope, _single_ring(windows.shape[1])))
    gain = np.exp(own @ ring_matrix(*place).T - own[:, nearest])[..., None]
    corrected = offset + gain * (windows[:, nearest] - offset)
    counts = (windows == windows.round()).all(axis=(1, 2), keepdims=True)
    return np.where(counts, corrected.round(), corrected)


def correct_features(values: Array, orientation: Orientation, channels: int, order: str) -> Array:
    """Turn ``(n, features * channels)`` per-channel features; see `as_rings` for the order.

    Rings without a negative value are interpolated on a log scale, which follows narrow peaks
    better and keeps them from going negative.
    """
    rings = as_rings(values, channels, order)
    flat = fill_missing(rings.reshape(-1, channels), _single_ring(channels))
    turn = ring_matrix(orientation.angle, orientation.reversed, channels, channels).T
    floor = 0.1 * np.abs(flat).mean(axis=1, keepdims=True) + 1e-300
    logarithmic = np.maximum(np.exp(np.log(np.abs(flat) + floor) @ turn) - floor, 0)
    turned = np.where((flat < 0).any(axis=1, keepdims=True), flat @ turn, logarithmic)
    corrected = np.empty(values.shape)
    as_rings(corrected, channels, order)[:] = turned.reshape(rings.shape)
    return corrected


class RawCorrector:
    """Turns raw EMG.

    Mixing neighbouring channels would cancel part of their power. Each output is instead the
    nearest worn channel, scaled so that its causal envelope follows the interpolated log
    envelope. A turn by whole channels therefore only reorders them. Offsets are kept, whole
    numbers stay whole, and a NaN channel is filled from a neighbour in the same way.

    Args:
        channels: Electrodes round the ring.
        rate: Samples a second.
    """

    def __init__(self, channels: int, rate: float) -> None:
        self._layout = _single_ring(channels)
        self._offset = _Average(OFFSET_SECONDS * rate)
        self._envelope = _Average(ENVELOPE_SECONDS * rate)
        self._last: Array | None = None
        self.wear(Orientation())

    def wear(self, orientation: Orientation, effort: float = 0.0) -> None:
        """Correct for this orientation from now on, and take off the log gain ``effort``."""
        self._effort = effort
        place = (
            orientation.angle,
            orientation.reversed,
            self._layout.channels,
            self._layout.channels,
        )
        self._turn = ring_matrix(*place).T
        self._nearest = ring_matrix(*place, 0, "nearest").argmax(axis=1)

    def push(self, samples: Array) -> Array:
        """The next ``(n, channels)`` samples, corrected."""
        if not len(samples):
            return np.empty(samples.shape)
        finite = np.isfinite(samples)
        if self._last is None:
            self._last = np.where(finite[0], samples[0], 0.0)
        held = samples if finite.all() else hold_last(samples, self._last)
        self._last = held[-1].copy()
        offset = self._offset.push(held)
        envelope = self._envelope.push(np.abs(held - offset))
        offset = np.where(np.abs(offset) > LEAST_OFFSET * envelope, offset, 0.0)
        own = wanted = _log_envelope(envelope)
        if not finite.all():
            wanted = fill_missing(np.where(finite, own, np.nan), self._layout)
            offset, held, own = (_from_neighbours(x, finite) for x in (offset, held, own))
        gain = np.exp(wanted @ self._turn - own[:, self._nearest] - self._effort)
        offset, nearest = offset[:, self._nearest], held[:, self._nearest]
        corrected = offset + gain * (nearest - offset)
        # Counts of zero crossings and slope changes depend on zeros and ties staying exact.
        counts = (held == held.round()).all(axis=1, keepdims=True)
        return np.where(counts, corrected.round(), corrected)


class _Average:
    """An exponential moving average of each column, which starts at the first value."""

    def __init__(self, samples: float) -> None:
        self._keep = np.exp(-1 / samples)
        self._state: Array | None = None

    def push(self, values: Array) -> Array:
        if self._state is None:
            self._state = self._keep * values[:1]
        averages, self._state = lfilter([1 - self._keep], [1, -self._keep], values, 0, self._state)
        return np.asarray(averages)


def _log_envelope(envelope: Array) -> Array:
    floor = ENVELOPE_FLOOR * envelope.mean(axis=1, keepdims=True)
    return np.asarray(np.log(envelope + floor + 1e-300))


def _from_neighbours(values: Array, finite: Array) -> Array:
    """Each value that is not ``finite`` takes that of the nearest channel that is."""
    known = np.where(finite, values, np.nan)
    filled = known
    for distance in range(1, values.shape[1] // 2 + 1):
        for shift in (distance, -distance):
            filled = np.where(np.isnan(filled), np.roll(known, shift, axis=1), filled)
    return filled


def _single_ring(channels: int) -> Layout:
    return Layout(channels, 1.0, (Row("value"),))
