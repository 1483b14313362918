"""A recording from a text table: CSV, TSV and their relatives."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import BinaryIO

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.assembly import assemble, check_mostly_filled, sample_rows
from timeflux_emgorient.io.formats.cells import (
    MAX_LINE_CHARACTERS,
    SPACES,
    find_encoding,
    is_clock,
    is_comment,
    is_number,
    line_blocks,
    redecode,
    to_numbers,
    to_seconds,
)
from timeflux_emgorient.io.formats.column import Column
from timeflux_emgorient.io.formats.columns import Roles, assign_roles
from timeflux_emgorient.io.formats.labels import Labels
from timeflux_emgorient.io.formats.options import Account, ReadOptions, check_size
from timeflux_emgorient.io.formats.table_layout import (
    MOST_LINES,
    SEPARATORS,
    TableLayout,
    find_layout,
    turned_blocks,
)
from timeflux_emgorient.recording import Recording

_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_JSON_LINE = re.compile(r'\s*([][{}"].*|[-+\d.eE]*,?\s*)')
_JSON_START = re.compile(r'\s*(\[\s*)*\{\s*"|\s*\[\[[^\n]*\], ?\[')
_SUMMARY = re.compile(r"\s*((grand )?total|sum|mean|average)\W*", re.IGNORECASE)
SAMPLE_ROWS = 6000
FEW_LINES, FEW_SHARE = 5, 0.03
"""So many lines, or such a share, may be broken."""
DOUBLE_PRECISION_VALUES = 1 << 23
"""A longer signal is kept in single precision, which halves its memory."""


def read_table(file: BinaryIO, head: bytes, options: ReadOptions, account: Account) -> Recording:
    """Read in one pass, so that time and memory grow linearly. ``head`` is the file's start."""
    encoding = options.encoding or find_encoding(head)
    _check_is_table(head, encoding)
    blocks = line_blocks(file, "utf-8-sig" if encoding == "utf-8" else encoding)
    first, following = _first_lines(blocks)
    turned = (
        None if following or len(first) > MOST_LINES else turned_blocks(first, options, account)
    )
    if turned is not None:
        blocks = turned
        first, following = _first_lines(blocks)
    elif options.rows == "channels":
        raise EmgOrientError(
            f"With --rows channels a table may have {MOST_LINES} lines and "
            f"{MAX_LINE_CHARACTERS >> 20} MB. Leave the option out, or save it as NPY."
        )
    layout = find_layout(first)
    marks = ", with decimal commas" if layout.decimal_comma else ""
    shape = "a row for each channel" if turned else f"separated by {SEPARATORS[layout.separator]}"
    account.facts["format"] = f"text in {encoding}, {shape}{marks}"
    body = first[layout.start :]
    columns = _columns(layout, body[:SAMPLE_ROWS], account)
    reader = _RowReader(layout, columns, assign_roles(columns, options, account, layout.stated))
    for lines in filter(None, chain([body, following], blocks)):
        reader.read(lines)
    return reader.finish(options, account)


def _check_is_table(head: bytes, encoding: str) -> None:
    if head.startswith(b"\x1f\x8b"):
        raise EmgOrientError("It is compressed with gzip. Unpack it.")
    wide = encoding.startswith(("utf-16", "utf-32"))
    if not wide and len(re.findall(b"[\0-\x08]", head)) > 10 + len(head) / 12:
        raise EmgOrientError(
            "It is not text, nor XDF, NPY, NPZ, MAT, EDF, BDF, HDF5, or WFDB beside its header."
        )
    text = head.decode(encoding, "replace")
    if _JSON_START.match(text) and all(map(_JSON_LINE.fullmatch, text.splitlines())):
        raise EmgOrientError(
            "It is JSON, which has no common layout for signals. Save the samples as CSV or NPY."
        )
    if re.match(r"\s*<(\?xml|!doctype|html)", text, re.IGNORECASE):
        raise EmgOrientError("It is a web page or XML. Download the raw file, or save it as CSV.")
    if text.startswith("version https://git-lfs"):
        raise EmgOrientError("It is only Git LFS's pointer to the file. Run: git lfs pull")


def _first_lines(blocks: Iterator[list[str]]) -> tuple[list[str], list[str]]:
    """Enough lines to judge by, and the block after them; none if that was the whole file."""
    first = next(blocks)
    for block in blocks:
        enough = len(first) > MOST_LINES and len(block) > 1  # A small file's last line counts too.
        if enough or sum(map(len, first)) > MAX_LINE_CHARACTERS:
            return first, block
        first += block
        if len(first) > 2 * MOST_LINES:
            return first, next(blocks, [])
    return first, []


