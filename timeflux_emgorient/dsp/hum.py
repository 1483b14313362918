"""Finding mains hum in a stream of raw EMG, and removing it for as long as it lasts."""

import logging
import math
from collections import deque
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.electrodes import MAINS_HZ, beyond_filtering, block_length
from timeflux_emgorient.dsp.features import MOST_MISSING
from timeflux_emgorient.dsp.filters import Cascade
from timeflux_emgorient.events import Event

LOG = logging.getLogger(__name__)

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

STANDS_OUT = 3.0
"""A line's power over that beside it. Real EMG passes this in about one block in a hundred."""
PROOF = 10.0
"""What the excesses over `STANDS_OUT` must multiply to: one block at 30, or four at 5.4."""
HARMONIC_STANDS_OUT = 8.0
"""Higher, because one look decides."""
HARMONIC_MEMORY = 30
"""Measurements for which an unseen harmonic keeps its notch: any gesture hides a weak one."""
MEASURED_BLOCKS = 4
"""A second: enough to place a line within a few hundredths of a hertz, and to settle a notch."""
RETUNE_HZ = NOTCH_HZ / 100
"""A line this far from the centre of its notch is still 34 dB down."""
FADED = 0.25
"""The share of its power below which a line has gone. EMG that drowns it only adds power."""
BLOCKS_TO_LET_GO = 8
COSTLY_RATE = 400.0
"""Above this, only every second block of a clean signal is examined, at half the cost."""
LARGEST = 1e60
"""Larger samples are taken as lost, so that their powers stay finite."""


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


