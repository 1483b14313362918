"""Which columns are electrodes, which is the time, and which the label.

Any other column taken for an electrode shifts the whole ring, so a doubt is an error here.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import gesture_key
from timeflux_emgorient.io.formats import column_names as names
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.recording import MAX_CHANNELS, MIN_CHANNELS

USUAL_RINGS = (8, 10, 12, 16)
MIN_ROWS_TO_JUDGE = 20


@dataclass(frozen=True, eq=False)
class Column:
    """One column, as far as it was looked at.

    Attributes:
        number: Its place, from 0.
        name: Empty if it has none.
        kind: ``number``, ``clock`` (in seconds), ``text`` or ``empty``.
        values: ``(n,)`` its first values.
    """

    number: int
    name: str
    kind: str
    values: Array

    def __str__(self) -> str:
        return repr(self.name[:40]) if self.name else f"column {self.number + 1}"

    @property
    def steps(self) -> Array:
        """The differences between its numbers."""
        return np.diff(self.values[np.abs(self.values) < 1e30].astype(float))

    @property
    def counts_up(self) -> bool:
        """Whether it rises like a clock or an index, perhaps starting again now and then."""
        if self.kind != "number" or len(steps := self.steps) < MIN_ROWS_TO_JUDGE:
            return self.kind == "clock"
        rises, falls = np.sum(steps > 0), np.sum(steps < 0)
        return bool(max(rises, falls) > max(15, 20 * min(rises, falls)))

    @property
    def changes(self) -> float:
        """The share of rows in which it differs from the row above."""
        return float(np.mean(self.steps != 0)) if len(self.steps) else 0.0


@dataclass(frozen=True)
class Roles:
    """The columns that make the recording; ``channels`` in order round the ring."""

    channels: list[Column]
    time: Column | None
    label: Column | None


def assign_roles(columns: list[Column], options: ReadOptions, account: Account) -> Roles:
    """Go by the user's word, then by the names, then by what the values look like."""
    label = _named_label(columns, options, account)
    others = [column for column in columns if column is not label]
    count = int(options.channels[0]) if _is_count(options.channels) else None
    if options.channels and count is None:
        channels = _chosen_channels(columns, options.channels, label)
    elif family := _family([c for c in others if c.name and not names.is_other(c.name)], account):
        channels = family[:count]
    else:
        channels, label = _by_content(others, label, count, options, account)
    if len(channels) > MAX_CHANNELS or not channels or len(channels) < (count or 0):
        raise EmgOrientError(
            f"{len(channels)} columns look like electrodes, and a ring has {MIN_CHANNELS} to "
            f"{MAX_CHANNELS}. Choose them with --channels. The columns are {listing(columns)}."
        )
    if unusable := [column for column in channels if column.kind != "number"]:
        raise EmgOrientError(
            f"The channel {unusable[0]} holds no numbers. Mend it, or give --channels."
        )
    spare = [column for column in others if column not in channels]
    time = _time_column(spare, channels)
    if label is None and options.label_column is None:
        label = _unnamed_label(spare, account)
    ignored = [column for column in spare if column not in (time, label) and column.kind != "empty"]
    account.facts["channels"] = listing(channels, 32)
    if ignored:
        account.facts["ignored"] = listing(ignored, 32)
    return Roles(channels, time, label)


def listing(columns: list[Column], most: int = 14) -> str:
    """For a message."""
    return ", ".join(map(str, columns[:most])) + (", ..." if len(columns) > most else "")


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
    items: list[str] = []
    for item in wanted:
        if ends := re.fullmatch(r"([0-9]{1,4}) ?- ?([0-9]{1,4})", item):
            start, stop = int(ends[1]), int(ends[2])
            items += map(
                str, range(start, stop + 1) if start <= stop else range(start, stop - 1, -1)
            )
        else:
            items.append(item)
    chosen = [_find(columns, item, 0 if "0" in items else 1) for item in items]
    for item, column in zip(items, chosen, strict=True):
        mistaken = column is label or column.counts_up or names.is_time(column.name)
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
    found.sort(key=lambda c: (len(names.words(c.name)) > 1, ranks[c], c.kind != "text"))
    if len(found) > 1:
        account.warn(
            f"The labels are from {found[0]}, not {listing(found[1:])}; see --label-column."
        )
    return found[0] if found else None


def _unnamed_label(spare: list[Column], account: Account) -> Column | None:
    """The one column of text that comes in runs, unless its name says that it is something else."""
    found = [
        column
        for column in spare
        if column.kind == "text" and not names.is_other(column.name)
        if np.mean(column.values[1:] != column.values[:-1] if len(column.values) > 1 else 0) < 0.1
        if not column.name or len(set(column.values)) > 1
    ]
    if len(found) > 1:
        account.warn(
            f"Any of {listing(found)} could be the labels. Choose one with --label-column."
        )
    elif found and found[0].name:
        account.warn(
            f"{found[0]} was taken for the labels. If it is not, give --label-column none."
        )
    return found[0] if len(found) == 1 else None


