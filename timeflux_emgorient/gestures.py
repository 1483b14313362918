"""Gesture names: when two spellings mean the same, and which one means rest."""

import re
import unicodedata
from collections.abc import Sequence

REST = "rest"
UNKNOWN = "unknown"
"""Published in place of a gesture that cannot be trusted."""


def gesture_key(name: str) -> str:
    """A name without its case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_]+|(?<=\w)-+(?=\w)", "", unicodedata.normalize("NFKC", name).casefold())


def is_rest(name: str) -> bool:
    """Whether the name stands for a relaxed arm."""
    return gesture_key(name) == REST


def find_gesture(name: str, gestures: Sequence[str]) -> int | None:
    """The index of the gesture that ``name`` stands for, if there is one."""
    keys = [gesture_key(gesture) for gesture in gestures]
    key = gesture_key(name)
    return keys.index(key) if key in keys else None
