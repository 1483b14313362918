"""Writing a file whole or not at all, and never over a recording or a model by a mistyped name."""

import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from timeflux_emgorient.errors import EmgOrientError

RECORDING_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".xdf", ".npy", ".npz", ".mat", ".edf", ".bdf", ".hdf5", ".h5",
)  # fmt: skip


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a hopeless output path before any long work is done for it."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise EmgOrientError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise EmgOrientError(f"Cannot write {path}: there is no folder {target.parent}. Make it.")
    return target.resolve()


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` only once the block has ended well."""
    target = check_writable(path)
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise EmgOrientError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)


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
