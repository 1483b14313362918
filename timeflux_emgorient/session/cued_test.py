"""Scoring a controller's starts against cues. The definitions are in docs/console.md."""

from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple


class Answer(NamedTuple):
    """What the controller made of one cue.

    Attributes:
        first: The first gesture that started during the cue; empty if none did.
        selection_time: Seconds from the cue to the start of its gesture, if that came.
        false_starts: Every other start, during the cue and the rest before it.
    """

    gesture: str
    first: str
    selection_time: float | None
    false_starts: int


def answer_to(gesture: str, cued: int, starts: Sequence[tuple[int, str]]) -> Answer:
    """From the time of a cue, and the starts since the last one ended. Times are in nanoseconds."""
    during = [(at, name) for at, name in starts if at > cued]
    right = [round((at - cued) / 1e9, 3) for at, name in during if name == gesture][:1]
    first = during[0][1] if during else ""
    return Answer(gesture, first, right[0] if right else None, len(starts) - len(right))


def summarise_answers(answers: Sequence[Answer], gestures: Sequence[str]) -> dict[str, Any]:
    """The figures of a test, for JSON. Rates are in per cent.

    ``confusion`` has a row for each gesture cued, and a column for each that came first, with
    one more for none.
    """
    times = [it.selection_time for it in answers if it.selection_time is not None]
    pairs = [(it.gesture, it.first) for it in answers]
    return {
        "trials": len(answers),
        "completion_rate": round(100 * len(times) / len(answers), 1),
        "accuracy": round(100 * sum(cue == first for cue, first in pairs) / len(answers), 1),
        "selection_time": round(median(times), 3) if times else None,
        "false_starts": sum(it.false_starts for it in answers),
        "gestures": list(gestures),
        "confusion": [[pairs.count((cue, it)) for it in (*gestures, "")] for cue in gestures],
    }