def _family(named: list[Column], account: Account) -> list[Column]:
    """The columns that are named as electrodes, in the order of their numbers."""
    sure = [column for column in named if names.is_emg(column.name, surely=True)]
    groups: dict[str, list[Column]] = defaultdict(list)
    for column in sure or named:
        if names.number_in(column.name) is not None:
            groups[names.stem(column.name)].append(column)
    rings = [group for group in groups.values() if len(group) >= MIN_CHANNELS]
    rings = [ring for ring in rings if names.is_emg(ring[0].name)] or rings
    if len(rings) > 1:
        starts = " and ".join(f"{ring[0]} to {ring[-1]}" for ring in rings[:3])
        raise EmgOrientError(f"Both {starts} could be the electrodes. Choose with --channels.")
    if not rings:
        return sure
    ring = sorted(rings[0], key=lambda column: names.number_in(column.name) or 0)
    numbers = [names.number_in(column.name) or 0 for column in ring]
    if len(set(numbers)) < len(numbers):
        raise EmgOrientError(f"Some of {listing(ring)} share a number. Choose with --channels.")
    like = [c for c in named if c not in ring and c.kind == "number" and not _oddity(c, ring)]
    if numbers[-1] - numbers[0] >= len(numbers):
        if like:
            raise EmgOrientError(
                f"The numbers of {listing(ring)} have a gap, which {like[0]} may fill. "
                "Give --channels."
            )
        account.warn(f"The numbers of {listing(ring)} have a gap. They are taken as one even ring.")
    elif like:
        account.warn(f"Ignoring {listing(like)}. If that is an electrode, give --channels.")
    return ring


def _by_content(
    columns: list[Column],
    label: Column | None,
    count: int | None,
    options: ReadOptions,
    account: Account,
) -> tuple[list[Column], Column | None]:
    """Every column of numbers that behaves like the others, and perhaps a label at one end."""
    numeric = [c for c in columns if c.kind == "number" and not names.is_other(c.name)]
    if len(numeric) >= MIN_CHANNELS and all(c.name and c.counts_up for c in numeric):
        return numeric[:count], label  # A test pattern: so many clocks would leave no signal.
    while numeric and numeric[0].counts_up:
        numeric.pop(0)
    if count is not None:
        return numeric[:count], label
    while numeric and numeric[-1].counts_up:
        numeric.pop()
    odd = [column for column in numeric if _oddity(column, numeric)]
    if (
        label is None
        and options.label_column is None
        and len(odd) == 1
        and _is_label(odd[0], numeric)
    ):
        account.warn(f"The labels are taken from {odd[0]}. If that is wrong, give --channels.")
        return [column for column in numeric if column is not odd[0]], odd[0]
    doubtful = [c for c in odd if c.changes or c in (numeric[0], numeric[-1])]  # Flat inside: dead.
    if doubtful:
        reasons = "; ".join(f"{column} {_oddity(column, numeric)}" for column in doubtful[:4])
        raise EmgOrientError(
            f"It is not clear which of the {len(numeric)} columns of numbers are electrodes: "
            f"{reasons}. Choose them with --channels, as in --channels 1-8"
            f"{'' if options.rate else ', and give --rate if there are no times'}."
        )
    return numeric, label


def _is_label(column: Column, numeric: list[Column]) -> bool:
    values = column.values[np.isfinite(column.values)]
    coded = (values == np.round(values)).all() and column.changes < 0.02 and abs(values).max() < 256
    # A constant could also be a dead electrode, unless the others already make a usual ring.
    certain = column.changes or (len(numeric) - 1 in USUAL_RINGS)
    return bool(coded and certain and column in (numeric[0], numeric[-1]))


def _oddity(column: Column, peers: list[Column]) -> str:
    """How the column differs from most of its peers, if it does."""
    if len(column.steps) < MIN_ROWS_TO_JUDGE:
        return ""
    if column.counts_up:
        return "counts up"
    numeric = [peer for peer in peers[:64] if peer.kind == "number" and len(peer.steps)]
    changes, rough, size = np.median([_character(peer) for peer in numeric or [column]], axis=0)
    own_changes, own_rough, own_size = _character(column)
    if own_changes < 0.1 * changes:
        return "hardly changes"
    if own_rough < 0.25 * rough:
        return "changes slowly"
    return "" if size / 100 <= own_size <= size * 100 else "is on another scale"


def _character(column: Column) -> tuple[float, float, float]:
    """How often it changes, how far beside its spread, and how far in all."""
    step = float(np.abs(column.steps).mean())
    values = column.values[np.abs(column.values) < 1e30].astype(float)
    return column.changes, step / (float(np.abs(values - values.mean()).mean()) or 1), step


def _time_column(spare: list[Column], channels: list[Column]) -> Column | None:
    timed = [
        c for c in spare if c.kind == "clock" or (c.kind == "number" and names.is_time(c.name))
    ]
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
