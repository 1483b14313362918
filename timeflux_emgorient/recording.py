"""One wearing of the band, in memory."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number

MIN_CHANNELS, MAX_CHANNELS = 4, 32
MIN_RATE, MAX_RATE = 1.0, 20_000.0
_FLOATS = frozenset(map(np.dtype, (np.float32, np.float64)))


class Recording:
    """Samples from one wearing of the band, with or without gesture labels.

    Args:
        samples: ``(n, channels)`` of any numeric type, channels in order round the ring.
        rate: Samples a second.
        labels: A gesture name per sample (``""`` where unknown), or None.

    Attributes:
        samples: ``(n, channels)`` floats; float32 where that loses nothing.
        labels: ``(n,)`` array of str, or None.
    """

    def __init__(self, samples: ArrayLike, rate: float, labels: Any = None) -> None:
        self.samples = as_samples(samples)
        self.rate = check_number("The rate in Hz", rate, MIN_RATE, MAX_RATE)
        if not len(self.samples):
            raise EmgOrientError("The recording is empty. Give it at least one sample.")
        if not 1 <= self.channels <= MAX_CHANNELS:  # Too few for a ring can still be looked at.
            check_ring_size(self.channels)
        check_finite(self.samples)
        self.labels = None if labels is None else _as_labels(labels, len(self.samples))

    @property
    def channels(self) -> int:
        """Electrodes round the ring."""
        return int(self.samples.shape[1])

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self.samples) / self.rate

    def trials(self) -> list[tuple[str, slice]]:
        """Each unbroken run of one label, in order; unlabelled runs are left out."""
        if self.labels is None:
            return []
        edges = [0, *(np.flatnonzero(self.labels[1:] != self.labels[:-1]) + 1), len(self.labels)]
        runs = (slice(int(start), int(stop)) for start, stop in pairwise(edges))
        return [(self.labels[run.start], run) for run in runs if self.labels[run.start]]

    def __repr__(self) -> str:
        kind = "unlabelled" if self.labels is None else "labelled"
        size = f"{self.channels} channels, {self.rate:g} Hz, {self.duration:.1f} s"
        return f"<Recording: {size}, {kind}>"


def as_samples(samples: ArrayLike) -> Array:
    """``(n, channels)`` floats. Integers would overflow in ``abs`` and squares."""
    if type(samples) is np.ndarray and samples.ndim == 2 and samples.dtype in _FLOATS:
        return samples
    try:
        array = np.asarray(samples)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise EmgOrientError("Samples must be numbers, in rows of equal length.") from error
    if array.dtype.kind not in "iuf":
        raise EmgOrientError(f"Samples must be real numbers, not {array.dtype}.")
    if array.ndim != 2:
        raise EmgOrientError(f"Samples must have the shape (n, channels), not {array.shape}.")
    return array.astype(
        np.float32 if np.can_cast(array.dtype, np.float32) else np.float64, copy=False
    )


def check_ring_size(channels: int) -> None:
    """Refuse a channel count that no armband has."""
    if not MIN_CHANNELS <= channels <= MAX_CHANNELS:
        raise EmgOrientError(
            f"A ring has {MIN_CHANNELS} to {MAX_CHANNELS} channels, not {channels}. "
            "Give one row per sample and one column per electrode."
        )


def check_finite(samples: Array) -> None:
    """Refuse NaN and infinity, saying where the first one is."""
    finite = np.isfinite(samples)
    if not finite.all():
        row, column = np.unravel_index(np.argmin(finite), finite.shape)
        raise EmgOrientError(
            f"The recording has {finite.size - np.count_nonzero(finite)} NaN or infinite values, "
            f"the first at sample {row} of channel {column + 1}. Remove or fill them."
        )


def _as_labels(labels: Any, count: int) -> Array:
    # Objects, because fixed-width text would take more memory than the samples.
    given = np.asarray(labels, dtype=object)
    if given.shape != (count,):
        raise EmgOrientError(
            f"There are {count} samples, but the labels have the shape {given.shape}. "
            "Give one label per sample, with '' where the gesture is unknown."
        )
    names = {label: _label_text(label) for label in set(given)}
    return np.fromiter((names.get(label, "") for label in given), dtype=object, count=count)


def _label_text(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace").strip()
    if isinstance(label, float | np.floating):
        return "" if np.isnan(label) else f"{label:.15g}"
    return "" if label is None else str(label).strip()
