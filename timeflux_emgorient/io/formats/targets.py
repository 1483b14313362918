"""Measured targets in a file: which columns or variables hold them, and a value for each sample."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import gesture_key
from timeflux_emgorient.io.csv_text import TARGET_PREFIX
from timeflux_emgorient.io.formats.column import Column, oddity
from timeflux_emgorient.io.formats.column_names import bare
from timeflux_emgorient.io.formats.options import Account, ReadOptions

_MARK = re.compile(rf"^\s*{TARGET_PREFIX}\s*", re.IGNORECASE)


def _unmarked(name: str) -> str:
    return _MARK.sub("", name)


def is_named(name: str, wanted: str) -> bool:
    """Whether a header is the one wanted, with or without its unit and `TARGET_PREFIX`."""
    own, key = _unmarked(name), gesture_key(_unmarked(wanted))
    return bool(key) and key in (gesture_key(own), gesture_key(bare(own)))


def target_columns(
    columns: list[Column], options: ReadOptions
) -> tuple[dict[str, Column], list[Column]]:
    """The targets to read, by name; and all that are targets, so that none is an electrode."""
    found = {}
    for wanted in options.known_targets:
        column = next((it for it in columns if is_named(it.name, wanted)), None)
        if number := re.fullmatch(r"(?:column )?([0-9]{1,6})", wanted):
            # In a file without the target, an electrode may have its number.
            numbered = (it for it in columns if it.number + 1 == int(number[1]))
            column = next((it for it in numbered if oddity(it, columns)), None)
        if column is not None and column.kind == "number":
            found[wanted] = column
    marked = [it for it in columns if _MARK.match(it.name) and it.kind != "text"]
    for column in marked:
        if column not in found.values():
            found[_unmarked(column.name) or "target"] = column
    chosen = dict(_chosen(columns, wanted) for wanted in options.required_targets)
    return chosen if options.target else found, [*chosen.values(), *found.values(), *marked]


def _chosen(columns: list[Column], wanted: str) -> tuple[str, Column]:
    """It is named as the user spells it, so that files which spell it otherwise agree."""
    named = [it for it in columns if is_named(it.name, wanted)]
    named = [it for it in named if _unmarked(it.name) == wanted] or named
    if len(named) > 1:
        numbers = " and ".join(str(it.number + 1) for it in named)
        raise EmgOrientError(f"Columns {numbers} are called {wanted!r}. Give --target a number.")
    if named:
        name, column = wanted, named[0]
    elif re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(columns):
        column = columns[int(wanted) - 1]
        name = column.name or f"column {wanted}"
    else:
        listed = [it.name or str(it.number + 1) for it in columns[:40]]
        raise unknown_name("column for --target", wanted, listed)
    if column.kind != "number":
        raise EmgOrientError(
            f"The target {column} holds no numbers. For names of gestures, give --label-column."
        )
    return _unmarked(name), column


def split_variables(
    variables: Mapping[str, Array], options: ReadOptions
) -> tuple[dict[str, Array], dict[str, Array], ReadOptions]:
    """The other variables, the ``(n,)`` targets, and options that name those as columns.

    A matrix such as ``force`` holds the targets ``force1``, ``force2`` and so on.
    """
    others, series, required = dict(variables), dict[str, Array](), []
    for wanted in (*options.required_targets, *options.known_targets):
        found: dict[str, Array] = {}
        for name, array in variables.items():
            spellings = name, re.split(r"[./]", name)[-1]
            if array.dtype.kind in "biuf" and array.ndim in (1, 2) and array.size > 1:
                own = _wanted_columns(spellings, array, wanted)
                if own and name != options.stream and not found:
                    found = own
                    others.pop(name, None)
        series |= found
        if wanted in options.required_targets:
            required += list(found) or [wanted]  # Perhaps a column of the signal itself.
    return others, series, replace(options, target=tuple(required) or options.target)


def _wanted_columns(spellings: Sequence[str], array: Array, wanted: str) -> dict[str, Array]:
    rows = array.reshape(len(array), -1)
    rows = rows if len(rows) < rows.shape[1] else rows.T
    if any(is_named(it, wanted) for it in spellings):
        names = [f"{wanted}{k + 1}" for k in range(len(rows))] if len(rows) > 1 else [wanted]
        return {name: row.astype(float) for name, row in zip(names, rows, strict=True)}
    number = re.fullmatch(r"(.*\D)([1-9][0-9]{0,3})", wanted)
    if (
        number
        and int(number[2]) <= len(rows) > 1
        and any(is_named(s, number[1]) for s in spellings)
    ):
        return {wanted: rows[int(number[2]) - 1].astype(float)}
    return {}


def of_length(targets: Mapping[str, Array], count: int, options: ReadOptions) -> dict[str, Array]:
    """Those with a value for each of so many samples. One that was asked for must have."""
    for name in options.required_targets:
        if name in targets and len(targets[name]) != count:
            raise EmgOrientError(
                f"The target {name!r} has {len(targets[name])} values, but there are {count} "
                "samples. Choose another, or resample it to one value per sample."
            )
    return {name: values for name, values in targets.items() if len(values) == count}


def finite_targets(
    targets: Mapping[str, Array], options: ReadOptions, account: Account
) -> dict[str, Array]:
    """The ``(n,)`` targets, interpolated where they have no value if the user accepts that."""
    whole = {}
    for name, values in targets.items():
        known = np.isfinite(values)
        if lacking := np.count_nonzero(~known):
            found = f"The target {name!r} is missing or NaN at {lacking} of {len(known)} samples"
            if not known.any():
                raise EmgOrientError(f"{found}. Check its sensor, or give --target none.")
            if not options.mend_nan:
                raise EmgOrientError(
                    f"{found}, first at sample {known.argmin()}. Mend it, give --mend-nan to "
                    "interpolate it, as for a slower sensor, or give --target none."
                )
            account.warn(f"{found}. It was interpolated there.")
            values = np.interp(np.arange(len(known)), np.flatnonzero(known), values[known])
        whole[name] = values
    return whole
