"""Gesture names: when two spellings mean the same, and which one means rest."""

import re
import unicodedata
from collections.abc import Sequence

REST = "rest"
UNKNOWN = "unknown"
"""Published in place of a gesture that cannot be trusted."""


# The first of each group is the name that the shipped model uses.
SYNONYMS = (
    (REST, "relax", "relaxed", "no motion", "no movement", "no gesture", "neutral", "idle"),
    ("fist", "hand close", "close hand", "closed hand", "hand closed", "power grip", "hand grasp"),
    ("flexion", "wrist flexion", "wave in"),
    ("extension", "wrist extension", "wave out"),
    ("radial", "radial deviation", "wrist radial deviation"),
    ("ulnar", "ulnar deviation", "wrist ulnar deviation"),
    ("pronation", "wrist pronation", "forearm pronation"),
    ("supination", "wrist supination", "forearm supination"),
    ("open", "hand open", "open hand", "fingers spread", "spread"),
)


def gesture_key(name: str) -> str:
    """A name without its case, spaces, hyphens and underscores."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"(?<=[^\W\d])-+(?=\w)|[\s_]+", "", folded)


_COMMON_NAMES = {gesture_key(name): group[0] for group in SYNONYMS for name in group}


def common_name(name: str) -> str:
    """The usual name of a well-known gesture, or else the name's key."""
    key = gesture_key(name)
    return _COMMON_NAMES.get(key, key)


def is_rest(name: str) -> bool:
    """Whether the name stands for a relaxed arm."""
    return common_name(name) == REST


def find_gesture(name: str, gestures: Sequence[str], synonyms: bool = True) -> int | None:
    """The index of the gesture spelt like ``name`` or, failing that, of one that means the same."""
    for simplify in (gesture_key, common_name) if synonyms else (gesture_key,):
        keys = [simplify(gesture) for gesture in gestures]
        if (key := simplify(name)) in keys:
            return keys.index(key)
    return None


def members_of(label: str) -> list[str]:
    """The gestures that a label such as ``flexion+fist`` makes at once; often just one."""
    members = [name.strip() for name in label.split("+")]
    return members if all(members) else [label]
