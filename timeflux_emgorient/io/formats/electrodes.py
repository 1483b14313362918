"""Which columns are the electrodes, by their names or else by their values.

Any other column taken for an electrode shifts the whole ring, so a doubt is an error here.
"""

from collections import defaultdict

import numpy as np

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats import column_names as names
from timeflux_emgorient.io.formats.column import (
    COMMONEST_RINGS,
    MIN_ROWS_TO_JUDGE,
    USUAL_RINGS,
    Column,
    listing,
    oddity,
)
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.io.formats.timing import are_signed_bytes
from timeflux_emgorient.recording import MAX_CHANNELS, MIN_CHANNELS

_SURELY_ALIKE = 10  # Times the median electrode, either way. Real ones differ by over 5.
_DRIFT_REACH = 4  # Times the largest value of the other electrodes.

_RISES_BEYOND_CHANCE = 7  # Noise rises so often in a row once in 40,000 times.
_ANOTHER_SCALE, _ANOTHER_SCALE_AT_AN_END = 100, 15


def named_ring(columns: list[Column], account: Account) -> list[Column]:
    """The columns that are named as electrodes, in the order of their numbers; or none."""
    named = [column for column in columns if column.name and not names.is_other(column.name)]
    sure = [column for column in named if names.is_emg(column.name, surely=True)]
    ring = _numbered_family(sure or named) or sure
    if not ring:
        return []
    outside = [column for column in named if column not in ring and column.kind == "number"]
    like = [c for c in outside if not oddity(c, ring) and not names.may_be_label(c.name)]
    if len(ring) < MIN_CHANNELS:
        if len({names.stem(column.name) for column in ring}) == 1:
            ring = sorted(ring, key=lambda column: names.number_in(column.name) or 0)
        return ring if len(ring) + len(like) < MIN_CHANNELS else []
    if names.is_placeholder(ring[0].name):
        if is_short(ring) or _has_foreign_end(ring):
            return []
        _report_odd(ring, account)
    rivals = [column for column in outside if column.changes > 0.2]
    if not names.is_emg(ring[0].name) and (like or len(rivals) >= MIN_CHANNELS):
        raise EmgOrientError(
            f"The electrodes could be {listing(ring)}, or {listing(like or rivals)}, or both. "
            "Choose with --channels."
        )
    steps = set(np.diff([names.number_in(column.name) or 0 for column in ring]))
    if ring is not sure and max(steps) > 1 and like:
        raise EmgOrientError(
            f"The numbers of {listing(ring)} have a gap, which {like[0]} may fill. Give --channels."
        )
    if ring is not sure and max(steps) > 1 and len(steps) > 1:
        account.warn(f"The numbers of {listing(ring)} have a gap. They are taken as one even ring.")
    elif like:
        account.warn(f"Ignoring {listing(like)}. If that is an electrode, give --channels.")
    return ring


def _numbered_family(named: list[Column]) -> list[Column]:
    groups: dict[str, list[Column]] = defaultdict(list)
    for column in named:
        # pandas renames a repeated "emg" to "emg.1", "emg.2" and so on.
        if names.number_in(column.name) is not None or any(
            other.name == f"{column.name}.1" for other in named
        ):
            groups[names.stem(column.name)].append(column)
    rings = [group for group in groups.values() if len(group) >= MIN_CHANNELS]
    rings = [ring for ring in rings if names.is_emg(ring[0].name)] or rings
    if len(rings) > 1:
        starts = " and ".join(f"{ring[0]} to {ring[-1]}" for ring in rings[:3])
        raise EmgOrientError(f"Both {starts} could be the electrodes. Choose with --channels.")
    ring = sorted(rings[0] if rings else [], key=lambda column: names.number_in(column.name) or 0)
    # Delsys calls the signal of every sensor "EMG 1".
    if 1 < len({names.number_in(column.name) for column in ring}) < len(ring):
        if _cut_alike(ring):
            return []
        raise EmgOrientError(f"Some of {listing(ring)} share a number. Choose with --channels.")
    return ring


