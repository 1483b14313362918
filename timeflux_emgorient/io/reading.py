"""Reading a recording from a file, in whichever format its content shows."""

import logging
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.bids import is_signal, only_signal, read_bids
from timeflux_emgorient.io.formats.folder import read_folder
from timeflux_emgorient.io.formats.hdf5 import is_hdf5, read_hdf5
from timeflux_emgorient.io.formats.options import MAX_FILE_BYTES, Account, ReadOptions, Understood
from timeflux_emgorient.io.formats.signals import is_edf, read_edf, read_wfdb, wfdb_header
from timeflux_emgorient.io.formats.table import read_table
from timeflux_emgorient.io.formats.variables import read_mat, read_npy, read_npz
from timeflux_emgorient.io.formats.xdf import read_xdf
from timeflux_emgorient.io.formats.xdf_file import is_xdf
from timeflux_emgorient.recording import Recording

LOG = logging.getLogger(__name__)

# A test of the file's first bytes, and its reader. Whatever is left is taken for a text table.
_BINARY_FORMATS = (
    (is_xdf, read_xdf),
    (is_hdf5, read_hdf5),
    (is_edf, read_edf),
    (lambda head: head.startswith(b"\x93NUMPY"), read_npy),
    (lambda head: head.startswith(b"PK\x03\x04"), read_npz),
    (lambda head: head.startswith(b"MATLAB 5"), read_mat),
)
_HEAD_BYTES = 4096


def read_recording(
    path: str | PathLike[str],
    rate: float | None = None,
    *,
    channels: str | Iterable[str | int] | int | None = None,
    label_column: str | int | None = None,
    stream: str | None = None,
    markers: str | None = None,
    labels: Mapping[Any, str] | None = None,
    encoding: str | None = None,
    mend_nan: bool = False,
    samples_per_row: int = 1,
    rows: str | None = None,
    first_cue: float | None = None,
    target: str | Iterable[str | int] | int | None = None,
) -> Recording:
    """Read one wearing. Whatever had to be mended or guessed is logged as a warning.

    Args:
        path: A CSV, TSV, XDF, NPY, NPZ, MAT, EDF, BDF, HDF5 or WFDB file, or a folder with a file
            for each gesture. A file of EMG-BIDS is read with the tables beside it.
        rate: Samples a second, in place of what the file states or shows.
        channels: The electrodes in order round the ring: names, or numbers that count every
            column from 1, as a list or as ``"2-9"``. A single number is how many to take.
        label_column: Its name or number, or ``"none"``.
        stream: The signal, where a file has several streams, tables or variables.
        markers: The stream or table that holds the cues. By default the one that has any.
        labels: The gesture that each marker or label stands for. ``""`` ends a label.
        encoding: Of a text file that is in neither UTF-8 nor UTF-16.
        mend_nan: Accept a few samples with NaN. A table loses those rows; an array is filled;
            a target is interpolated.
        samples_per_row: How many samples each row holds, one after the other.
        rows: ``"samples"`` or ``"channels"``, where the shape does not show which.
        first_cue: Seconds into an XDF file's signal at which the first cue came, for cues on
            another clock.
        target: What was measured beside the EMG, such as a force: a column, variable, signal or XDF
            stream, or a list of them. By default, columns such as ``target:force`` and LibEMG's
            prompts; ``"none"`` reads none.
    """
    options = ReadOptions.checked(
        *(rate, channels, label_column, stream, markers, labels, encoding, mend_nan),
        samples_per_row=samples_per_row,
        rows=rows,
        first_cue=first_cue,
        target=target,
    )
    return read_logged(path, options)


def read_logged(path: str | PathLike[str], options: ReadOptions) -> Recording:
    """`read_recording`, for options that are already checked."""
    recording, account = understand(path, options)
    for warning in account.warnings:
        LOG.warning("%s: %s", path, warning)
    return recording


def understand(path: str | PathLike[str], options: ReadOptions) -> Understood:
    """The recording, and an account of how it was read."""
    try:
        return _understand(Path(path).expanduser(), options)
    except EmgOrientError as error:
        raise EmgOrientError(f"Cannot read {path}: {error}") from error


def _understand(path: Path, options: ReadOptions) -> Understood:
    account = Account()
    try:
        with np.errstate(all="ignore"):
            path = (only_signal(path) or path) if path.is_dir() else path
            if path.is_dir():
                return read_folder(path, options, account, _understand), account
            return _read_file(path, options, account), account
    except OSError as error:
        raise EmgOrientError(f"{error.strerror or error}.") from error
    except MemoryError as error:
        raise EmgOrientError("It does not fit in memory. Split it.") from error


def _read_file(path: Path, options: ReadOptions, account: Account) -> Recording:
    header = wfdb_header(path)
    path = header or path
    if path.stat().st_size > MAX_FILE_BYTES:
        raise EmgOrientError(f"It is over the limit of {MAX_FILE_BYTES >> 30} GB. Split it.")
    with path.open("rb") as file:
        head = file.peek(_HEAD_BYTES)[:_HEAD_BYTES]  # A pipe can be read only once.
        fitting = (read for fits, read in _BINARY_FORMATS if fits(head))
        read = read_wfdb if header else next(fitting, None)
        read = read_bids if read is read_edf and is_signal(path) else read
        if read is None:
            return read_table(file, head, options, account)
    try:
        return read(path, options, account)
    except EmgOrientError:
        raise
    except Exception as error:  # Each library fails in its own ways on damaged bytes.
        kind = account.facts.get("format", "")
        raise EmgOrientError(
            f"The {kind} file is damaged or cut short ({str(error)[:120]}). Use another copy."
        ) from error
