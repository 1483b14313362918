"""A recording from HDF5: Timeflux's and OpenSignals' recordings, MATLAB 7.3 and plain data sets.

pandas and PyTables unpickle a file's attributes on opening it, so this uses h5py, and only reads
the text and numbers out of those pickles.
"""

import pickletools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.events import CUE
from timeflux_emgorient.io.formats.assembly import from_series
from timeflux_emgorient.io.formats.known_layouts import Stated, emg_sensors
from timeflux_emgorient.io.formats.labels import find_cues, label_samples
from timeflux_emgorient.io.formats.options import Account, ReadOptions, check_size
from timeflux_emgorient.io.formats.variables import from_variables
from timeflux_emgorient.recording import MIN_CHANNELS, Recording

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_TIME_UNITS = {
    "datetime64[us": 1e-6,
    "datetime64[ms": 1e-3,
    "datetime64[s": 1.0,
    "datetime64": 1e-9,
}

_CHANNEL = re.compile(r"([^/]+)/raw/channel_(\d+)")
_RATE = "sampling rate"


@dataclass(frozen=True)
class _Frame:
    """A pandas table. ``seconds`` is None if its index is not time."""

    columns: dict[str, Array]
    seconds: Array | None
    rate: float | None

    @property
    def is_signal(self) -> bool:
        return sum(values.dtype.kind in "iuf" for values in self.columns.values()) >= MIN_CHANNELS


def is_hdf5(head: bytes) -> bool:
    """Whether a file that starts like this is HDF5. MATLAB puts its own header first."""
    return SIGNATURE in (head[:8], head[512:520])


def read_hdf5(path: Path, options: ReadOptions, account: Account) -> Recording:
    """Read the signal, and label it from a table of events if there is one."""
    import h5py

    account.facts["format"] = "HDF5"
    with h5py.File(path, "r") as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)
        # A data set may name other files as its storage.
        sets = {
            name: item
            for name, item in items.items()
            if isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
            if "_i_table" not in name and not name.startswith("#")
        }
        check_size(sum(item.nbytes for item in sets.values()) / 8)
        if sensors := find_sensors(sets):
            return from_sensors(sensors, options, account)
        tables = {name: item for name, item in sets.items() if "pandas_type" in item.parent.attrs}
        frames = {
            name.removesuffix("/table"): _frame(item)
            for name, item in tables.items()
            if name.endswith("/table")
        }
        if not frames:
            if tables:
                raise EmgOrientError("pandas saved it in its fixed format. Use format='table'.")
            variables = {name: np.asarray(item[()]) for name, item in sets.items()}
            for holder in (file, *sets.values()):
                variables |= {k: np.asarray(v) for k, v in holder.attrs.items() if np.size(v) == 1}
            return from_variables(variables, options, account)
    return _from_frames(frames, options, account)


def _constants(pickled: Any) -> list[Any]:
    """The text and numbers in a pickle, without running it."""
    kinds = ("UNICODE", "STRING", "INT", "LONG", "FLOAT")
    found = pickletools.genops(bytes(pickled))
    return [value for code, value, _ in found if any(kind in code.name for kind in kinds)]


def _frame(table: Any) -> _Frame:
    rows = table[()]
    columns: dict[str, Array] = {}
    for field in rows.dtype.names[1:]:
        names = _constants(table.attrs[f"{field}_kind"])
        block = rows[field].reshape(len(rows), len(names))
        columns |= {str(name): block[:, at] for at, name in enumerate(names)}
    order = [str(name) for name in _constants(table.parent.attrs["non_index_axes"])[1:]]
    kind = bytes(table.attrs.get("index_kind", b"")).decode()
    unit = next((unit for start, unit in _TIME_UNITS.items() if kind.startswith(start)), None)
    meta = _constants(table.parent.attrs["meta"]) if "meta" in table.parent.attrs else []
    rate = meta[meta.index("rate") + 1] if "rate" in meta[:-1] else None
    return _Frame(
        {name: columns[name] for name in order},
        None if unit is None else rows["index"] * unit,
        float(rate) if isinstance(rate, int | float) else None,
    )