def ring_by_units(columns: list[Column], account: Account) -> list[Column]:
    """The voltages, where only the units tell them from other sensors' signals; or none."""
    numeric = [column for column in columns if column.kind == "number"]
    rest = [column for column in numeric if not names.is_other(column.name)]
    ring = [column for column in rest if names.is_voltage(column.name)]
    others = [column for column in numeric if column not in ring and not names.is_time(column.name)]
    told_apart = any(names.unit_in(column.name) for column in others)
    if not (told_apart or _cut_alike(ring)) or not all(names.unit_in(c.name) for c in rest):
        return []
    _report_odd(ring, account)
    return ring


def _cut_alike(ring: list[Column]) -> bool:
    """Whether voltages share a name, as when EDF has cut each to 16 characters."""
    repeated = len({column.name for column in ring}) < len(ring)
    return repeated and all(names.is_voltage(column.name) for column in ring)


def _report_odd(ring: list[Column], account: Account) -> None:
    if odd := [column for column in ring if oddity(column, ring) and not column.counts_up]:
        account.warn(f"Unlike the other electrodes: {listing(odd)}. See --channels.")


def _has_foreign_end(ring: list[Column]) -> bool:
    """Whether a time, an index or the labels were numbered along with the electrodes."""
    ends = ring[0], ring[-1]
    if all(column.counts_up for column in ring[1:-1]):
        return False
    return any(end.counts_up or (oddity(end, ring) and _is_label(end, ring)) for end in ends)


def ring_by_content(
    columns: list[Column],
    label: Column | None,
    count: int | None,
    options: ReadOptions,
    account: Account,
) -> tuple[list[Column], Column | None]:
    """Every column of numbers that behaves like the others, and perhaps a label at one end."""
    numeric = _candidates([column for column in columns if column.kind == "number"])
    if len(numeric) >= MIN_CHANNELS and all(c.name and c.counts_up for c in numeric):
        return numeric[:count], label  # A test pattern: so many clocks would leave no signal.
    if count is not None:
        while len(numeric) > count and numeric[0].counts_up:
            numeric.pop(0)
        return numeric[:count], label
    numeric = _without_ramps(numeric, account)
    if len(numeric) > MAX_CHANNELS + 1:
        return numeric, label
    if is_short(numeric) and all(names.is_placeholder(column.name) for column in numeric):
        return short_ring(numeric, label, options, account)
    odd = [column for column in numeric if oddity(column, numeric)]
    codes = [column for column in odd if _is_label(column, numeric)]
    if label is None and options.label_column is None and len(codes) == 1:
        account.warn(f"The labels are taken from {codes[0]}. If that is wrong, give --channels.")
        label = codes[0]
        odd.remove(label)
    ring = [column for column in numeric if column is not label]
    doubtful = [column for column in odd if not _is_dead(column, ring)]
    alone = len(odd) == len(doubtful) == 1 and len(ring) in COMMONEST_RINGS
    if alone and _is_drifting(doubtful[0], ring):
        _report_odd(ring, account)
    elif doubtful:
        reasons = "; ".join(f"{column} {oddity(column, numeric)}" for column in doubtful[:4])
        raise EmgOrientError(
            f"It is not clear which of the {len(numeric)} columns of numbers are electrodes: "
            f"{reasons}. Choose them with --channels{_advice(ring, doubtful)}"
            f"{'' if options.rate else ', and give --rate if there are no times'}."
        )
    if flat := [column for column in odd if column in (ring[0], ring[-1]) and not column.changes]:
        account.warn(f"Taking {listing(flat)} for a dead electrode. If not, give --channels.")
    return ring, label


def _without_ramps(numeric: list[Column], account: Account) -> list[Column]:
    """Without the clocks and counters at either end."""
    ring = list(numeric)
    for end in (0, -1):
        while ring and ring[end].counts_up:
            whole = len(ring) in COMMONEST_RINGS and _is_raw([c for c in ring if not c.counts_up])
            # A clock neither starts below zero nor runs from there to above it unevenly.
            uneven = np.ptp(ring[end].steps) > 0.5 * np.abs(ring[end].steps).mean()
            if whole and uneven and _is_raw([ring[end]]) and _is_drifting(ring[end], ring):
                return ring
            if whole:
                account.warn(
                    f"Left out {ring[end]}, which counts up. If it is an electrode, give "
                    f"--channels {len(ring)}."
                )
            ring.pop(end)
    return ring


