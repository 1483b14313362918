"""The last step of every reader: from chosen columns to a recording, with lost samples filled."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats import column_names
from timeflux_emgorient.io.formats.column import Column
from timeflux_emgorient.io.formats.columns import Roles, assign_roles
from timeflux_emgorient.io.formats.known_layouts import Stated
from timeflux_emgorient.io.formats.labels import Labels
from timeflux_emgorient.io.formats.options import MAX_COLUMNS, Account, ReadOptions, check_size
from timeflux_emgorient.io.formats.targets import finite_targets
from timeflux_emgorient.io.formats.timing import choose_rate, in_seconds, runs_backwards
from timeflux_emgorient.io.stamps import GAP
from timeflux_emgorient.recording import Recording, as_samples

SAMPLE_ROWS = 50_000
FEW_SHARE = 0.03

MOST_EMPTY = 0.25
"""An electrode that lacks this share of the rows is slower than the table, or broken."""
LONGEST_FILL_SECONDS, LONGEST_FILL_ROWS = 1.0, 25
"""A run is filled if it is within either."""


def assemble(
    samples: Array,
    roles: Roles,
    times: Array | None,
    labels: Labels | None,
    stated_rate: float | None,
    options: ReadOptions,
    account: Account,
    targets: Mapping[str, Array] | None = None,
) -> Recording:
    """A recording from ``(n, columns)`` samples, NaN where lost, with times, labels and targets."""
    targets = targets or {}
    if times is not None and runs_backwards(times):
        account.warn("The rows run from the latest to the earliest, and were put in order.")
        samples, times = samples[::-1], times[::-1]
        labels = labels and Labels(labels.names, labels.codes[::-1])
        targets = {name: values[::-1] for name, values in targets.items()}
    targets = finite_targets(targets, options, account)
    if (per_row := options.samples_per_row) > 1:
        samples = samples.reshape(len(samples) * per_row, -1)
        targets = {name: np.repeat(values, per_row) for name, values in targets.items()}
        if times is not None:  # Only a row's first sample has a time of its own.
            times = np.column_stack([times, np.full((len(times), per_row - 1), np.nan)]).ravel()
    start = samples[:SAMPLE_ROWS]
    rate = _rate(start, roles, times, stated_rate, options, account)
    repeats = (start[1:] == start[:-1]).all(axis=1) & start[1:].any(axis=1)
    if rate >= 100 and len(start) > 100 and 0.5 < repeats.mean() < 0.99:
        account.warn(
            f"{repeats.mean():.0%} of the rows repeat the one above, so the band is slower than "
            "the file. It fits only models trained on files like it."
        )
    gestures = None if labels is None else _gestures(labels, roles, options, account)
    if gestures is not None and per_row > 1:
        gestures = np.repeat(gestures, per_row)
    times = None if times is None else in_seconds(times, _time_unit(roles.time), rate)
    if np.isnan(samples.min()):
        samples, gestures, kept = fill_empty(samples, rate, gestures, account)
        times = None if times is None else times[kept]
        targets = {name: values[kept] for name, values in targets.items()}
    names, units = column_names.names_and_units([it.name for it in roles.channels])
    if per_row > 1:  # The columns are named for their samples too.
        names, units = None, units and units[: samples.shape[1]]
    return Recording(
        samples, rate, gestures, channel_names=names, units=units, times=times, targets=targets
    )


def _time_unit(time: Column | None) -> float | None:
    """Seconds in the unit of the times, if the file says."""
    if time is None:
        return None
    return 1.0 if time.kind == "clock" else column_names.time_unit(time.name)


def _rate(
    samples: Array,
    roles: Roles,
    times: Array | None,
    stated: float | None,
    options: ReadOptions,
    account: Account,
) -> float:
    time, unit = roles.time, _time_unit(roles.time)
    usual = None if options.rate or stated else roles.stated.rate
    if usual and choose_rate(None, usual, times, unit, Account(), samples) == usual:
        account.facts["rate"] = "the board's usual one, which the times bear out"
        return usual
    rate = choose_rate(options.rate, stated, times, unit, account, samples)
    if time is None or options.rate or rate == stated:
        return rate
    if not (unit or time.is_unix_time or column_names.is_time(time.name)):
        account.warn(
            f"The times are taken from {time}, which counts up. If it is no clock, give --rate."
        )
    return rate


def _gestures(labels: Labels, roles: Roles, options: ReadOptions, account: Account) -> Array | None:
    stated = roles.stated
    if roles.label is not None:
        account.facts["labels"] = f"from {roles.label}"
        if roles.label.number == stated.label:
            for label in sorted(stated.meanings.keys() - options.labels.keys()):
                account.warn(
                    f"In {stated.tool}, {roles.label.name} {label} is "
                    f"{stated.meanings[label] or 'unmarked'}; see --label {label}=NAME."
                )
            options = replace(options, labels={**stated.meanings, **options.labels})
    return labels.gestures(options, account)


def as_columns(names: Sequence[str], series: Sequence[Array]) -> list[Column]:
    """Columns to assign roles to, from ``(n,)`` arrays of any type."""
    if len(series) > MAX_COLUMNS:
        raise EmgOrientError(f"It has over {MAX_COLUMNS} columns. Give one row per sample.")
    return [
        Column(
            number, name, "number" if values.dtype.kind in "iuf" else "text", values[:SAMPLE_ROWS]
        )
        for number, (name, values) in enumerate(zip(names, series, strict=True))
    ]


def from_series(
    names: Sequence[str],
    series: Sequence[Array],
    stated_rate: float | None,
    options: ReadOptions,
    account: Account,
    stated: Stated | None = None,
) -> Recording:
    """A recording from columns in memory, each ``(n,)``; a column without a name has ``""``."""
    if not series or not len(series[0]):
        raise EmgOrientError("It holds no samples.")
    roles = assign_roles(as_columns(names, series), options, account, stated)
    check_size(len(series[0]) * len(roles.channels))
    samples = as_samples(np.stack([series[column.number] for column in roles.channels], axis=1))
    if not options.mend_nan and not (finite := np.isfinite(samples).all(axis=1)).all():
        raise EmgOrientError(
            f"A channel is NaN or infinite, first at sample {finite.argmin()}. Mend it, or give "
            "--mend-nan to fill such samples."
        )
    samples, filled = fill_missing(samples, account)
    if filled.mean() > FEW_SHARE:
        raise EmgOrientError(f"{filled.mean():.0%} of its samples hold NaN. Remove or fill them.")
    times = series[roles.time.number].astype(float) if roles.time else None
    labels = Labels.of(series[roles.label.number]) if roles.label else None
    targets = {name: series[it.number].astype(float) for name, it in roles.targets.items()}
    recording = assemble(samples, roles, times, labels, stated_rate, options, account, targets)
    if recording.labels is not None:
        recording.labels[np.repeat(filled, options.samples_per_row)] = ""
    return recording


def fill_missing(samples: Array, account: Account) -> tuple[Array, Array]:
    """Finite ``(n, channels)`` samples, and ``(n,)`` flags for the rows that had to be filled."""
    bad = ~np.isfinite(samples)
    if bad.all():
        raise EmgOrientError("The signal is all NaN. Check the band, and record again.")
    dead = bad.all(axis=0)
    filled = bad[:, ~dead].any(axis=1)
    for column in np.flatnonzero(dead):
        account.warn(f"Channel {column + 1} is all NaN, and was set to zero.")
    if filled.any():
        account.warn(
            f"{filled.sum()} samples are NaN or infinite. They were filled, and left unlabelled."
        )
    if bad.any():
        samples = pd.DataFrame(samples).mask(bad).ffill().bfill().fillna(0).to_numpy()
    return samples, filled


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
