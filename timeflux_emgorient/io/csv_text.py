"""Writing CSV that a spreadsheet opens without running any of it."""

import csv
from collections.abc import Iterable, Sequence
from typing import TextIO

import numpy as np

from timeflux_emgorient.recording import Recording

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
TARGET_PREFIX = "target:"
"""A column named ``target:force`` holds the target ``force``."""


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip("'").startswith(FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    """Undo `as_text_cell`."""
    return (
        cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS) else cell
    )


def write_rows(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows with Unix line ends."""
    csv.writer(file, lineterminator="\n").writerows(rows)


def write_recording(file: TextIO, recording: Recording) -> None:
    """Write a clean CSV: ``time``, a column per channel and target, and any ``label``."""
    header = ["time", *(f"ch{i + 1}" for i in range(recording.channels))]
    times = np.char.mod("%.6f", np.arange(len(recording.samples)) / recording.rate)
    columns = [times, *np.char.mod("%.9g", recording.samples.T)]
    for name, values in recording.targets.items():
        header.append(TARGET_PREFIX + name)
        columns.append(np.char.mod("%.9g", values))
    if recording.labels is not None:
        header.append("label")
        columns.append([as_text_cell(label) for label in recording.labels])
    write_rows(file, [header])
    write_rows(file, zip(*columns, strict=True))
