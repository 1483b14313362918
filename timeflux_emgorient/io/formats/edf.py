"""A recording from EDF or BDF, labelled by its annotations."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import CUE
from timeflux_emgorient.io.formats.cue_labels import find_cues, label_samples
from timeflux_emgorient.io.formats.labels import Labels
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.io.formats.signals import Signal, from_signals
from timeflux_emgorient.recording import Recording

BDF_START = b"\xffBIOSEMI"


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
