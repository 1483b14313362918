"""The sampling rate of a file, from times in any unit, however uneven, and despite lost packets."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.options import Account
from timeflux_emgorient.io.rates import COMMON_RATES, round_rate
from timeflux_emgorient.recording import MAX_RATE, MIN_RATE

DAY, TICK = 86_400.0, 1e-7
UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", TICK: "ticks", 1e-9: "ns", 60.0: "minutes", DAY: "days"}
LIKELY_RATES = 5.0, 5000.0
"""A factor of a thousand, so that only one unit fits."""
MOST_TIMES = 2_000_000
_TOO_SHORT_TO_COUNT = 2.0  # Seconds. One late burst can halve or double such a count.

MYO_RATE, MYO_CHANNELS = 200.0, 8
_LEAST_KEPT = 0.53  # Half the samples is rather a file that took every other one.
_LEAST_KEPT_IN_PAIRS = 0.3  # Above the 50 Hz of a Myo's other mode.
_MOST_SPREAD = 1.15  # Stamps that were mended lie closer than the period.
_ON_A_COMMON_RATE = 0.015


def runs_backwards(times: Array) -> bool:
    """Whether the rows were sorted from the latest to the earliest."""
    steps = np.diff(times[:MOST_TIMES])
    return bool(np.sum(steps < 0) > 10 + 20 * np.sum(steps > 0))


def choose_rate(
    given: float | None,
    stated: float | None,
    times: Array | None,
    unit: float | None,
    account: Account,
    samples: Array | None = None,
) -> float:
    """The user's rate, else the one that the file states, else the one that its times show.

    Args:
        given: By the user, in Hz.
        stated: By the file, in Hz.
        times: ``(n,)``, or None.
        unit: Seconds in the unit of the times, if the file says.
        account: Told where the rate came from.
        samples: ``(m, channels)``, the first ones, by which a band may be known.
    """
    stated = stated if stated and MIN_RATE <= stated <= MAX_RATE else None
    notes = Account()
    samples = np.empty((0, 0)) if samples is None else samples
    shown = None if times is None else _rate_of(times, unit, given, stated, samples, notes)
    if given:
        account.facts["rate"] = "as given"
        if (own := shown or stated) and abs(np.log(own / given)) > 0.2:
            account.warn(f"The file shows {own:g} Hz. Using {given:g} Hz, as given.")
        return given
    if stated and not (shown and abs(np.log(shown / stated)) > 0.2):
        account.facts["rate"] = "as the file states"
        if shown == stated:
            account.warnings += notes.warnings
        return stated
    if shown is None:
        cause = "Its times show no usable rate"
        if times is None:
            cause = "There is no time column in a form that is known"
        raise EmgOrientError(f"{cause}. Give the samples a second with --rate.")
    if stated:
        account.warn(f"It states {stated:g} Hz, but its times show {shown:g} Hz; see --rate.")
    account.facts |= notes.facts
    account.warnings += notes.warnings
    return shown


def in_seconds(times: Array, unit: float | None, rate: float) -> Array | None:
    """A stamp for each of ``(n,)`` times, or None if they are a counter rather than a clock.

    A sample without a time of its own is placed between its neighbours, or at the ``rate``.
    """
    known = np.abs(times) < 1e30
    if len(rows := np.flatnonzero(known[:MOST_TIMES])) < 2:
        return None
    if unit is None:
        first = np.interp(np.arange(rows[0], rows[-1] + 1), rows, times[rows])
        period = float(np.median(periods)) if len(periods := _lagged_periods(first, 4000)) else 0
        unit = _likely_unit(period, float(first[0]), rate) if period > 1e-30 else None
        if unit is None or not 0.5 < period * unit * rate < 2:
            return None
    seconds = times * unit if unit != 1 else times
    if known.all():
        return seconds
    even = np.arange(len(times)) / rate
    return np.where(known, seconds, even + np.interp(even, even[known], (seconds - even)[known]))


def _rate_of(
    times: Array,
    unit: float | None,
    given: float | None,
    stated: float | None,
    samples: Array,
    account: Account,
) -> float | None:
    times = times[:MOST_TIMES]
    rows = np.flatnonzero(np.abs(times) < 1e30)
    if len(rows) < 2 or np.mean(np.diff(times[rows]) < 0) > 0.3:
        return None
    ticks = _ticks(rows, times[rows])
    coarse, rows = len(ticks) < len(rows), ticks
    times = np.interp(np.arange(rows[0], rows[-1] + 1), rows, times[rows])
    periods = _lagged_periods(times, 4000)
    period = float(np.median(periods)) if len(periods) else 0.0
    if not period > 1e-30:
        return None
    guessed = unit is None
    unit = unit or _likely_unit(period, float(times[0]), given or stated)
    if unit is None or not MIN_RATE <= 1 / (period * unit) <= 2 * MAX_RATE:
        return None
    seconds = (times - times[0]) * unit
    even = None if coarse else _even_rate(np.diff(seconds))
    counted, tolerance = (even, 0.0) if even else _usual_rate(seconds, 1 / (period * unit))
    rate = even or _tidy(counted, tolerance)
    account.facts["rate"] = f"from the times, in {UNITS[unit]}"
    mean = (len(seconds) - 1) / max(seconds[-1], 1e-30)
    if not (even and (is_common(even) or same_rate(even, mean))):
        rate = rate_before_loss(counted, None if even else stated, samples, seconds) or rate
    if stated and not even and seconds[-1] < _TOO_SHORT_TO_COUNT and 0.5 < rate / stated < 2:
        return stated
    if guessed and np.all(np.diff(times) == 1):
        account.warn(
            "The times count 1, 2, 3, and were taken for ms. If they are not, give --rate."
        )
    if mean < rate and not same_rate(mean, rate):
        account.warn(
            f"It runs at {rate:g} Hz, but holds {mean:.4g} samples a second on average. "
            "The gaps were closed up; --rate overrules this."
        )
    return rate if MIN_RATE <= rate <= MAX_RATE else None


def _ticks(rows: Array, times: Array) -> Array:
    """The rows where a coarse clock, such as one of whole seconds, ticks. Otherwise all."""
    steps = np.diff(times)
    ticks = np.flatnonzero(steps)
    coarse = 2 <= len(ticks) < len(rows) / 50 and np.all(steps[ticks] == steps[ticks[0]])
    return rows[ticks + 1] if coarse else rows


def _lagged_periods(times: Array, lag: int) -> Array:
    lag = max(1, min(lag, len(times) // 8))
    periods = (times[lag:] - times[:-lag]) / lag
    forward = periods[periods > 0]  # Times may start again with each trial.
    return (
        forward if len(forward) > len(periods) / 2 or lag == 1 else _lagged_periods(times, lag // 8)
    )


def _likely_unit(period: float, start: float, hint: float | None) -> float | None:
    if (2e4 < start < 8e4 or 7e5 < start < 8e5) and period < 3e-6:  # Excel's or MATLAB's date.
        return DAY
    if 6e17 < start < 7e17 or 1.2e17 < start < 1.5e17:  # Since the year 1 in .NET, or 1601.
        return TICK
    lowest, highest = (hint / 30, hint * 30) if hint else LIKELY_RATES
    fitting = (unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if lowest <= 1 / (period * unit) <= highest)
    return next(fitting, 1.0)


def _even_rate(steps: Array) -> float | None:
    """The rate of times that are even but for rounding and gaps."""
    usual = float(np.median(steps))
    if usual <= 0:
        return None
    ratios = steps / usual
    gaps, regular = ratios >= 1.5, np.abs(ratios - 1) < 0.26
    # Steps of 1, 1, 1, 2 ms are rounded times at 800 Hz, not 1000 Hz with gaps.
    decimal = abs(np.log10(usual) - round(np.log10(usual))) < 1e-3
    rounded = decimal and gaps.mean() > 0.1
    early = (ratios > -0.5) & (ratios < 0.55)
    if not decimal and np.mean(np.abs(ratios - 1) < 1e-3) > 0.95:
        early &= steps != 0  # On so exact a grid, a time that is repeated is a slip.
    if regular.mean() < 0.7 or early.mean() > 0.01 or rounded:
        return None
    return _tidy(1 / steps[(ratios > 0) & ~gaps].mean(), 0.002)


def _usual_rate(seconds: Array, rough: float) -> tuple[float, float]:
    """The rate of bunched times where least was lost, and the share by which it may be off."""
    low, middle, high = np.quantile(
        1 / _lagged_periods(seconds, round(4 * rough)), [0.25, 0.5, 0.7]
    )
    return (middle, 0.03) if high < 1.01 * low else (high, 0.045)


def _tidy(rate: float, tolerance: float) -> float:
    rounded = round_rate(rate)
    close = abs(rounded / rate - 1) < (tolerance if rounded in COMMON_RATES else 0.0005)
    return rounded if close else float(f"{rate:.6g}")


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
