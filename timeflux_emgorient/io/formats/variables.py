"""A recording from named arrays: NPY, NPZ and MAT files."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.io.formats.assembly import from_series
from timeflux_emgorient.io.formats.column_names import is_emg, is_other, is_time, label_rank, stem
from timeflux_emgorient.io.formats.known_layouts import Stated
from timeflux_emgorient.io.formats.options import Account, ReadOptions, check_size
from timeflux_emgorient.io.formats.table_layout import matrix_is_transposed
from timeflux_emgorient.io.formats.targets import of_length, split_variables
from timeflux_emgorient.recording import MIN_CHANNELS, Recording

_SIGNALS = ("emg", "semg", "samples", "signal", "signals", "data", "x")
_RATE = re.compile(
    "(s?emg|signal|data|nominal)?(sampl(es?|ing))?(s?rate|fs|sr|s?freq(uency)?|hz)(hz|s?emg)?"
)
_PICKLED = "holds Python objects, which are never unpickled. Save numbers, and labels as str"


def read_npy(path: Path, options: ReadOptions, account: Account) -> Recording:
    """One matrix, or a structured array with a field per column."""
    account.facts["format"] = "NPY"
    with path.open("rb") as file:
        if b"|O" in file.readline(10_000) + file.readline(10_000):
            raise EmgOrientError(f"It {_PICKLED}.")
    return from_variables({"": np.load(path, mmap_mode="r", allow_pickle=False)}, options, account)


def read_npz(path: Path, options: ReadOptions, account: Account) -> Recording:
    """Variables as for `from_variables`."""
    account.facts["format"] = "NPZ"
    with zipfile.ZipFile(path) as archive:
        entries = {entry.filename: entry.file_size for entry in archive.infolist()}
    if "manifest.json" in entries:
        raise EmgOrientError("It is a model, not a recording. Check the order of the arguments.")
    if not any(name.endswith(".npy") for name in entries):
        raise EmgOrientError("It is a spreadsheet or an archive. Save it as CSV, or unpack it.")
    check_size(sum(entries.values()) / 8)
    variables = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                variables[name] = np.asarray(archive[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                if _last_name(name) in _SIGNALS or label_rank(name) is not None:
                    raise EmgOrientError(f"{name!r} {_PICKLED}.") from error
                account.warn(f"{name!r} {_PICKLED}.")
    return from_variables(variables, options, account)


def read_mat(path: Path, options: ReadOptions, account: Account) -> Recording:
    """MATLAB up to version 7.2, with the fields of a struct as ``struct.field``."""
    from scipy.io import loadmat, whosmat

    account.facts["format"] = "MAT"
    check_size(max((np.prod(shape, dtype=float) for _, shape, _ in whosmat(path)), default=0))
    return from_variables(dict(_flatten(loadmat(path, simplify_cells=True))), options, account)


def _flatten(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            array = np.asarray(value)
            if array.dtype != object:
                yield prefix + name, array
            elif all(isinstance(cell, str) or not np.size(cell) for cell in array.flat):
                yield prefix + name, np.array([c if isinstance(c, str) else "" for c in array.flat])
            elif _last_name(name) in _SIGNALS:  # So that no other vector is taken in its place.
                yield prefix + name, array


def from_variables(
    variables: Mapping[str, Array], options: ReadOptions, account: Account
) -> Recording:
    """Find the signal among named arrays, and beside it the rate, times, labels and targets."""
    variables = {name: _plain(array) for name, array in variables.items()}
    variables, targets, options = split_variables(variables, options)
    stated = {
        float(array.item())
        for other, array in variables.items()
        if array.size == 1
        and array.dtype.kind in "iuf"
        and _RATE.fullmatch(stem(_last_name(other)))
    }
    rate = stated.pop() if len(stated) == 1 else None
    longest = max((array.size for array in variables.values()), default=0)
    vectors = {k: v.ravel() for k, v in variables.items() if longest in v.shape and longest > 1}
    numeric = [name for name, vector in vectors.items() if vector.dtype.kind in "iuf"]
    named = [name for name in numeric if is_emg(name) and not is_other(name)]
    ring = len(numeric) >= MIN_CHANNELS and (len(named) != 1 or options.channels)
    if (ring or len(named) > 1) and options.stream not in numeric:
        vectors |= of_length(targets, longest, options)
        return from_series(list(vectors), list(vectors.values()), rate, options, account)
    name = _signal_name(variables, options.stream)
    signal = variables[name]
    if name:
        account.facts["stream"] = repr(name)
    check_size(signal.size)
    known_columns = Stated()
    if signal.dtype.names:
        names, series = _fields(signal)
    elif signal.size in signal.shape:
        names, series, known_columns = [""], [signal.ravel()], Stated(electrodes=(0,))
    else:
        series = list(signal if matrix_is_transposed(signal.shape, options, account) else signal.T)
        # Under such a name, an odd column is still an electrode, unless it is a time or the labels.
        sure = _last_name(name) in ("emg", "semg")
        names = [f"column {number + 1}" if sure else "" for number in range(len(series))]
    count = len(series[0])
    for other, array in variables.items():
        # Ninapro's labels can be a sample shorter than its signal.
        beside = other != name and max(array.shape, default=0) == array.size >= max(2, count - 2)
        known = is_time(other) or label_rank(other) is not None or other == options.label_column
        if beside and array.size <= count + 2 and (known or other == "y"):
            names.append("label" if other == "y" and not known else other)
            series.append(np.pad(array.ravel()[:count], (0, max(0, count - array.size)), "edge"))
        elif other != name and (other == "y" or stem(other) in ("label", "labels")):
            account.warn(f"Ignoring {other!r}, of shape {array.shape}. Give one label per sample.")
    for other, values in of_length(targets, count, options).items():
        names.append(other)
        series.append(values)
    for wanted in options.required_targets:
        if not (wanted.isdigit() or wanted in names or signal.dtype.names):
            raise unknown_name("variable for --target", wanted, list(variables)[:40])
    if "restimulus" in variables:
        options = _as_ninapro(options, signal, account)
    return from_series(names, series, rate, options, account, known_columns)


def _plain(array: Array) -> Array:
    """Without spare axes, and with dates as seconds."""
    if array.dtype.kind in "mM" and array.size:
        return np.asarray((array - array.flat[0]) / np.timedelta64(1, "s"))
    return array.squeeze() if array.ndim > 2 else array


def _fields(records: Array) -> tuple[list[str], list[Array]]:
    """The names and ``(n,)`` columns of a structured array, whose fields may hold several."""
    columns = {}
    for field in records.dtype.names or ():
        block = _plain(records[field]).reshape(len(records), -1)
        for at, column in enumerate(block.T):
            columns[f"{field}{at + 1}" if block.shape[1] > 1 else field] = column
    return list(columns), list(columns.values())


def _as_ninapro(options: ReadOptions, signal: Array, account: Account) -> ReadOptions:
    if signal.ndim > 1 and min(signal.shape) > 8 and not options.channels:
        account.warn("In Ninapro only the first 8 channels make one ring. Give --channels 1-8.")
    column = options.label_column or "restimulus"
    return replace(options, label_column=column, labels={"0": "rest", **options.labels})


def _signal_name(variables: Mapping[str, Array], wanted: str | None) -> str:
    matrices = [
        name
        for name, array in variables.items()
        if (array.dtype.names and array.ndim == 1)
        or (array.ndim == 2 and array.dtype.kind in "iuf" and min(array.shape) > 1)
    ]
    vectors = [
        name
        for name, array in variables.items()
        if array.dtype.kind in "iuf" and array.ndim <= 2 and 1 < array.size in array.shape
        if _last_name(name) in _SIGNALS or not is_other(name)
    ]
    if wanted in vectors:
        return wanted
    largest = max((array.size for array in variables.values()), default=0)
    if not any(_last_name(name) in _SIGNALS and name not in vectors for name in variables):
        # A short vector beside other things is a setting, and a small matrix beside a long one too.
        long = [name for name in vectors if variables[name].size > largest / 10]
        if all(variables[name].size <= largest / 10 for name in matrices):
            matrices = long or matrices
    if not matrices:
        held = ", ".join(
            f"{name} {array.shape}".strip() for name, array in list(variables.items())[:12]
        )
        raise EmgOrientError(
            f"It holds no matrix of samples by channels, only: {held or 'nothing'}."
        )
    if wanted is not None:
        if wanted not in matrices:
            raise unknown_name("variable for --stream", wanted, matrices)
        return wanted
    usual = ([name for name in matrices if _last_name(name) == it] for it in _SIGNALS)
    found = next(filter(None, usual), None) or [name for name in matrices if not is_other(name)]
    found = [name for name in found if is_emg(name, surely=True)] or found
    if len(found) != 1:
        raise EmgOrientError(f"Choose the signal with --stream, from: {', '.join(matrices[:20])}.")
    return found[0]


def _last_name(name: str) -> str:
    return name.replace("/", ".").rpartition(".")[2].casefold()
