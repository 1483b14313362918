"""Keeping a mistyped output name from destroying a recording or a model."""

import zipfile
from os import PathLike
from pathlib import Path

from timeflux_emgorient.atomic import check_writable
from timeflux_emgorient.errors import EmgOrientError

RECORDING_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".xdf", ".npy", ".npz", ".mat", ".edf", ".bdf", ".hdf5", ".h5",
)  # fmt: skip


def check_model_output(path: str | PathLike[str]) -> Path:
    """Refuse to save a model over a recording, as ``train -o *.csv`` would."""
    return _check_not_recording(path, "Name the model, as in: -o me.emgmodel")


def check_calibration_output(path: str | PathLike[str]) -> Path:
    """Refuse to save a calibration over a recording or a model."""
    remedy = "Name the calibration, as in: today.json"
    target = _check_not_recording(path, remedy)
    if target.is_file() and zipfile.is_zipfile(target):
        raise EmgOrientError(
            f"{target.name} looks like a model, and will not be overwritten. {remedy}"
        )
    return target


def _check_not_recording(path: str | PathLike[str], remedy: str) -> Path:
    target = check_writable(path)
    if target.exists() and target.suffix.lower() in RECORDING_SUFFIXES:
        raise EmgOrientError(
            f"{target.name} looks like a recording, and will not be overwritten. {remedy}"
        )
    return target
