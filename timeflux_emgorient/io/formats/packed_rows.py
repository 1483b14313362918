"""Tables with several samples in each row."""

import re

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats import column_names as names
from timeflux_emgorient.io.formats.column import Column
from timeflux_emgorient.io.formats.options import Account, ReadOptions

_ELECTRODE_NUMBER = re.compile(
    r"(?:emg|ch|chan|channel|sensor|pod|electrode)[ _.-]?(\d{1,3})", re.I
)


def packed_electrodes(
    columns: list[Column], label: Column | None, options: ReadOptions, account: Account
) -> tuple[list[Column], Column | None]:
    """The columns of a row's samples, one sample after the other, and perhaps the labels."""
    found = [
        c for c in columns if c.kind == "number" and (_electrode(c) or not names.is_other(c.name))
    ]
    found = [column for column in found if names.is_emg(column.name)] or found
    while found and found[0].counts_up:
        found.pop(0)
    ends = [c for c in found[-1:] + found[:1] if c.changes < 0.5 and _is_whole(c)]
    if len(found) % options.samples_per_row == 1 and ends:
        found.remove(ends[0])
        if label is None and options.label_column is None:
            label = ends[0]
            account.warn(f"The labels are taken from {label}. If that is wrong, give --channels.")
    return _sample_by_sample(found, options.samples_per_row), label


def check_packing(channels: list[Column], samples_per_row: int) -> None:
    """Refuse columns that do not divide into whole samples."""
    if len(channels) % samples_per_row:
        raise EmgOrientError(
            f"{len(channels)} columns do not make {samples_per_row} samples. Check "
            "--samples-per-row, or give the columns of all of them with --channels."
        )


def unpacked_times(times: Array, samples_per_row: int) -> Array:
    """``(rows * samples_per_row,)``, with NaN for the samples that have no time of their own."""
    spread = np.full((len(times), samples_per_row), np.nan)
    spread[:, 0] = times
    return spread.ravel()


def _electrode(column: Column) -> int | None:
    """The electrode's number, counted from 1 so that it is never false."""
    found = _ELECTRODE_NUMBER.search(column.name)
    return int(found[1]) + 1 if found else None


def _is_whole(column: Column) -> bool:
    return bool((column.steps == column.steps.round()).all())


def _sample_by_sample(columns: list[Column], samples_per_row: int) -> list[Column]:
    """Names such as ``emg1_0, emg1_1`` show that each electrode's samples lie together."""
    numbers = [_electrode(column) for column in columns]
    if None in numbers or any(numbers.count(it) != samples_per_row for it in numbers):
        return columns
    turns = [(numbers[:at].count(number), number) for at, number in enumerate(numbers)]
    return [columns[at] for at in sorted(range(len(columns)), key=turns.__getitem__)]
