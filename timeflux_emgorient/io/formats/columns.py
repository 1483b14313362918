"""Which columns are electrodes, which is the time, which the label, and which are targets."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import gesture_key
from timeflux_emgorient.io.formats import column_names as names
from timeflux_emgorient.io.formats.column import Column, choices, listing, oddity
from timeflux_emgorient.io.formats.electrodes import named_ring, ring_by_content, ring_by_units
from timeflux_emgorient.io.formats.known_layouts import Stated, may_be_emg, recognise
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.io.formats.targets import target_columns
from timeflux_emgorient.io.text import expand_range
from timeflux_emgorient.recording import MAX_CHANNELS, MIN_CHANNELS

_PACKED_OR_TURNED = (
    "If a row holds several samples, give their number with --samples-per-row; if it holds a "
    "channel, give --rows channels. Otherwise choose"
)
_SWITCH = {"", "true", "false", "on", "off", "yes", "no", "high", "low", "0", "1"}

_ELECTRODE_NUMBER = re.compile(
    r"(?:emg|ch|chan|channel|sensor|pod|electrode)[ _.-]?(\d{1,3})", re.I
)


@dataclass(frozen=True)
class Roles:
    """The columns that make the recording; ``channels`` in order round the ring."""

    channels: list[Column]
    time: Column | None
    label: Column | None
    stated: Stated = field(default_factory=Stated)
    targets: dict[str, Column] = field(default_factory=dict)


def assign_roles(
    columns: list[Column], options: ReadOptions, account: Account, stated: Stated | None = None
) -> Roles:
    """Go by what the file or its tool's layout states, unless the user overrules it.

    Only what neither says is guessed from the values.
    """
    if stated is None or stated == Stated():
        stated = recognise(columns)
        if stated.names:
            named = zip(columns, stated.names, strict=True)
            columns = [replace(column, name=column.name or name) for column, name in named]
    if stated.tool:
        account.facts["layout"] = stated.tool
    targets, measured = target_columns(columns, options)
    # They keep their places, so that the other columns keep their numbers.
    aside = {it.number: Column(it.number, "", "empty", it.values) for it in measured}
    columns = [aside.get(column.number, column) for column in columns]
    stated = replace(stated, electrodes=tuple(it for it in stated.electrodes if it not in aside))
    if stated.label is not None and stated.label not in aside and options.label_column is None:
        label: Column | None = columns[stated.label]
    else:
        label = _named_label(columns, options, account)
    others = [column for column in columns if column is not label]
    channels, label = _electrodes(columns, label, stated, options, account)
    if both := [column for column in channels if column.number in aside]:
        raise EmgOrientError(f"--channels takes {both[0]}, which is a target. Leave it out.")
    if unusable := [column for column in channels if column.kind != "number"]:
        raise EmgOrientError(
            f"The channel {unusable[0]} holds no numbers. Mend it, or give --channels."
        )
    spare = [column for column in others if column not in channels]
    time = _time_column(spare, channels)
    if label is None and options.label_column is None:
        label = _unnamed_label(spare, account)
    ignored = [column for column in spare if column not in (time, label) and column.kind != "empty"]
    ignored += [it for it in dict.fromkeys(measured) if it not in targets.values()]
    account.facts["channels"] = listing(channels, 32)
    if ignored:
        account.facts["ignored"] = listing(ignored, 32)
    return Roles(channels, time, label, stated, targets)


def _electrodes(
    columns: list[Column],
    label: Column | None,
    stated: Stated,
    options: ReadOptions,
    account: Account,
) -> tuple[list[Column], Column | None]:
    others, per_row = [column for column in columns if column is not label], options.samples_per_row
    count = int(options.channels[0]) * per_row if _is_count(options.channels) else None
    if options.channels and count is None:
        channels = _chosen_channels(columns, options.channels, label)
    elif stated.electrodes and (count or 0) <= len(stated.electrodes):
        channels = [columns[number] for number in stated.electrodes][:count]
        if stated.sensors and not any(map(may_be_emg, stated.sensors)):
            account.warn(f"It states that its signal is {stated.sensors[0]!r}, not EMG.")
    elif stated.sensors and count is None:
        raise EmgOrientError(
            f"None of its sensors is EMG. Choose with --channels. {choices(columns)}"
        )
    elif per_row > 1:
        channels, label = packed_electrodes(others, label, options, account)
        width = len(channels) // per_row
        if count and not len(channels) % per_row:
            channels = [c for at, c in enumerate(channels) if at % width < count // per_row]
    elif family := _named_or_in_volts(columns, others, account):
        channels = family[:count]
    else:
        channels, label = ring_by_content(others, label, count, options, account)
    if len(channels) % per_row:
        raise EmgOrientError(
            f"{len(channels)} columns do not make {per_row} samples. Check "
            "--samples-per-row, or give the columns of all of them with --channels."
        )
    if len(channels) > MAX_CHANNELS * per_row or not channels or len(channels) < (count or 0):
        packed = len(channels) > MAX_CHANNELS and per_row == 1
        raise EmgOrientError(
            f"{len(channels)} columns look like electrodes, and a ring has {MIN_CHANNELS} to "
            f"{MAX_CHANNELS}. {_PACKED_OR_TURNED if packed else 'Choose'} them with --channels. "
            + choices(columns)
        )
    return channels, label


def _named_or_in_volts(
    columns: list[Column], others: list[Column], account: Account
) -> list[Column]:
    # A name that a voltage has too was cut short, and only its unit is left to go by.
    volts = {names.bare(column.name) for column in others if names.is_voltage(column.name)}
    rest = [c for c in others if names.is_voltage(c.name) or names.bare(c.name) not in volts]
    try:
        return named_ring(rest, account) or ring_by_units(others, account)
    except EmgOrientError as error:
        raise EmgOrientError(f"{error} {choices(columns)}") from error


def _find(columns: list[Column], wanted: str, first: int = 1) -> Column:
    for column in columns:
        if column.name and gesture_key(wanted) in map(
            gesture_key, (column.name, column.name.split(" [")[0])
        ):
            return column
    if re.fullmatch(r"[0-9]{1,6}", wanted) and 0 <= int(wanted) - first < len(columns):
        return columns[int(wanted) - first]
    raise unknown_name("column", wanted, [c.name or str(c.number + 1) for c in columns[:40]])


def _is_count(wanted: tuple[str, ...]) -> bool:
    return len(wanted) == 1 and bool(re.fullmatch(r"[2-9]|[1-9][0-9]", wanted[0]))


def _chosen_channels(
    columns: list[Column], wanted: tuple[str, ...], label: Column | None
) -> list[Column]:
    items = [number for item in wanted for number in expand_range(item)]
    chosen = [_find(columns, item, 0 if "0" in items else 1) for item in items]
    # Numbers that are off by a clock's column leave an electrode over.
    spare = [c for c in columns if c.kind == "number" and c not in chosen and c is not label]
    left_over = any(not (names.is_other(c.name) or oddity(c, chosen)) for c in spare)
    for item, column in zip(items, chosen, strict=True):
        clock = column.counts_up and (left_over or column.is_unix_time)
        mistaken = column is label or clock or names.is_time(column.name)
        if (mistaken and item.isdigit()) or chosen.count(column) > 1:
            raise EmgOrientError(
                f"--channels takes {column} for an electrode, or takes it twice. Give names, or "
                f"numbers that count every column from 1: {listing(columns)}."
            )
    return chosen


def _named_label(columns: list[Column], options: ReadOptions, account: Account) -> Column | None:
    if options.label_column is not None:
        none = options.label_column.lower() in ("", "none")
        return None if none else _find(columns, options.label_column)
    ranks = {column: names.label_rank(column.name) for column in columns}
    found = [
        column
        for column, rank in ranks.items()
        if rank is not None and (column.kind == "text" or not names.is_event(column.name))
        if not names.is_time(column.name)
        and not (names.is_emg(column.name) and column.kind == "number" and column.changes > 0.2)
    ]
    found.sort(
        key=lambda c: (
            "pred" in c.name.casefold(),
            len(names.words(c.name)) > 1,
            ranks[c],
            c.kind != "text",
        )
    )
    if len(found) > 1:
        account.warn(
            f"The labels are from {found[0]}, not {listing(found[1:])}; see --label-column."
        )
    return found[0] if found else None


def _unnamed_label(spare: list[Column], account: Account) -> Column | None:
    """The one column that comes in runs, unless its name says that it is something else."""
    unknown = [c for c in spare if c.name.casefold() == "y" or not names.is_other(c.name)]
    found = [
        column
        for column in unknown
        if column.kind == "text"
        if np.mean(column.values[1:] != column.values[:-1] if len(column.values) > 1 else 0) < 0.1
        if not column.name or len(set(column.values)) > 1
    ]
    found = found or [column for column in spare if _holds_named_events(column)]
    coded = [column for column in spare if column.holds_codes and column.changes]
    found = found or [column for column in coded if names.may_be_label(column.name)]
    hints = [c for c in coded if c.name and c in unknown]
    hints += [c for c in spare if names.is_event(c.name) and 0 < c.changes < 0.1]
    if hints and not found:
        account.warn(f"If {listing(hints)} holds the labels, give --label-column.")
    if len(found) > 1:
        account.warn(
            f"Any of {listing(found)} could be the labels. Choose one with --label-column."
        )
    elif found and found[0].name:
        account.warn(
            f"{found[0]} was taken for the labels. If it is not, give --label-column none."
        )
    return found[0] if len(found) == 1 else None


def _holds_named_events(column: Column) -> bool:
    """Whether it is a trigger with words in it, other than those for on and off."""
    if column.kind != "text" or not names.is_event(column.name):
        return False
    return not {str(value).strip().casefold() for value in column.values} <= _SWITCH


def _time_column(spare: list[Column], channels: list[Column]) -> Column | None:
    timed = [
        c for c in spare if c.kind == "clock" or (c.kind == "number" and names.is_time(c.name))
    ]
    timed = timed or [c for c in spare if names.is_placeholder(c.name) and c.is_unix_time]
    own = [[c for c in timed if c.number == channel.number - 1] for channel in channels]
    if len(channels) > 1 and all(own):  # A time column before each signal.
        periods = [float(np.median(found[0].steps)) for found in own if len(found[0].steps)]
        if periods and max(periods) > 1.01 * min(periods):
            raise EmgOrientError("The channels have different rates. Choose some with --channels.")
        return own[0][0]
    if timed:
        return max(timed, key=lambda column: round(column.changes, 1))
    # Without a name, a column that rises by exactly 1 is an index and says nothing of time.
    rising = (c for c in spare if c.counts_up and not names.is_other(c.name))
    return next(
        (
            c
            for c in rising
            if np.mean(np.abs(c.steps) == 1) < 0.95 and c.number < channels[0].number
        ),
        None,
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
