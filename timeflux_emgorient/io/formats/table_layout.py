"""How a table lies in a file: its separator, header and first row, and which way time runs."""

import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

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
from timeflux_emgorient.io.formats.column import COMMONEST_RINGS, USUAL_RINGS
from timeflux_emgorient.io.formats.column_names import is_emg
from timeflux_emgorient.io.formats.known_layouts import Stated, read_preamble
from timeflux_emgorient.io.formats.options import MAX_COLUMNS, Account, ReadOptions
from timeflux_emgorient.recording import MAX_CHANNELS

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
_NO_NUMBERS = "The table is empty: it has no rows of numbers. Give one row per sample."
_TOO_WIDE = (
    f"It has over {MAX_COLUMNS} columns. Give one row per sample, or --rows channels if each row "
    "is a channel."
)

MOST_LINES = 300
"""A longer table has a row for each sample."""
_WIDEST_SAMPLE = MAX_CHANNELS + 2  # With a time and a label.
_WIDEST_USUAL_SAMPLE = USUAL_RINGS[-1] + 2
_JUDGED_CHARACTERS, _PIECE_CHARACTERS, _BLOCK_LINES = 4000, 1 << 16, 20_000
_GUESSED = "Each row was taken for a {}. If that is wrong, give --rows {}."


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
        raise EmgOrientError(_NO_NUMBERS)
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
    raise EmgOrientError(_NO_NUMBERS)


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


def matrix_is_transposed(shape: tuple[int, ...], options: ReadOptions, account: Account) -> bool:
    """Whether a matrix has a row for each channel. Time runs along its longer side."""
    rows, columns = shape
    if options.rows or options.samples_per_row > 1 or rows >= columns:
        return options.rows == "channels"
    if columns in USUAL_RINGS and 1 < rows not in USUAL_RINGS:
        account.warn(_GUESSED.format("sample", "channels"))
        return False
    if columns <= _WIDEST_SAMPLE:
        account.warn(_GUESSED.format("channel", "samples"))
    return True


def turned_blocks(
    lines: Sequence[str], options: ReadOptions, account: Account
) -> Iterator[list[str]] | None:
    """A whole table's lines again with a row for each sample, or None if it has that already."""
    if options.rows == "samples" or (options.rows is None and options.samples_per_row > 1):
        return None
    body = {at: line.strip("[] ") for at, line in enumerate(lines) if not is_comment(line)}
    body = {at: line for at, line in body.items() if re.search(r"\w", line)}
    if not body:
        return None
    starts = {at: line[:_JUDGED_CHARACTERS] for at, line in body.items()}
    separator = find_separator(sorted(starts.values(), key=len)[len(starts) // 2 :][:10])
    cells = {at: split_lines([start], separator)[0] for at, start in starts.items()}
    widths = {
        at: round(_filled_cells(row) * len(body[at]) / len(starts[at])) for at, row in cells.items()
    }
    width = max((widths[at] for at, row in cells.items() if _holds_numbers(row)), default=0)
    first = next((at for at in body if widths[at] > width / 2), 0)
    rows = [cells[at] for at in body if widths[at] > width / 2]
    if not (options.rows or (width and _is_transposed(rows, width, options, account))):
        return None
    columns = (_cells(body[at], separator) for at in body if at >= first and len(cells[at]) > 1)
    return _blocks(lines[:first], zip_longest(*columns, fillvalue=""))


def _holds_numbers(row: list[str]) -> bool:
    return sum(map(is_number, row)) > _filled_cells(row) / 2


def _is_transposed(
    rows: list[list[str]], width: int, options: ReadOptions, account: Account
) -> bool:
    numbered = is_numbering(rows[0][:-1])  # By pandas. The last cell may have been cut.
    top = rows[0][1:]
    if not (_holds_numbers(top) or any(map(is_clock, top))) and len(set(top)) > len(top) / 2:
        return False  # A header.
    numeric = [row for row in rows[numbered:] if _holds_numbers(row)]
    heads = [row[0] for row in numeric]
    if len(set(heads)) == len(heads) and sum(map(is_emg, heads)) > max(1, len(heads) / 2):
        return True
    count = len(numeric)
    if width > _WIDEST_SAMPLE:
        found = width > 4 * count or count in COMMONEST_RINGS
    else:
        indexed = numbered and not rows[0][0].strip()
        if options.channels or _are_samples(numeric, indexed) or count >= width - indexed:
            return False
        found = _small_is_transposed(count, width - indexed)
    if found:
        account.warn(_GUESSED.format("channel", "samples"))
    return found


def _are_samples(rows: list[list[str]], indexed: bool) -> bool:
    """Whether a column of text, or a first one that rises, shows that time runs down."""
    if not rows or any(cell.strip() and not is_number(cell) for row in rows for cell in row[1:]):
        return True
    heads = [row[indexed] for row in rows if len(row) > indexed]
    if not all(map(is_number, heads)):
        return any(map(is_clock, heads)) or len(set(heads)) < len(heads)
    values = to_numbers(heads, any("," in head for head in heads))
    return len(values) > 2 and bool((values[1:] >= values[:-1]).all() and values[-1] > values[0])


def _small_is_transposed(rows: int, columns: int) -> bool:
    """For a table that could be a ring either way round."""
    usual_across = columns <= _WIDEST_USUAL_SAMPLE or columns in (24, MAX_CHANNELS)
    if rows in COMMONEST_RINGS and not usual_across:
        return True
    if rows in COMMONEST_RINGS or rows <= _WIDEST_USUAL_SAMPLE < columns:
        raise EmgOrientError(
            f"It has {rows} rows of {columns} numbers, and nothing says which way time runs. "
            "Say with --rows whether the rows are samples or channels."
        )
    return False


def _cells(line: str, separator: str) -> Iterator[str]:
    """Piece by piece, as all the cells at once would take twenty times the line's memory."""
    start = 0
    while start < len(line):
        stop = line.find(separator, start + _PIECE_CHARACTERS)
        while (
            stop > 0 and line.count('"', start, stop) % 2 and stop < start + 2 * _PIECE_CHARACTERS
        ):
            stop = line.find(separator, stop + 1)
        stop = len(line) if stop < 0 else stop
        yield from split_lines([line[start:stop]], separator)[0]
        start = stop + 1


def _blocks(preamble: Sequence[str], rows: Iterator[tuple[str, ...]]) -> Iterator[list[str]]:
    lines = ("\t".join(row) for row in rows)
    yield [*preamble, *islice(lines, _BLOCK_LINES)]
    while block := list(islice(lines, _BLOCK_LINES)):
        yield block
    yield [""]
