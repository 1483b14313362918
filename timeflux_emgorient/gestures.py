"""Gesture names: when two spellings mean the same, and which one means rest."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from timeflux_emgorient.errors import EmgOrientError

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


def parse_axis(text: str) -> tuple[str, tuple[str | None, str | None]]:
    """The name, and the negative and positive gesture, of ``bend=flexion,extension``.

    ``grip=fist`` and ``grip=,fist`` go up only, and ``bend=flexion,`` down only.
    """
    name, _, gestures = text.partition("=")
    ends = [end.strip() or None for end in gestures.split(",")]
    if not name.strip():
        fault = "has no name"
    elif not any(ends):
        fault = "names no gesture after a '='"
    elif len(ends) > 2:
        fault = "has more than two gestures"
    else:
        return name.strip(), (ends[0] if len(ends) == 2 else None, ends[-1])
    raise EmgOrientError(
        f"The axis {text!r} {fault}. Give it as NAME=NEGATIVE,POSITIVE, as in "
        "bend=flexion,extension, or as grip=fist for one that goes one way."
    )


def parse_axes(texts: Iterable[str]) -> dict[str, tuple[str | None, str | None]]:
    """Several of `parse_axis`, as `train` takes them."""
    axes = {}
    for name, ends in map(parse_axis, texts):
        if name in axes:
            raise EmgOrientError(f"The axis {name!r} is given twice. Give each another name.")
        axes[name] = ends
    return axes