class HumRemover:
    """Notches out 50 or 60 Hz and its harmonics while they stand out on over a third of the ring.

    Each block of samples decides how the next is filtered, so chunking does not matter.

    Args:
        channels: Of the raw signal.
        rate: Samples a second, from 100.
        remove: If false, hum is only reported.
        notched: A frequency in Hz that a fixed notch takes later, and that needs no report.

    Attributes:
        mains: The nominal frequency of the hum that is there now, or None.
        events: ``hum_found`` and ``hum_gone``, raised by the latest `push`.
        first_found: The stream's first ``hum_found``.
    """

    def __init__(
        self, channels: int, rate: float, remove: bool = True, notched: float | None = None
    ) -> None:
        self._rate, self._remove = rate, remove
        self._notched = None if remove or not notched else round(notched, -1)
        self._block, self._filled = np.empty((block_length(rate), channels)), 0
        self._recent: deque[Array] = deque(maxlen=MEASURED_BLOCKS)
        self._lines, self._waves, self._weights = probes(len(self._block), rate)
        power, beside = np.split(self._weights, 2)
        self._margins, self._quorum = power - STANDS_OUT * beside, quorum(channels)
        self._skip = False
        self._evidence, self._calm = np.ones(len(self._lines)), True
        self._line, self._level, self._faded = 0, np.ones(channels), 0
        self._fundamental, self._age, self._next_tuning = 0.0, 0, 0
        self._harmonics: dict[int, int] = {}
        self._notches: Cascade | None = None
        self._spared = np.zeros(channels, bool)
        self.mains: float | None = None
        self.events: list[Event] = []
        self.first_found: Event | None = None

    def push(self, samples: Array) -> Array:
        """The next ``(n, channels)`` samples without hum; the very same array if there is none."""
        self.events = []
        cleaned, start, length = samples, 0, len(self._block)
        if self._notches is None and (filled := self._filled + len(samples)) < length:
            self._block[self._filled : filled], self._filled = samples, filled  # The live case.
            return samples
        while start < len(samples):
            part = samples[start : start + length - self._filled]
            stop, filled = start + len(part), self._filled + len(part)
            self._block[self._filled : filled] = part
            if self._notches is not None:
                if cleaned is samples:
                    cleaned = samples.astype(float)
                cleaned[start:stop] = np.where(self._spared, part, self._notches.push(part))
            start, self._filled = stop, filled % length
            if filled == length:
                self._recent.append(self._block)
                if self._skip:
                    self._skip = False
                else:
                    self._examine(_without_gaps(self._block))
                self._block = np.empty_like(self._block)
        return cleaned

    def _examine(self, block: Array) -> None:
        products = self._waves.dot(block)
        products *= products
        if self._calm:
            standing_out = self._margins.dot(products) > 0
            if max(map(sum, standing_out.tolist())) < self._quorum:
                self._skip = self._rate > COSTLY_RATE
                return
        self._age += 1
        power, beside = self._weights.dot(products).reshape(2, len(self._lines), -1)
        # All the power of a flat channel is rounding error.
        floor = 1e-20 * len(block) * (block * block).sum(axis=0) + 1e-300
        excess = widespread(power / (STANDS_OUT * beside + floor))
        self._evidence = np.maximum(self._evidence * excess, 1)
        line = int(self._evidence.argmax())
        if self._evidence[line] > PROOF:
            self._evidence[:] = 1
            if self.mains in (None, self._lines[line][0]) or excess[self._line] < 1:
                self._follow(line, power[line])
        elif self.mains and excess[self._line] < 1:
            self._faded += bool(widespread(power[self._line] - FADED * self._level) < 0)
            if self._faded == BLOCKS_TO_LET_GO:
                self._let_go()
        if self._notches is not None:
            self._spared = beyond_filtering(block)
        self._calm = self.mains is None and self._evidence.max() == 1

    def _follow(self, line: int, power: Array) -> None:
        mains, harmonic = self._lines[line]
        if mains == self._notched:
            return
        if mains != self.mains:
            self._let_go()
            self.mains, self._age, self._next_tuning = mains, 0, 0
            self.events.append(Event("hum_found", {"hertz": int(mains), "removed": self._remove}))
            self.first_found = self.first_found or self.events[-1]
        self._line, self._faded = line, 0
        # A channel that hardly hums cannot show that the hum goes on.
        self._level = np.maximum(power, widespread(power))
        if self._remove and self._age >= self._next_tuning:
            self._tune(mains, harmonic)
            # At each block until a whole second hums, and from then on once a second.
            self._next_tuning = self._age + (1 if self._age < MEASURED_BLOCKS else MEASURED_BLOCKS)

    def _tune(self, mains: float, harmonic: int) -> None:
        recent = np.concatenate(self._recent)
        fundamental, ratios = measure(_without_gaps(recent), self._rate, mains, harmonic)
        seen = [harmonic, *(np.flatnonzero(ratios > HARMONIC_STANDS_OUT) + 1).tolist()]
        before = self._harmonics
        self._harmonics = {k: left - 1 for k, left in before.items() if left > 1}
        # Less than a second of hum has a smeared spectrum, with harmonics that are not there.
        memory = HARMONIC_MEMORY if self._age >= MEASURED_BLOCKS else 1
        self._harmonics.update(dict.fromkeys(seen, memory))
        moved = abs(fundamental - self._fundamental) > RETUNE_HZ
        if moved or before.keys() != self._harmonics.keys():
            self._fundamental = fundamental
            lines = [k * fundamental for k in sorted(self._harmonics)]
            self._notches = Cascade(notches(lines, self._rate))
            self._notches.push(recent)  # So that they have settled by the next sample.

    def _let_go(self) -> None:
        if self.mains:
            self.events.append(Event("hum_gone", {"hertz": int(self.mains)}))
        self.mains, self._notches, self._harmonics = None, None, {}


def describe_hum(details: Mapping[str, Any]) -> str:
    """The data of ``hum_found`` in words, with the remedy."""
    found = f"There is {details['hertz']:g} Hz mains hum in the signal"
    if details["removed"]:
        return f"{found}, and it is filtered out. For less of it, keep away from mains cables."
    return (
        f"{found}, and this model does not remove it. Keep away from mains cables, "
        "or train again with --set remove_hum=true."
    )


def warn_of_hum(found: Event | None) -> None:
    """Log a file's ``hum_found``, if it had one."""
    if found is not None:
        LOG.warning("%s", describe_hum(found.data))


def _without_gaps(samples: Array) -> Array:
    """With each lost sample at its channel's mean, where it adds no line."""
    if math.sqrt(np.vdot(samples, samples)) < LARGEST:
        return samples
    known = np.abs(samples) < LARGEST
    means = samples.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, samples, means)
