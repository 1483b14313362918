"""From bytes to text, whichever way they were saved."""

import codecs
import contextlib
import io
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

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
