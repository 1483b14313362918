"""Where the table is in a text file: its separator, header and first row."""

import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.cells import (
    SPACES,
    has_decimal_commas,
    is_clock,
    is_comment,
    is_number,
    split_lines,
    to_numbers,
)
from timeflux_emgorient.io.formats.known_layouts import Stated, read_preamble
from timeflux_emgorient.io.formats.options import MAX_COLUMNS

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
_JUDGED_LINES = 40
_UNIT = re.compile(
    r"[(\[]?([\d.,]+ ?(hz|[mµμu]?[sv])|[mµμun]?[sv]|m?secs?|(milli|micro)?(seconds?|volts?)|g|hz"
    r"|%|-+|a\.?u\.?|counts?|raw|adc|units?|text|kg|cm|n/?a|none|(deg|°|rad|m)/s.?|)[)\]]?",
    re.IGNORECASE,
)
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\b(?:s?rate|fs|sfreq))(?:\W{0,3}hz)?\W{1,6}"
    r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*(khz)?",
    re.IGNORECASE,
)

_ROW_OF_RATES = re.compile(r"^ *(\d+(?:\.\d+)?) ?(k?)Hz(?:[,;\t] *\1 ?\2Hz){3,}\W*$", re.MULTILINE)
_LIST = re.compile(r'"?[(\[]\s*((?:[-+\d.e]+, ?){3,}[-+\d.e]+)[)\]]"?')
_TOO_WIDE = (
    f"It has over {MAX_COLUMNS} columns. Give one row per sample, or --rows channels if each row "
    "is a channel."
)


@dataclass(frozen=True)
class TableLayout:
    """How a table is laid out.

    Attributes:
        start: The index of the first line after the header.
        names: One per column, with its unit if there is a row of those; empty without a header.
        wrapped: Whether each whole line is in quotes, as when a spreadsheet took it for one cell.
        printed: Whether lines hold Python's lists, or the arrow of Arduino's serial monitor.
        stated_rate: In Hz, if the lines above the table give one.
        stated: What those lines say about the columns.
    """

    separator: str
    start: int
    width: int
    names: tuple[str, ...]
    decimal_comma: bool
    wrapped: bool
    printed: bool
    stated_rate: float | None
    stated: Stated = field(default_factory=Stated)

    def rows(self, lines: Sequence[str]) -> list[list[str]]:
        """The cells of each line."""
        lines = _unwrapped(lines) if self.wrapped else lines
        return split_lines(_flattened(lines) if self.printed else lines, self.separator)


