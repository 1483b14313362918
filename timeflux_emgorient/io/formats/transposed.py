"""Matrices and tables with a row for each channel."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.cells import (
    is_clock,
    is_comment,
    is_number,
    split_lines,
    to_numbers,
)
from timeflux_emgorient.io.formats.column import COMMONEST_RINGS, USUAL_RINGS
from timeflux_emgorient.io.formats.column_names import is_emg
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.io.formats.table_layout import find_separator, is_numbering
from timeflux_emgorient.recording import MAX_CHANNELS

MOST_LINES = 300
"""A longer table has a row for each sample."""
_WIDEST_SAMPLE = MAX_CHANNELS + 2  # With a time and a label.
_WIDEST_USUAL_SAMPLE = USUAL_RINGS[-1] + 2
_JUDGED_CHARACTERS, _PIECE_CHARACTERS, _BLOCK_LINES = 4000, 1 << 16, 20_000
_GUESSED = "Each row was taken for a {}. If that is wrong, give --rows {}."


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
        at: round(sum(bool(cell.strip()) for cell in row) * len(body[at]) / len(starts[at]))
        for at, row in cells.items()
    }
    width = max((widths[at] for at, row in cells.items() if _holds_numbers(row)), default=0)
    first = next((at for at in body if widths[at] > width / 2), 0)
    rows = [cells[at] for at in body if widths[at] > width / 2]
    if not (options.rows or (width and _is_transposed(rows, width, options, account))):
        return None
    columns = (_cells(body[at], separator) for at in body if at >= first and len(cells[at]) > 1)
    return _blocks(lines[:first], zip_longest(*columns, fillvalue=""))


def _holds_numbers(row: list[str]) -> bool:
    return sum(map(is_number, row)) > sum(bool(cell.strip()) for cell in row) / 2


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
