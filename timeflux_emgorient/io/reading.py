"""Reading a recording from a file, in whichever format its content shows."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.csv_reading import read_csv
from timeflux_emgorient.io.read_options import ReadOptions
from timeflux_emgorient.io.xdf import read_xdf
from timeflux_emgorient.io.xdf_file import is_xdf
from timeflux_emgorient.recording import Recording

# A test of the file's first bytes, and its reader. Whatever is left is taken for CSV.
_FORMATS = ((is_xdf, read_xdf),)
_HEAD_BYTES = 4096


def read_recording(
    path: str | PathLike[str],
    rate: float | None = None,
    *,
    stream: str | None = None,
    markers: str | None = None,
    labels: Mapping[Any, str] | None = None,
) -> Recording:
    """Read a CSV or XDF file. Whatever had to be mended is logged as a warning.

    Args:
        path: The file.
        rate: Samples a second, in place of what the file states or shows.
        stream: In XDF, the signal's name, source id or number. By default the one EMG stream.
        markers: In XDF, the stream that holds the cues. By default the one that has any.
        labels: The gesture that each marker or label stands for. ``""`` ends a label.
    """
    options = ReadOptions.checked(rate, stream, markers, labels)
    try:
        file = Path(path).expanduser()
        return next((read for fits, read in _FORMATS if fits(_head(file))), read_csv)(file, options)
    except OSError as error:
        raise EmgOrientError(f"Cannot read {path}: {error.strerror or error}.") from error
    except ValueError as error:
        raise EmgOrientError(f"Cannot read {path}: {str(error).strip()}") from error


def _head(path: Path) -> bytes:
    if not path.is_file():  # A pipe can be read only once.
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
