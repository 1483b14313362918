"""Gestures that a model treats as one class, such as two pinches that it cannot tell apart."""

from collections.abc import Mapping, Sequence

import numpy as np

from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import find_gesture, gesture_key
from timeflux_emgorient.recording import Recording

Merge = Mapping[str, Sequence[str]]
"""The labels that each merged class stands for."""


def check_merge(merge: Merge) -> None:
    """Refuse anything but named lists of two or more labels, each used once."""
    for name, labels in merge.items():
        if not (name and isinstance(labels, list | tuple) and len(labels) > 1):
            raise EmgOrientError(
                f"A merged class needs a name and two or more labels, not {labels!r}. "
                """Set it as in: --set 'merge.pinch=["index", "middle"]'"""
            )
    keys = [gesture_key(str(label)) for labels in merge.values() for label in labels]
    if len(set(keys)) < len(keys):
        raise EmgOrientError("A label is merged twice. Give each to one class only.")
    if chained := [n for n in merge if gesture_key(n) in keys and merged_name(n, merge) != n]:
        raise EmgOrientError(f"{chained[0]!r} is itself a merged class. List its labels instead.")


def merged_name(label: str, merge: Merge) -> str:
    """The class that a label belongs to."""
    for name, labels in merge.items():
        if find_gesture(label, list(map(str, labels)), synonyms=False) is not None:
            return name
    return label


def check_labels(known: Sequence[str], merge: Merge) -> None:
    """Refuse to merge labels that the data lacks, unless they have been merged already."""
    for name, labels in merge.items():
        others = [str(label) for label in labels if label != name]
        absent = [label for label in others if find_gesture(label, known, False) is None]
        if absent and not (absent == others and name in known):
            raise unknown_name("label to merge", absent[0], known)


def merged(recordings: list[Recording], merge: Merge) -> list[Recording]:
    """The recordings, labelled with their classes."""
    if not merge:
        return recordings
    known = sorted({label for recording in recordings for label, _ in recording.trials()})
    check_labels(known, merge)
    relabelled = []
    for recording in recordings:
        labels = np.full(len(recording.samples), "", object)
        for label, trial in recording.trials():
            labels[trial] = merged_name(label, merge)
        relabelled.append(recording.replace(labels=labels))
    return relabelled
