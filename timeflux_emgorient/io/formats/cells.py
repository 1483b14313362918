"""From bytes to lines of text, whichever way they were saved; then to cells, and to numbers."""

import codecs
import contextlib
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.options import Account

BLOCK_CHARACTERS = 1 << 20
MAX_LINE_CHARACTERS = 1 << 28
"""In one line, and in all of a table with a row for each channel."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
# Each code page, with what its ordinary words look like once decoded. Numbers are ASCII in all.
_CODE_PAGES = (
    ("cp932", "[ぁ-ヿ]"),
    ("cp1251", r"^(?:[^\x80-\U0010ffff]|[А-ЯЁ]?[а-яёіїє]{2,})+$"),  # noqa: RUF001
    ("gb2312", "[一-鿿]"),
    ("cp949", "[가-힣]"),
    ("gbk", "[一-鿿]"),
)
_LOOK_ALIKES = {"gb2312": "cp949", "gbk": "cp949", "cp949": "gbk"}
_FINALS, _PLAIN_FINALS = 28, (0, 1, 4, 8, 16, 17, 21)  # Of Hangul: none, k, n, l, m, p and ng.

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


def find_encoding(head: bytes) -> str:
    """From a file's first bytes. A legacy code page passes as UTF-8, to be mended by `redecode`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def line_blocks(file: BinaryIO, encoding: str) -> Iterator[list[str]]:
    """The lines of a file, with any line ending, about a megabyte at a time.

    The very last line is empty if the file ends with a line end.
    """
    wide = encoding.startswith(("utf-16", "utf-32"))
    with io.TextIOWrapper(file, encoding, "replace" if wide else "surrogateescape") as text:
        unfinished: list[str] = []
        while block := text.read(BLOCK_CHARACTERS):
            *lines, rest = block.split("\n")
            if lines:
                lines[0], unfinished = "".join([*unfinished, lines[0]]), []
                yield lines
            unfinished.append(rest)
            if len(unfinished) * BLOCK_CHARACTERS > MAX_LINE_CHARACTERS:
                raise EmgOrientError(
                    f"A line is over {MAX_LINE_CHARACTERS >> 20} MB long. Give one row per sample."
                )
        yield ["".join(unfinished)]


def redecode(texts: Iterable[str], account: Account) -> list[str]:
    """The texts, with bytes that were not UTF-8 read in the likeliest code page."""
    listed = list(texts)
    raw = {t: t.encode(errors="surrogateescape") for t in listed if _UNDECODED.search(t)}
    if not raw:
        return listed
    page = _likeliest_page(list(raw.values()))
    decoded = {text: content.decode(page, "replace") for text, content in raw.items()}
    if page == "cp1252":  # Byte by byte, in case it is one stray letter in UTF-8.
        decoded = {text: _UNDECODED.sub(_as_western, text) for text in raw}
    first, other = next(iter(raw)), _LOOK_ALIKES.get(page)
    example = f": {other} gives {raw[first].decode(other, 'replace')[:40]!r}" if other else ""
    account.warn(
        f"The text is not UTF-8. It was read as {page}, which gives {decoded[first][:40]!r}. "
        f"If that is wrong, give --encoding{example}."
    )
    return [decoded.get(text, text) for text in listed]


def _as_western(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _likeliest_page(words: list[bytes]) -> str:
    joined = b" ".join(words)
    accents, letters = len(re.findall(b"[\x80-\xff]", joined)), len(re.findall(b"[A-z]", joined))
    if accents > letters or re.search(b"[\x80-\xff]{4}", joined):
        for page, ordinary in _CODE_PAGES:
            with contextlib.suppress(UnicodeDecodeError):
                if re.search(ordinary, joined.decode(page)[:24]):
                    return "cp949" if page != "cp932" and _is_korean(joined) else page
    return "cp1252"


def _is_korean(text: bytes) -> bool:
    """Hangul takes the same bytes as the first half of the Chinese characters, and no others."""
    letters = {letter for letter in text.decode("euc_kr", "replace") if not letter.isascii()}
    if len(letters) < 2 or not all("가" <= letter <= "힣" for letter in letters):
        return False
    plain = [(ord(letter) - ord("가")) % _FINALS in _PLAIN_FINALS for letter in letters]
    return all(plain) or (len(letters) >= 5 and sum(plain) >= 0.7 * len(plain))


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
            return np.array([it or "nan" for it in cells] if "" in cells else cells, dtype=float)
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
