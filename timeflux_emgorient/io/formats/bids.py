"""Reading EMG-BIDS: an EDF or BDF file, and the tables beside it."""

import csv
import re
from pathlib import Path

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.orientation.calibration import Calibration

MISSING = "n/a"
DESCRIPTION = "dataset_description.json"
TASKS = {"recording": "gestures", "test": "test", "task": "targets", "background": "background"}
"""The task label under which each kind of a study's file is written."""
_SIGNAL = re.compile(r"sub-[^_]+(_[a-z]+-[^_]+)*_emg\.[eb]df")


def is_data_set(folder: Path) -> bool:
    """Whether it is the top of a BIDS data set."""
    return (folder / DESCRIPTION).is_file()


def is_signal(path: Path) -> bool:
    """Whether it is named as BIDS names an EMG recording."""
    return bool(_SIGNAL.fullmatch(path.name))


def kind_of(signal: Path) -> str:
    """Its key in `TASKS`. Any other task is a ``recording``."""
    return next((kind for kind, it in TASKS.items() if f"_task-{it}_" in signal.name), "recording")


def sessions_table(subject: Path) -> Path:
    """The file with a row for each of a subject's sessions."""
    return subject / f"{subject.name}_sessions.tsv"


def read_band_angles(subject: Path) -> dict[str, Calibration]:
    """How the band sat in each session of which that is stated."""
    path = sessions_table(subject)
    rows = read_tsv(path, "session_id") if path.exists() else []
    try:
        return {
            row["session_id"]: Calibration(float(row["band_angle"]), row["band_reversed"] == "true")
            for row in rows
            if MISSING not in (row.get("band_angle", MISSING), row.get("band_reversed", MISSING))
        }
    except ValueError as error:
        raise EmgOrientError(f"{path.name} has a band_angle that is no number.") from error


def read_tsv(path: Path, *needed: str) -> list[dict[str, str]]:
    """The rows of a BIDS table that must have these columns."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = filter(None, csv.reader(file, delimiter="\t"))
        table = [dict(zip(header, row, strict=True)) for row in rows]
    except (OSError, ValueError, csv.Error) as error:
        raise EmgOrientError(f"{path.name} is damaged, or is no table. Mend it.") from error
    if lacking := [name for name in needed if name not in header]:
        raise EmgOrientError(f"{path.name} lacks the column {lacking[0]}. Mend it.")
    return table
