"""Users' text, as files, streams and the terminal all take it."""

import re
import unicodedata

_CONTROLS = ("Cc", "Cs", "Zl", "Zp")
# These would reorder the rest of a line.
_DIRECTIONS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def is_plain(character: str) -> bool:
    """Whether it may stand in a line of text.

    `str.isprintable` also refuses wide spaces, the joiners within emoji, and every character that
    is newer than this Python.
    """
    return (
        unicodedata.category(character) not in _CONTROLS
        and unicodedata.bidirectional(character) not in _DIRECTIONS
    )


def expand_range(item: str) -> list[str]:
    """The numbers of a range such as ``3-10`` or ``8-1``, ends included, or else just the item."""
    if not (ends := re.fullmatch(r"([0-9]{1,4}) ?- ?([0-9]{1,4})", item)):
        return [item]
    start, stop = int(ends[1]), int(ends[2])
    step = 1 if start <= stop else -1
    return [str(number) for number in range(start, stop + step, step)]
