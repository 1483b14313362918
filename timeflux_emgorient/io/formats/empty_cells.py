"""Samples that a table lost: rows that are there, with nothing in some electrodes' cells."""

import numpy as np
import pandas as pd

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.column import Column
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.io.stamps import GAP

MOST_EMPTY = 0.25
"""An electrode that lacks this share of the rows is slower than the table, or broken."""
LONGEST_FILL_SECONDS, LONGEST_FILL_ROWS = 1.0, 25
"""A run is filled if it is within either."""


def sample_rows(samples: Array, times: Array | None, account: Account) -> Array:
    """``(n,)`` flags for the rows that stand for a sample, among rows with NaN for empty cells.

    A row without any electrode's value is a lost sample only if it takes a sample's time.
    """
    blank = np.isnan(samples).all(axis=1)
    (held,) = np.nonzero(~blank)
    kept = np.zeros(len(samples), bool)
    kept[held[0] : held[-1] + 1] = True
    if blank[kept].mean() >= MOST_EMPTY or (times is not None and not _take_time(held, times)):
        kept = ~blank
    if left := np.count_nonzero(~kept if times is None else ~kept & np.isfinite(times)):
        account.warn(f"Left out {left} lines that hold nothing for the electrodes.")
    return kept


def check_mostly_filled(samples: Array, channels: list[Column], options: ReadOptions) -> None:
    """Refuse an electrode with too many empty cells, unless the user accepts them."""
    empty = np.isnan(samples).sum(axis=0)
    worst = int(empty.argmax())
    if empty[worst] >= MOST_EMPTY * len(samples) and not options.mend_nan:
        raise EmgOrientError(
            f"It has {empty[worst]} broken lines of {len(samples)}: {channels[worst]} is empty in "
            "them. Mend them, choose other columns with --channels, or give --mend-nan."
        )


def fill_empty(
    samples: Array, rate: float, labels: Array | None, account: Account
) -> tuple[Array, Array | None, Array]:
    """Repeat the last value over short runs of NaN in ``(n, channels)``; leave out long ones.

    Returns the samples and labels that are left, and ``(n,)`` flags for their rows.
    """
    empty = np.isnan(samples)
    longest = np.zeros(len(samples), int)
    for channel in np.flatnonzero(empty.any(axis=0)):
        longest = np.maximum(longest, _run_lengths(empty[:, channel]))
    kept = longest <= max(LONGEST_FILL_ROWS, LONGEST_FILL_SECONDS * rate)
    if not kept.any():
        raise EmgOrientError("No row has a value for every electrode. Choose with --channels.")
    if filled := np.count_nonzero(longest[kept]):
        account.warn(
            f"{filled} samples ({filled / len(samples):.0%}) were lost: their lines have empty "
            "cells. They were filled with the last value."
        )
    if not kept.all():
        account.warn(f"Left out {np.count_nonzero(~kept)} lines in long runs of empty cells.")
    if labels is not None:
        labels = np.where(longest > GAP * rate, "", labels)[kept]
    return pd.DataFrame(samples).ffill().bfill().to_numpy()[kept], labels, kept


def _take_time(held: Array, times: Array) -> bool:
    """Whether the rows between those ``held`` each add about a period to the times."""
    steps, between = np.diff(times[held]), np.diff(held) - 1
    plain, across = steps[(between == 0) & (steps >= 0)], (between > 0) & np.isfinite(steps)
    if not len(plain) or not across.any():
        return False
    period = plain[plain <= np.quantile(plain, 0.99)].mean()
    return bool(0.5 < np.median((steps[across] / period - 1) / between[across]) < 3)


def _run_lengths(flags: Array) -> Array:
    """For each of ``(n,)`` flags, the length of the run of true ones that it is in."""
    lengths = np.diff([0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1), len(flags)])
    return np.asarray(np.repeat(lengths, lengths) * flags)