def find_layout(lines: Sequence[str]) -> TableLayout:
    """From the first lines of a file."""
    filled = [line for line in lines if re.search(r"\w", line)]
    if not filled:
        raise EmgOrientError("The file is empty.")
    later = filled[len(filled) // 2 :]
    judged = later[:: 1 + len(later) // _JUDGED_LINES]
    if max(len(line) for line in judged) > 40 * MAX_COLUMNS:
        raise EmgOrientError(_TOO_WIDE)
    wrapped = all(re.fullmatch(r'"([^"]|"")*"[;,]*', line) for line in judged)
    if wrapped:
        lines, judged = _unwrapped(lines), _unwrapped(judged)
    printed = sum(map(str.__ne__, judged, _flattened(judged))) > len(judged) / 2
    if printed:
        lines, judged = _flattened(lines), _flattened(judged)
    separator = find_separator(judged)
    sample = split_lines(judged, separator)
    numbers = statistics.median_low(sum(map(is_number, row)) for row in sample)
    if not numbers:
        raise EmgOrientError(
            "The table is empty: it has no rows of numbers. Give one row per sample."
        )
    width = Counter(len(row) for row in sample if any(map(is_number, row))).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise EmgOrientError(_TOO_WIDE)
    rows = split_lines(lines, separator)
    first = _first_data_row(rows, lines, numbers, is_number(sample[0][0]))
    whole = [row for row in sample if len(row) == width]
    start, names = _header(rows[:first], width, whole)
    decimal_comma = has_decimal_commas([cell for row in sample for cell in row])
    preamble = "\n".join(lines[: min(first, 200)])
    stated = Stated() if names else read_preamble(preamble, max(whole, key=_filled_cells))
    names = names or stated.names
    if "Timestamp" in stated.names:  # OpenBCI's version 5 wrote zeros for a header.
        time = rows[first][stated.names.index("Timestamp") :][:1]
        start += to_numbers(time, decimal_comma).tolist() == [0]
    rates = {
        float(number.replace(",", ".")) * (1000 if kilo else 1)
        for number, kilo in _STATED_RATE.findall(preamble) or _ROW_OF_RATES.findall(preamble)
    }
    rate = rates.pop() if len(rates) == 1 else None
    width = len(names) or width
    return TableLayout(
        separator, start, width, names, decimal_comma, wrapped, printed, rate, stated
    )


def find_separator(lines: Sequence[str]) -> str:
    """Of some rows of numbers."""
    return max(SEPARATORS, key=lambda it: _separator_merit(lines, it))


def _filled_cells(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _flattened(lines: Sequence[str]) -> list[str]:
    return [_LIST.sub(r"\1", line).replace(" -> ", ",") for line in lines]


def _unwrapped(lines: Sequence[str]) -> list[str]:
    return [re.sub(r'^"(.*)"[;,]*$', r"\1", line).replace('""', '"') for line in lines]


def _separator_merit(lines: Sequence[str], separator: str) -> float:
    """Many numbers, and few cells that look like several numbers run together."""

    def merit(row: list[str]) -> float:
        mixed = sum(
            bool(re.search(r"\d[,;|\s]+[-+]?\d", c)) and not (is_number(c) or is_clock(c))
            for c in row
        )
        return sum(map(is_number, row)) - 2 * mixed

    rows = split_lines(lines, separator)
    # Spaces also split names such as "gesture 1", so a real separator wins a close call.
    plain = separator != SPACES and statistics.median(map(len, rows)) > 1
    return statistics.median(map(merit, rows)) + 2.5 * plain


def _first_data_row(
    rows: list[list[str]], lines: Sequence[str], numbers: int, starts_with_number: bool
) -> int:
    for at, row in enumerate(rows):
        if sum(map(is_number, row)) <= numbers / 2 or is_comment(lines[at]):
            continue
        if starts_with_number and row[0][:1].isalpha() and any(map(_is_names, rows[at : at + 4])):
            continue  # A setting for each channel above the header, as LabVIEW writes.
        named = at > 0 and _is_names(rows[at - 1]) and len(rows[at - 1]) == len(row)
        return at + 1 if is_numbering(row) and not named else at
    raise EmgOrientError("The table is empty: it has no rows of numbers. Give one row per sample.")


def _is_names(row: list[str]) -> bool:
    return len(row) > 1 and all(cell.strip() and not is_number(cell) for cell in row)


def is_numbering(row: list[str]) -> bool:
    """Whether the row's numbers count from 0 or 1, or are a ring's angles, as in a header."""
    found = [cell.strip() for cell in row if is_number(cell)]
    counts = ([str(n + first) for n in range(len(found))] for first in (0, 1))
    angles = [f"{360 * n / len(found):g}" for n in range(len(found))]
    return len(found) >= 4 and found in (*counts, angles)


def _header(
    above: list[list[str]], width: int, sample: list[list[str]]
) -> tuple[int, tuple[str, ...]]:
    """The line after the header, and the names. Without one, the first row and no names."""
    used = max(
        (at + 1 for row in sample for at, cell in enumerate(row) if cell.strip()), default=width
    )
    units: list[str] = []
    start = len(above)
    candidates = [at for at, row in enumerate(above) if any(cell.strip() for cell in row)]
    for at in reversed(candidates[-20:]):
        cells = [cell.strip() for cell in above[at]]
        commented = is_comment(cells[0])
        cells[0] = cells[0].lstrip("#%/ ") if len(cells[0]) > 1 else cells[0]
        if cells[0] in ("#", "%") and len(cells) == width + 1:
            del cells[0]
        named = [cell for cell in cells if cell]
        if len(named) > used / 2 and sum(bool(_UNIT.fullmatch(c)) for c in named) > 0.7 * len(
            named
        ):
            units = units or cells
        elif sum(map(is_number, named)) > len(named) / 2 and not is_numbering(cells):
            continue
        elif (
            len(named) > used / 2
            and len(cells) >= used - 1
            and not (commented and len(cells) < used)
        ):
            if len(cells) < used:  # R and pandas leave the index without a name.
                cells.insert(0, "")
            elif sum(map(is_number, named)) < len(named) and len(named) > width + 2:
                continue
            pairs = zip(cells, units + [""] * len(cells), strict=False)
            names = [
                f"{name} [{unit.strip('()[]')}]" if name and unit else name for name, unit in pairs
            ]
            return start, (*names, *[""] * (width - len(names)))
        elif not commented and sum(not is_number(c) for c in named) >= 4 and len(cells) < used - 1:
            raise EmgOrientError(
                f"The header in line {at + 1} has {len(cells)} columns, but the rows have {used}. "
                "If the numbers have decimal commas, save it again with semicolons or tabs."
            )
    return start, ()
