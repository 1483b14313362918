"""The electrodes of a table without a header that has too few rows to judge each column by."""

import numpy as np

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.column import (
    COMMONEST_RINGS,
    MIN_ROWS_TO_JUDGE,
    USUAL_RINGS,
    Column,
)
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.recording import MIN_CHANNELS

_RISES_BEYOND_CHANCE = 7  # Noise rises so often in a row once in 40,000 times.
_ANOTHER_SCALE, _ANOTHER_SCALE_AT_AN_END = 100, 15


def is_short(columns: list[Column]) -> bool:
    """Whether there are too few rows for `oddity`."""
    return bool(columns) and len(columns[0].values) <= MIN_ROWS_TO_JUDGE


def short_ring(
    numeric: list[Column], label: Column | None, options: ReadOptions, account: Account
) -> tuple[list[Column], Column | None]:
    """In so few rows a clock or labels can be chance, so the size of the ring must agree."""
    first, last = numeric[0], numeric[-1]
    rises = bool((first.steps >= 0).all() and first.steps.any())
    codes = np.all((last.values == last.values.round()) & (np.abs(last.values) < 256))
    coded = bool(codes and np.count_nonzero(last.steps) <= len(last.steps) // 3)
    ring = numeric[rises : len(numeric) - coded]
    certain = not coded and np.count_nonzero(first.steps) >= _RISES_BEYOND_CHANCE
    unclear = False
    if not certain and (len(numeric) in COMMONEST_RINGS or len(ring) not in USUAL_RINGS):
        ring = numeric
        unclear = (rises or coded) and MIN_CHANNELS < len(ring) not in COMMONEST_RINGS
    if unclear or _is_doubtful(ring):
        raise EmgOrientError(
            f"It has no header, and too few rows to tell which of its {len(numeric)} columns of "
            "numbers are electrodes. Choose them with --channels."
        )
    if last not in ring and label is None and options.label_column is None:
        account.warn(f"The labels are taken from {last}. If that is wrong, give --channels.")
        label = last
    if len(ring) > 1:
        account.warn(
            f"It has no header, and too few rows to be sure of the {len(ring)} electrodes. "
            "See --channels."
        )
    return ring, label


def _is_doubtful(ring: list[Column]) -> bool:
    """Whether one is far too large or, in an uncommon ring, an end is unlike the rest."""
    if len(ring) <= MIN_CHANNELS or not all(len(column.steps) for column in ring):
        return False
    peaks = np.array([np.abs(np.nan_to_num(column.values.astype(float))).max() for column in ring])
    if peaks.max() > _ANOTHER_SCALE * np.median(peaks) > 0:
        return True
    steps = np.array([np.abs(column.steps).mean() for column in ring])
    ends = np.concatenate([it[[0, -1]] / np.median(it) for it in (peaks, steps)])
    unlike = np.abs(np.log(ends)).max() > np.log(_ANOTHER_SCALE_AT_AN_END)
    return bool(unlike) and len(ring) not in COMMONEST_RINGS
