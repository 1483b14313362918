"""From lines of text to cells, and from cells to numbers."""

import csv
import math
import re
from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array

SPACES = " "
"""As a separator: any run of white space."""
_MOST_LINES_IN_A_CELL = 4

_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*([.,]\d+)?")
_GROUPED_BY_COMMAS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,4}):)?(\d{1,2}):(\d\d(?:[.,]\d+|:\d{3})?)")
# As in 10.00.05.040000, which only its fraction tells from a date.
_DOTTED_CLOCK = re.compile(r"(?<!\d)([012]?\d)([._-])([0-5]\d)\2([0-5]\d)[.,_-](\d{1,9})\s*$")
_DURATION = re.compile(r"\s*(\d+(?:\.\d+)?(?:e-\d+)?) sec\s*")  # In MATLAB's timetables.
_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|[A-Z/0]+[!?]|#{3,}[,;\t]))")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2019", "--  '", "\0\x1a\ufeff")


def split_lines(lines: Sequence[str], separator: str) -> list[list[str]]:
    """The cells of each line. A line that continues a quoted cell above it has none.

    A quote that is never closed harms only its own line.
    """
    splitter = None if separator == SPACES else separator
    rows = [line.split(splitter) for line in lines]
    continued = 0
    for at in (at for at, line in enumerate(lines) if '"' in line):
        if at < continued:
            continue
        stop, quotes = at + 1, lines[at].count('"')
        while quotes % 2 and stop < min(len(lines), at + _MOST_LINES_IN_A_CELL):
            quotes, stop = quotes + lines[stop].count('"'), stop + 1
        # An inch mark in two rows in a row is no quoted cell: that would open a cell.
        opens = re.search(rf'(^|{re.escape(separator)})\s*"', lines[at])
        continued = stop if opens and quotes % 2 == 0 else at + 1
        text = " ".join(lines[at:continued]).replace("\0", "").strip(" ")
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            continue
        rows[at:continued] = [cells] + [[] for _ in range(continued - at - 1)]
    return rows


def is_comment(line: str) -> bool:
    """Whether the line starts like a comment, and not like a spreadsheet's ``#N/A``."""
    return bool(_COMMENT.match(line))


def tidy_number(cell: str) -> str:
    """Without padding, typographic signs, and the ways in which accountants write a minus."""
    text = cell.translate(_TYPOGRAPHY).strip()
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def is_number(cell: str) -> bool:
    """Whether the cell is a number, written in any country's way."""
    text = tidy_number(cell)
    return len(text) < 64 and bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def is_clock(cell: str) -> bool:
    """Whether the cell holds a time of day, with or without a date, or a duration."""
    if _DURATION.fullmatch(cell):
        return True
    short = len(cell) < 64 and sum(map(str.isalpha, cell)) < 12
    return short and bool(_CLOCK.search(cell) or _DOTTED_CLOCK.search(cell))


def has_decimal_commas(cells: Sequence[str]) -> bool:
    """Whether any comma in a number cannot be a separator of thousands."""
    numbers = [tidy_number(cell) for cell in cells if "," in cell and is_number(cell)]
    if any(not _GROUPED_BY_COMMAS.fullmatch(number) for number in numbers):
        return True
    # Counts that swing about zero would be under a thousand now and then.
    return len(numbers) > 0.9 * sum(map(is_number, cells)) and not any("." in n for n in numbers)


def to_numbers(cells: Sequence[str], decimal_comma: bool) -> Array:
    """``(n,)`` floats; NaN for a cell that holds no number."""
    if not (decimal_comma and any("," in cell for cell in cells)):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            decimal_comma = decimal_comma and any("," in cell for cell in cells)
    marks = str.maketrans(",", ".", ". '") if decimal_comma else str.maketrans("", "", ", '")
    if decimal_comma and not any("." in cell or " " in cell for cell in cells):
        try:
            return np.array([cell.replace(",", ".") for cell in cells], dtype=float)
        except ValueError:
            pass
    return np.array([_to_number(cell, marks) for cell in cells])


def _to_number(cell: str, marks: dict[int, int | None]) -> float:
    text = tidy_number(cell)
    if _GROUPED.fullmatch(text):
        text = text.translate(marks)
    try:
        return float(text.replace(",", ".")) if is_number(text) else math.nan
    except ValueError:
        return math.nan


def to_seconds(cells: Sequence[str]) -> Array:
    """``(n,)`` seconds since midnight. Dates are not needed, so their order cannot be misread."""
    return np.array([_to_seconds(cell) for cell in cells])


def _to_seconds(cell: str) -> float:
    if it := _CLOCK.search(cell):
        seconds = float(it[3].replace(",", ".").replace(":", "."))
        return 3600 * int(it[1] or 0) + 60 * int(it[2]) + seconds
    if it := _DOTTED_CLOCK.search(cell):
        return 3600 * int(it[1]) + 60 * int(it[3]) + float(f"{it[4]}.{it[5]}")
    return float(it[1]) if (it := _DURATION.fullmatch(cell)) else math.nan
