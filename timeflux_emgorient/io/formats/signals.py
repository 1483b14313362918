"""Formats that give each signal a name, a unit and a rate of its own: EDF, BDF and WFDB."""

import re
import statistics
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, import_extra
from timeflux_emgorient.events import CUE
from timeflux_emgorient.io.formats.assembly import SAMPLE_ROWS, as_columns, from_series
from timeflux_emgorient.io.formats.column import choices
from timeflux_emgorient.io.formats.column_names import VOLTS, is_voltage
from timeflux_emgorient.io.formats.columns import assign_roles
from timeflux_emgorient.io.formats.labels import Labels, find_cues, label_samples
from timeflux_emgorient.io.formats.options import Account, ReadOptions, check_size
from timeflux_emgorient.recording import Recording

BDF_START = b"\xffBIOSEMI"

HEADER_SUFFIX = ".hea"
_HEADER_BYTES = 1 << 16


@dataclass(frozen=True)
class Signal:
    """One signal. ``load`` gives its ``(n,)`` values, so that unused ones are never all held."""

    label: str
    unit: str
    rate: float
    load: Callable[[], Array]

    @property
    def name(self) -> str:
        """With its unit, as a table's header would have it."""
        unit = "g" if self.unit == "G" else self.unit
        return f"{self.label} [{unit}]" if unit else self.label


def from_signals(signals: Sequence[Signal], options: ReadOptions, account: Account) -> Recording:
    """Read the signals that are electrodes, in the commonest of their units."""
    names = [signal.name for signal in signals]
    gains = _gains([signal.unit for signal in signals])
    starts = [it.load()[:SAMPLE_ROWS] * gain for it, gain in zip(signals, gains, strict=True)]
    columns = as_columns(names, starts)
    roles = assign_roles(columns, options, account)
    rates = {signals[column.number].rate for column in roles.channels}
    if len(rates) > 1:
        raise EmgOrientError(
            f"The channels have different rates. Choose some with --channels. {choices(columns)}"
        )
    count = len(signals[roles.channels[0].number].load())
    series = [np.broadcast_to(0.0, count)] * len(signals)
    for column in roles.channels:
        series[column.number] = signals[column.number].load() * gains[column.number]
    if roles.label is not None:  # It is held if it is slower.
        codes = signals[roles.label.number].load().round()
        series[roles.label.number] = codes[np.arange(count) * len(codes) // count]
    for column in roles.targets.values():  # It keeps its own unit, and may have its own rate.
        values = signals[column.number].load()
        places = np.arange(count) * len(values) / count
        series[column.number] = np.interp(places, np.arange(len(values)), values)
    chosen = replace(
        options,
        channels=tuple(f"{c.number + 1}-{c.number + 1}" for c in roles.channels),
        label_column="none" if roles.label is None else options.label_column,
    )
    recording = from_series(names, series, rates.pop(), chosen, account)
    if options.samples_per_row > 1:
        return recording
    unscaled = (it for it, gain in zip(signals, gains, strict=True) if gain == 1)
    usual = next((it.unit for it in unscaled if is_voltage(it.name)), "")
    read = [signals[column.number] for column in roles.channels]
    units = [usual if is_voltage(it.name) else it.unit for it in read]
    labels = [it.label for it in read]
    return recording.replace(
        channel_names=labels if all(labels) else None, units=units if all(units) else None
    )


def _gains(units: list[str]) -> list[float]:
    """The factors that bring every voltage to one unit."""
    volts = [VOLTS.get(unicodedata.normalize("NFKC", unit).casefold()) for unit in units]
    usual = statistics.mode([unit for unit in volts if unit] or [1.0])
    return [unit / usual if unit else 1.0 for unit in volts]


def is_edf(head: bytes) -> bool:
    """Whether a file that starts like this is EDF or BDF."""
    return head.startswith(BDF_START) or (head.startswith(b"0       ") and b"\n" not in head[:256])


def read_edf(path: Path, options: ReadOptions, account: Account) -> Recording:
    """The electrodes of an EDF or BDF file, labelled by its annotations."""
    import edfio

    with path.open("rb") as file:
        wide = file.read(8) == BDF_START
    account.facts["format"] = "BDF" if wide else "EDF"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        content: Any = (edfio.read_bdf if wide else edfio.read_edf)(path, header_encoding="latin-1")
        signals = [
            Signal(it.label, it.physical_dimension, it.sampling_frequency, partial(_values, it))
            for it in content.signals
        ]
        recording, annotations = from_signals(signals, options, account), content.annotations
    for warning in caught:
        account.warn(str(warning.message))
    if recording.labels is None and options.label_column is None and annotations:
        count = len(recording.samples)
        labels = _annotated(annotations, np.arange(count) / (count / content.duration))
        recording.labels = Labels.of(labels).gestures(options, account)
        account.facts["labels"] = "from the annotations"
    return recording


def _values(signal: Any) -> Array:
    return np.asarray(signal.data)


def _annotated(annotations: Any, times: Array) -> Array:
    """An annotation labels its duration or, without one, is a cue that lasts until the next."""
    if not any(note.duration for note in annotations):
        markers = [(note.onset, CUE + note.text.removeprefix(CUE)) for note in annotations]
        return label_samples(times, find_cues(markers, {}))
    labels = np.full(len(times), "", dtype=object)
    for note in annotations:
        span = np.searchsorted(
            times, np.array([note.onset, note.onset + (note.duration or 0)]) - 1e-9
        )
        labels[slice(*span)] = note.text.removeprefix(CUE)
    return labels


def wfdb_header(path: Path) -> Path | None:
    """The header, if the path is a record's header, its name, or a ``.dat`` file that it lists."""
    if path.suffix == HEADER_SUFFIX:
        return path
    if not path.exists():
        header = Path(f"{path}{HEADER_SUFFIX}")
        return header if header.is_file() else None
    if path.suffix == ".dat" and (header := path.with_suffix(HEADER_SUFFIX)).is_file():
        with header.open("rb") as file:
            listed = file.read(_HEADER_BYTES).decode("latin-1")
        if re.search(rf"^\s*{re.escape(path.name)}\s+\d", listed, re.MULTILINE):
            return header
    return None


def read_wfdb(header: Path, options: ReadOptions, account: Account) -> Recording:
    """The electrodes of PhysioNet's format: a text header beside files of samples."""
    account.facts["format"] = "WFDB"
    wfdb = import_extra("wfdb", "wfdb")
    name = str(header.absolute().with_suffix(""))  # Absolute, so that it is never taken for a URL.
    try:
        stated = wfdb.rdheader(name)
        check_size(stated.n_sig * (stated.sig_len or 0))
        # By default, a signal with several samples in a frame would be averaged down.
        record = wfdb.rdrecord(name, smooth_frames=False)
    except FileNotFoundError as error:
        raise EmgOrientError(
            f"Its header lists {Path(error.filename or str(error)).name}, which is missing. "
            "Put it in the same folder."
        ) from error
    described = record.sig_name, record.units, record.samps_per_frame, record.e_p_signal
    signals = [
        Signal(label or "", unit or "", record.fs * per_frame, partial(np.asarray, values))
        for label, unit, per_frame, values in zip(*described, strict=True)
    ]
    return from_signals(signals, options, account)