def _is_raw(columns: list[Column]) -> bool:
    return any((column.values < 0).any() for column in columns)


def _is_drifting(column: Column, ring: list[Column]) -> bool:
    """Whether it completes a usual ring, with numbers of the kind and size of the others'."""
    if len(ring) not in USUAL_RINGS or not column.changes:
        return False
    own, others = (
        np.nan_to_num(np.concatenate([c.values for c in ring if (c is column) == it]).astype(float))
        for it in (True, False)
    )
    if are_signed_bytes(np.concatenate([own, others])):
        return True
    same_kind = (own == own.round()).all() == (others == others.round()).all()
    reach = np.abs(own).max() / np.abs(others).max()
    return bool(same_kind and 1 / 100 < reach < _DRIFT_REACH)


def _advice(ring: list[Column], doubtful: list[Column]) -> str:
    """The columns to give, only where the rest cannot be electrodes of the same ring."""
    sound = [column for column in ring if column not in doubtful]
    if len(sound) not in COMMONEST_RINGS or sound[-1].number - sound[0].number >= len(sound):
        return ""
    peaks = np.array([np.abs(np.nan_to_num(column.values.astype(float))).max() for column in sound])
    steps = np.array([np.abs(column.steps).mean() for column in sound])
    ratios = np.concatenate([it / np.median(it) for it in (peaks, steps, steps / peaks)])
    alike = bool(np.abs(np.log(ratios)).max() < np.log(_SURELY_ALIKE))
    alike = alike and all(column.changes > 0.5 for column in sound)
    # Beside a few sensors that are as lively as electrodes, the odd ones may be the electrodes.
    lively = sum(column.changes > 0.5 for column in doubtful) >= MIN_CHANNELS
    if not alike or lively or all(_is_drifting(column, ring) for column in doubtful):
        return ""
    return f", as in --channels {sound[0].number + 1}-{sound[-1].number + 1}"


def _candidates(numeric: list[Column]) -> list[Column]:
    """Those whose names do not rule them out. Among letters, "i" or "s" is one more letter."""
    plain = [column for column in numeric if not names.is_other(column.name)]
    if not plain or not all(_is_letters(column, 2) for column in plain):
        return plain
    axes = () if any(names.stem(column.name) == "v" for column in plain) else ("x", "y", "z")
    letters = [c for c in numeric if _is_letters(c, 1) and names.stem(c.name) not in axes]
    return [c for c in numeric if c in plain or (c in letters and not c.counts_up)]


def _is_letters(column: Column, most: int) -> bool:
    name = names.bare(column.name) if names.is_voltage(column.name) else column.name
    return name.isalpha() and len(name) <= most


def _is_label(column: Column, numeric: list[Column]) -> bool:
    # A constant could also be a dead electrode, unless the others already make a usual ring.
    certain = column.changes or (len(numeric) - 1 in USUAL_RINGS)
    return bool(column.holds_codes and certain and column in (numeric[0], numeric[-1]))


def _is_dead(column: Column, ring: list[Column]) -> bool:
    """Flat, and either inside the ring or needed to make a usual one of raw EMG."""
    if column.changes or column not in (ring[0], ring[-1]):
        return not column.changes
    raw = _is_raw(ring)  # An ATC band has 7 channels.
    return len(ring) in (MIN_CHANNELS, *USUAL_RINGS) and raw and not column.values.any()


def is_short(columns: list[Column]) -> bool:
    """Whether there are too few rows for `oddity`."""
    return bool(columns) and len(columns[0].values) <= MIN_ROWS_TO_JUDGE


def short_ring(
    numeric: list[Column], label: Column | None, options: ReadOptions, account: Account
) -> tuple[list[Column], Column | None]:
    """Without a header, in so few rows a clock or labels can be chance: the ring size must fit."""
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
