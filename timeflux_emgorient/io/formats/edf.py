"""A recording from EDF or BDF, labelled by its annotations."""

import statistics
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import CUE
from timeflux_emgorient.io.formats.assembly import SAMPLE_ROWS, as_columns, from_series
from timeflux_emgorient.io.formats.columns import assign_roles
from timeflux_emgorient.io.formats.cue_labels import find_cues, label_samples
from timeflux_emgorient.io.formats.labels import Labels
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.recording import Recording

BDF_START = b"\xffBIOSEMI"
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "µv": 1e-6, "nv": 1e-9}


def is_edf(head: bytes) -> bool:
    """Whether a file that starts like this is EDF or BDF."""
    return head.startswith(BDF_START) or (head.startswith(b"0       ") and b"\n" not in head[:256])


def read_edf(path: Path, options: ReadOptions, account: Account) -> Recording:
    """Read the signals that are electrodes, in the commonest of their physical units."""
    import edfio

    with path.open("rb") as file:
        wide = file.read(8) == BDF_START
    account.facts["format"] = "BDF" if wide else "EDF"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        content: Any = (edfio.read_bdf if wide else edfio.read_edf)(path, header_encoding="latin-1")
        signals, annotations = content.signals, content.annotations
        names = [signal.label for signal in signals]
        gains = _gains([signal.physical_dimension for signal in signals])
        starts = [it.data[:SAMPLE_ROWS] * gain for it, gain in zip(signals, gains, strict=True)]
        roles = assign_roles(as_columns(names, starts), options, Account())
        rates = {signals[column.number].sampling_frequency for column in roles.channels}
        if len(rates) > 1:
            raise EmgOrientError("The channels have different rates. Choose some with --channels.")
        rate = rates.pop()
        count = len(signals[roles.channels[0].number].data)
        used = {column.number for column in (*roles.channels, roles.label) if column}
        # A slower label signal is held; a signal that is not used is not kept.
        series = [
            signal.data[np.arange(count) * len(signal.data) // count] * gains[number]
            if number in used
            else np.zeros(1)
            for number, signal in enumerate(signals)
        ]
    for warning in caught:
        account.warn(str(warning.message))
    if roles.label is not None:
        at = roles.label.number
        series[at] = (series[at] / gains[at]).round()
    chosen = replace(
        options, channels=tuple(f"{c.number + 1}-{c.number + 1}" for c in roles.channels)
    )
    series = [np.broadcast_to(values, count) for values in series]
    recording = from_series(names, series, rate, chosen, account)
    if recording.labels is None and options.label_column is None and annotations:
        labels = _annotated(annotations, np.arange(count) / rate)
        recording.labels = Labels.of(labels).gestures(options, account)
        account.facts["labels"] = "from the annotations"
    return recording


def _gains(units: list[str]) -> list[float]:
    """The factors that bring every voltage to one unit."""
    volts = [_VOLTS.get(unit.lower()) for unit in units]
    usual = statistics.mode([unit for unit in volts if unit] or [1.0])
    return [unit / usual if unit else 1.0 for unit in volts]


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