def _columns(layout: TableLayout, lines: Sequence[str], account: Account) -> list[Column]:
    rows = [
        row
        for row in layout.rows(lines)
        if len(row) >= layout.width - 1 and any(map(is_number, row))
    ]
    usual = max({len(row) for row in rows}, key=[len(row) for row in rows].count, default=0)
    rows = [
        row + [""] * layout.width for row in rows if len(row) == usual or layout.separator == SPACES
    ]
    if not rows:
        raise EmgOrientError(
            f"No row of numbers has the {layout.width} columns of the header. Check both."
        )
    names = redecode(layout.names, account) or [""] * layout.width
    columns = []
    for number, name in enumerate(names):
        cells = [row[number] for row in rows]
        filled = [cell for cell in cells if cell.strip()]
        judged = filled[:: 1 + len(filled) // 200]
        if not filled:
            kind = "empty"
        elif sum(
            is_number(c) or bool(_NOT_FINITE.fullmatch(c.strip())) for c in judged
        ) > 0.6 * len(judged):
            kind = "number"
        else:
            kind = "clock" if sum(map(is_clock, judged)) > 0.6 * len(judged) else "text"
        columns.append(Column(number, name, kind, _parse(cells, kind, layout)))
    return columns


def _parse(cells: Sequence[str], kind: str, layout: TableLayout) -> Array:
    if kind in ("text", "empty"):
        return np.array(cells, dtype=object)
    return to_seconds(cells) if kind == "clock" else to_numbers(cells, layout.decimal_comma)


class _RowReader:
    """Keeps the chosen columns of every sound row, and counts the others."""

    def __init__(self, layout: TableLayout, columns: list[Column], roles: Roles) -> None:
        self._layout, self._roles = layout, roles
        # A row may leave off empty cells at its end, unless that could hide a missing number.
        self._least = 1 + max(column.number for column in columns if column.kind == "number")
        self._line = layout.start
        self._alongside, self._apart = _other_columns(columns, roles)
        self._has_empty_cells = False
        self._starts_with_number = columns[0].kind in ("number", "clock")
        self._samples: list[Array] = []
        self._times: list[Array] = []
        self._targets: dict[str, list[Array]] = {name: [] for name in roles.targets}
        self._codes: list[Array] = []
        self._names: dict[str, int] = {}
        self._count = self._broken = 0
        self._examples: list[int] = []
        self._ends_open = False
        self._first_nan: int | None = None

    def finish(self, options: ReadOptions, account: Account) -> Recording:
        if self._first_nan and not options.mend_nan:
            raise EmgOrientError(
                f"A channel is NaN or infinite, first in line {self._first_nan}. Mend it, or give "
                "--mend-nan to leave such lines out."
            )
        if self._broken:
            where = ", ".join(map(str, self._examples)) + (", ..." if self._broken > 5 else "")
            found = f"{self._broken} broken line{'s' * (self._broken > 1)} (line {where})"
            if self._broken > max(FEW_LINES, FEW_SHARE * self._count) or not self._count:
                raise EmgOrientError(
                    f"It has {found} beside {self._count} sound ones: the wrong number of columns, "
                    "NaN, or text in a channel. Mend them, or choose other columns with --channels."
                )
            account.warn(
                f"Left out {found}: the wrong number of columns, NaN, or text in a channel."
            )
        if not self._count:
            raise EmgOrientError("It has no rows of numbers. Give one row per sample.")
        labels = None
        if self._roles.label is not None:
            labels = Labels(redecode(self._names, account), _joined(self._codes))
            if self._ends_open:
                labels.mend_last()
        times = _joined(self._times) if self._roles.time is not None else None
        samples, stated = _joined(self._samples), self._layout.stated_rate
        targets = {name: _joined(blocks) for name, blocks in self._targets.items()}
        if self._has_empty_cells:
            kept = sample_rows(samples, times, account)
            samples, times = samples[kept], None if times is None else times[kept]
            labels = labels and Labels(labels.names, labels.codes[kept])
            targets = {name: values[kept] for name, values in targets.items()}
            check_mostly_filled(samples, self._roles.channels, options)
        return assemble(samples, self._roles, times, labels, stated, options, account, targets)

    def read(self, lines: list[str]) -> None:
        layout, roles = self._layout, self._roles
        rows, places = layout.rows(lines), np.arange(len(lines))
        rows = [row if len(row) == layout.width else self._reshaped(row) for row in rows]
        cells = list(zip(*rows, strict=True))
        samples = np.empty((len(rows), len(roles.channels)))
        for channel, column in enumerate(roles.channels):
            samples[:, channel] = to_numbers(cells[column.number], layout.decimal_comma)
        sound = (np.abs(samples) < np.finfo(np.float32).max).all(axis=1)
        sound[[at for at, line in enumerate(lines) if line[:1] in "#%" and is_comment(line)]] = (
            False
        )
        if self._starts_with_number:  # A spreadsheet's sums below the table are no sample.
            sound[[at for at in places[-5:] if _SUMMARY.fullmatch(rows[at][0])]] = False
        self._count += int(sound.sum())
        for at in places[~sound]:
            if self._is_lost_sample(lines[at], rows[at], samples[at]):
                sound[at] = self._has_empty_cells = True
            else:
                self._note_if_broken(lines[at], rows[at], int(at))
        check_size(values := self._count * len(roles.channels))
        if values > DOUBLE_PRECISION_VALUES:
            self._samples = [block.astype(np.float32, copy=False) for block in self._samples]
            samples = samples.astype(np.float32)
        self._samples.append(samples[sound])
        if roles.time is not None:
            self._times.append(_parse(cells[roles.time.number], roles.time.kind, layout)[sound])
        for name, column in roles.targets.items():
            self._targets[name].append(_parse(cells[column.number], "number", layout)[sound])
        if roles.label is not None:
            names = self._names
            codes = [names.setdefault(cell, len(names)) for cell in cells[roles.label.number]]
            self._codes.append(np.array(codes, np.int32)[sound])
        self._line += len(lines)
        self._ends_open = bool(lines[-1])

    def _reshaped(self, row: list[str]) -> list[str]:
        """The row at the table's width, or one without numbers if it cannot be."""
        width, label = self._layout.width, self._roles.label
        if self._least <= len(row) and not any(cell.strip() for cell in row[width:]):
            return (row + [""] * width)[:width]
        spaced = self._layout.separator == SPACES and label and label.number == width - 1
        if spaced and len(row) > width and not is_number(row[width - 1]):
            return [*row[: width - 1], " ".join(row[width - 1 :])]
        return ["?"] * width

    def _is_lost_sample(self, line: str, row: list[str], values: Array) -> bool:
        """Whether the row lacks nothing but electrodes' values, and is no other sensor's."""
        ours = [row[column.number].strip() for column in self._roles.channels]
        held = np.count_nonzero(np.abs(values) < np.finfo(np.float32).max)
        if held != sum(map(bool, ours)) or is_comment(line) or _SUMMARY.fullmatch(row[0]):
            return False
        if held:
            return True
        alongside = any(is_number(row[at]) or is_clock(row[at]) for at in self._alongside)
        return alongside and not any(row[at].strip() for at in self._apart)

    def _note_if_broken(self, line: str, row: list[str], at: int) -> None:
        """Empty rows, comments, and rows that only other sensors still fill, are not broken."""
        ours = [row[column.number].strip() for column in self._roles.channels]
        if self._first_nan is None and any(_NOT_FINITE.fullmatch(cell) for cell in ours):
            self._first_nan = self._line + at + 1
        if any(ours) and re.search(r"\d", line) and not is_comment(line):
            self._broken += 1
            self._examples = [*self._examples, self._line + at + 1][:5]


def _other_columns(columns: list[Column], roles: Roles) -> tuple[list[int], list[int]]:
    """The columns of numbers that are filled along with the electrodes, and those that are not."""
    ours = np.isfinite(roles.channels[0].values.astype(float))
    taken = {column.number for column in roles.channels}
    shares = {
        column.number: np.isfinite(column.values[ours]).mean()
        for column in columns
        if column.kind in ("number", "clock") and column.number not in taken and ours.any()
    }
    return [at for at in shares if shares[at] > 0.5], [at for at in shares if shares[at] <= 0.5]


def _joined(blocks: list[Array]) -> Array:
    """Concatenate, freeing each block as it is copied."""
    whole = np.empty((sum(map(len, blocks)), *blocks[-1].shape[1:]), blocks[-1].dtype)
    stop = len(whole)
    while blocks:
        block = blocks.pop()
        whole[stop - len(block) : stop], stop = block, stop - len(block)
    return whole
