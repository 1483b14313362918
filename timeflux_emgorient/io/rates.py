"""Measuring a stream's sampling rate, for sources that state a wrong one or none."""

import math
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.io.stamps import GAP
from timeflux_emgorient.recording import MAX_RATE, MIN_RATE

COMMON_RATES = np.array([50, 100, 125, 128, 200, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 4000])
_MIN_SAMPLES = 4
_FIRST_BLOCK, _DOUBT_BLOCK, _ROUTINE_BLOCK, _LONGEST_BLOCK = 0.5, 1.0, 2.0, 10.0  # Seconds.
_PATIENCE = 5.0  # Seconds after which any answer is better than none.
_EXACT = 0.005  # The share of a step within which stamps were counted, not read off a clock.
_SLEW = 0.0215  # Drivers stretch their stamps by up to 2%; 1000 and 1024 Hz differ by 2.4%.
_COUNTING_ERROR = 0.18
_ROUND = 0.015  # A count this near a round number is no accident.
_MOST_LOSS = 0.7


class Measurement(NamedTuple):
    """A rate in Hz, and whether it was read off even stamps (exact) or counted over uneven ones."""

    rate: float
    exact: bool

    def agrees(self, rate: float) -> bool:
        """Whether ``rate`` is within the error. Counts suffer from lost and late packets."""
        allowed = _SLEW if self.exact else _COUNTING_ERROR
        return rate > 0 and abs(math.log(self.rate / rate)) < allowed


def measure_rate(stamps: Array, nominal: float = 0) -> Measurement | None:
    """The rate that ``(n,)`` stamps show, or None if they do not tell.

    Only stamps count, never arrival, so playing faster than real time changes nothing.

    Args:
        stamps: Seconds.
        nominal: The stated rate. liblsl deduces the stamps within a chunk from it, so even steps
            at this rate prove nothing by themselves.
    """
    if len(stamps) < _MIN_SAMPLES:
        return None
    steps = np.diff(stamps)
    usual, mean = float(np.median(steps)), float(steps.mean())
    if MIN_RATE <= 1 / max(usual, 1e-9) <= MAX_RATE:
        if even := _read_off(steps):
            return even
        odd = np.abs(steps / usual - 1) > _EXACT
        if odd.mean() <= 0.1 and abs(nominal * usual - 1) > _EXACT:
            return Measurement(float(f"{1 / usual:.5g}"), True)

    # The last stamp of each burst is a true clock reading; those before it may be made up.
    anchors = np.flatnonzero(np.abs(steps - usual) > 0.1 * abs(mean))
    if len(anchors) < 3 or anchors[-1] - anchors[0] < len(steps) / 2:
        if usual < 0.5 * mean:
            return None
        anchors = np.arange(len(stamps))
    lag = max(1, len(anchors) // 4)
    early, late = anchors[:-lag], anchors[lag:]
    period = float(np.median((stamps[late] - stamps[early]) / (late - early)))
    if not 1 / MAX_RATE <= period <= 1 / MIN_RATE:
        return None
    # Stamps of arrival cannot show which samples are missing. But bands have round rates.
    if _is_round(nominal) and not _is_round(1 / period) and _loss_explains(1 / period, nominal):
        return Measurement(nominal, False)
    return Measurement(1 / period, False)


def lost_share(stamps: Array, rate: float) -> float:
    """The share of samples that ``(n,)`` stamps lack at this rate, gaps apart."""
    steps = np.diff(stamps)
    steps = steps[np.abs(steps) < GAP]
    return max(0.0, 1 - len(steps) / (steps.sum() * rate)) if steps.sum() > 0 else 0.0


def _read_off(steps: Array) -> Measurement | None:
    """The rate of stamps that were made by counting samples, with holes for the lost ones."""
    short = np.quantile(steps, 0.25, method="lower")
    (single,) = np.nonzero(np.abs(steps - short) < 2 * _SLEW * short)
    if len(single) < max(2, len(steps) / 4):
        return None
    # A driver steers its spacing, so each step is measured by the single ones on either side.
    places = np.arange(len(steps))
    before, after = np.searchsorted(single, places) - 1, np.searchsorted(single, places, "right")
    ratios = steps / steps[single[np.array([before, after]) % len(single)]]
    counts = np.rint(ratios).clip(1)
    if np.abs(ratios - counts).min(axis=0).max() > _EXACT:
        return None
    return Measurement(float(f"{1 / np.median(steps[single]):.5g}"), True)


def _is_round(rate: float) -> bool:
    nearest = np.append(COMMON_RATES, 50 * max(1, round(rate / 50)))
    return bool(np.abs(rate / nearest - 1).min() < _ROUND)


def _loss_explains(counted: float, rate: float) -> bool:
    return (1 - _MOST_LOSS) * rate < counted < rate


def round_rate(rate: float) -> float:
    """The rate that a rough count most likely stands for: a common one, or two digits."""
    errors = np.abs(np.log(COMMON_RATES / rate))
    # Clock jitter cannot tell 1000 from 1024; round numbers are the likelier.
    best = np.argmin(errors + 0.02 * (COMMON_RATES % 25 != 0))
    return float(COMMON_RATES[best]) if errors[best] < 0.05 else float(f"{rate:.2g}")


class RateMeter:
    """Checks a stream's nominal rate, at first and for as long as it runs.

    Args:
        nominal: The rate that the source states, in Hz; 0 if it states none.

    Attributes:
        rate: The rate to believe, or None while it is being checked.
        lost: The share of samples lately missing at that rate.
    """

    def __init__(self, nominal: float) -> None:
        self.rate: float | None = None
        self.lost = 0.0
        self._nominal = nominal if MIN_RATE <= nominal <= MAX_RATE else 0.0
        self._block: list[Array] = []
        self._doubt: float | None = None
        self._count = 0
        self._first = self._opened = self._due = math.inf

    def push(self, stamps: Array, now: float) -> None:
        """Take ``(n,)`` stamps, perhaps none, that arrived at ``now``. Both are in seconds."""
        if len(stamps):
            if not self._count:
                self._first, self._opened, self._due = now, now, now + _FIRST_BLOCK
            self._count += len(stamps)
            self._block.append(stamps)
        if now >= self._due:
            self._judge(now)

    def _judge(self, now: float) -> None:
        stamps = np.concatenate(self._block or [np.empty(0)])
        found = measure_rate(stamps, self._nominal)
        believed = self.rate or self._nominal
        if found and not found.exact and self.rate and _loss_explains(found.rate, self.rate):
            found = Measurement(self.rate, False)  # A band does not slow down; its link does.
        if found is None or found.agrees(believed):
            self.rate = believed or None
            self._doubt = self._doubt if found is None else None
        elif found.exact and self.rate is None:
            self.rate = found.rate
        elif self._doubt and abs(found.rate / self._doubt - 1) < 0.05:
            # Twice the same answer: a sender that merely stumbled does not repeat itself.
            self.rate = found.rate if found.exact else round_rate(found.rate)
            self._doubt = None
        else:
            self._doubt = found.rate
        if self.rate is None and now - self._first >= _PATIENCE:
            counted = self._doubt or self._count / (now - self._first)
            self.rate = self._nominal or round_rate(min(max(counted, MIN_RATE), MAX_RATE))
        if found is not None and self.rate and not self._doubt:
            self.lost = lost_share(stamps, self.rate)
        if found is not None or now - self._opened >= _LONGEST_BLOCK:
            self._block, self._opened = [], now
        self._due = now + (_DOUBT_BLOCK if self.rate is None else _ROUTINE_BLOCK)
