"""One wearing of the band, in memory."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number

MIN_CHANNELS, MAX_CHANNELS = 4, 32
MIN_RATE, MAX_RATE = 1.0, 20_000.0
_ARGUMENTS = "samples", "rate", "labels", "channel_names", "units", "times", "targets"
_FLOATS = frozenset(map(np.dtype, (np.float32, np.float64)))


class Recording:
    """Samples from one wearing of the band, with or without gesture labels.

    Args:
        samples: ``(n, channels)`` of any numeric type, channels in order round the ring.
        rate: Samples a second.
        labels: A gesture name per sample (``""`` where unknown), or None.
        channel_names: One for each channel.
        units: Of the samples, such as ``"uV"``: one for all channels, or one for each.
        times: A time stamp per sample, in seconds on any clock. Windows are cut by ``rate`` alone.
        targets: Measured values per sample, by name, such as ``{"force": newtons}``.

    Attributes:
        samples: ``(n, channels)`` floats; float32 where that loses nothing.
        labels: ``(n,)`` array of str, or None.
        channel_names: A tuple of str, or None.
        units: A tuple with a str for each channel, or None.
        times: ``(n,)`` floats, or None.
        targets: ``(n,)`` floats by name; empty without any.
    """

    def __init__(
        self,
        samples: ArrayLike,
        rate: float,
        labels: Any = None,
        *,
        channel_names: Iterable[str] | None = None,
        units: Iterable[str] | str | None = None,
        times: ArrayLike | None = None,
        targets: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.samples = as_samples(samples)
        self.rate = check_number("The rate in Hz", rate, MIN_RATE, MAX_RATE)
        if not len(self.samples):
            raise EmgOrientError("The recording is empty. Give it at least one sample.")
        if not 1 <= self.channels <= MAX_CHANNELS:  # Too few for a ring can still be looked at.
            check_ring_size(self.channels)
        check_finite(self.samples)
        count, channels = self.samples.shape
        self.labels = None if labels is None else _as_labels(labels, count)
        self.channel_names = _per_channel("channel_names", channel_names, channels)
        units = [units] * channels if isinstance(units, str) else units
        self.units = _per_channel("units", units, channels)
        self.times = None if times is None else _per_sample("times", times, count)
        self.targets = _as_targets({} if targets is None else targets, count)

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

    def replace(self, **changes: Any) -> "Recording":
        """One with other values for some arguments, such as ``labels=None``. Arrays are shared."""
        return Recording(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)

    def select(self, rows: slice | Array) -> "Recording":
        """Some samples, by a slice, indices or a mask, with their labels, times and targets."""
        return self.replace(
            samples=self.samples[rows],
            labels=None if self.labels is None else self.labels[rows],
            times=None if self.times is None else self.times[rows],
            targets={name: values[rows] for name, values in self.targets.items()},
        )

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


def _per_channel(argument: str, given: Any, channels: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(texts) != channels or not all(isinstance(text, str) for text in texts):
        raise EmgOrientError(
            f"There are {channels} channels, but {argument} is {texts!r:.80}. "
            "Give a list with one text for each channel."
        )
    return tuple(map(str, texts))


def _as_targets(targets: Any, count: int) -> dict[str, Array]:
    if not hasattr(targets, "items") or not all(isinstance(it, str) and it for it in dict(targets)):
        raise EmgOrientError("Each target needs a name. Give them as targets={'force': newtons}.")
    return {name: _per_sample(f"target {name!r}", it, count) for name, it in targets.items()}


def _per_sample(what: str, given: ArrayLike, count: int) -> Array:
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "biufO":  # Dates would pass as counts of an unknown unit.
            raise TypeError(values.dtype)
        values = values.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise EmgOrientError(f"The {what} must be real numbers. Convert them first.") from error
    if values.shape != (count,):
        raise EmgOrientError(
            f"There are {count} samples, but the shape of the {what} is {values.shape}. Give one "
            "value per sample; np.interp brings a slower sensor's values to the samples' times."
        )
    if not (finite := np.isfinite(values)).all():
        raise EmgOrientError(
            f"There is a NaN or infinite value in the {what}, the first at sample "
            f"{finite.argmin()}. Fill such values, or remove their samples."
        )
    return values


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