def _from_frames(frames: Mapping[str, _Frame], options: ReadOptions, account: Account) -> Recording:
    found = [name for name, frame in frames.items() if frame.is_signal]
    found = [name for name in found if "emg" in name.casefold()] or found
    if options.stream is not None:
        found = [_named(frames, options.stream, "table for --stream")]
    if len(found) != 1:
        raise EmgOrientError(f"Choose the signal with --stream, from: {', '.join(frames)}.")
    account.facts["stream"], signal = repr(found[0]), frames[found[0]]
    columns = (
        signal.columns if signal.seconds is None else {**signal.columns, "time [s]": signal.seconds}
    )
    recording = from_series(list(columns), list(columns.values()), signal.rate, options, account)
    if recording.labels is None and signal.seconds is not None:
        if options.markers is not None:
            frames = {
                options.markers: frames[_named(frames, options.markers, "table for --markers")]
            }
        recording.labels = _cued(frames, np.maximum.accumulate(signal.seconds), options, account)
    return recording


def _named(choices: Collection[str], wanted: str, what: str) -> str:
    if wanted.strip("/") not in choices:
        raise unknown_name(what, wanted, choices)
    return wanted.strip("/")


def _cued(
    frames: Mapping[str, _Frame], times: Array, options: ReadOptions, account: Account
) -> Array | None:
    events = {
        name: [
            (at, text.decode(errors="replace"))
            for at, text in zip(f.seconds, f.columns["label"], strict=True)
        ]
        for name, f in frames.items()
        if f.seconds is not None and "label" in f.columns and f.columns["label"].dtype.kind == "S"
    }
    cues = {
        name: found for name, rows in events.items() if (found := find_cues(rows, options.labels))
    }
    if len(cues) > 1:
        raise EmgOrientError(f"Several tables hold cues: {', '.join(cues)}. Give --markers.")
    for name, found in cues.items():
        account.facts["labels"] = f"from the cues in {name!r}"
        return label_samples(times, found)
    if seen := sorted({text for rows in events.values() for _, text in rows}):
        account.warn(
            f"No event starts with {CUE!r}. Map events such as {seen[:8]} with --label FROM=TO."
        )
    return None


def find_sensors(sets: dict[str, Any]) -> list[Any]:
    """The sensors' data sets, by device and port; none if the file is not OpenSignals'."""
    found = {
        (it[1], int(it[2])): item
        for name, item in sets.items()
        if (it := _CHANNEL.fullmatch(name)) and _RATE in item.parent.parent.attrs
    }
    return [found[key] for key in sorted(found)]


def from_sensors(sensors: list[Any], options: ReadOptions, account: Account) -> Recording:
    """The EMG of all devices that ran together, or of the one that ``options.stream`` names."""
    devices = list(dict.fromkeys(map(_device, sensors)))
    if options.stream is not None:
        device = _named(devices, options.stream, "device for --stream")
        sensors = [it for it in sensors if _device(it) == device]
    signal = [sensors[at] for at in emg_sensors(list(map(_kind, sensors)))] or sensors
    if len(paces := set(map(_pace, signal))) > 1:
        listed = {f"{_device(it)} ({_pace(it)[0]:g} Hz, {len(it)} samples)" for it in signal}
        raise EmgOrientError(
            f"Its devices did not run alike. Choose one with --stream: {', '.join(sorted(listed))}."
        )
    sensors = [it for it in sensors if _pace(it) in paces]
    kinds = list(map(_kind, sensors))
    names = [f"{it.name.rpartition('/')[2]} [{_kind(it)}]".removesuffix(" []") for it in sensors]
    stated = Stated("OpenSignals", electrodes=tuple(emg_sensors(kinds)), sensors=tuple(kinds))
    series = [np.ravel(it[()]) for it in sensors]
    return from_series(names, series, paces.pop()[0], options, account, stated)


def _device(sensor: Any) -> str:
    return str(sensor.name.split("/")[1])


def _kind(sensor: Any) -> str:
    kind = sensor.attrs.get("sensor", "")
    return kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)


def _pace(sensor: Any) -> tuple[float, int]:
    return float(np.ravel(sensor.parent.parent.attrs[_RATE])[0]), len(sensor)
