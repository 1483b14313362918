"""From timed cue markers to a label for each sample."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.io.formats.options import fit_names, marker_key, marker_keys

Cue = tuple[float, str]
"""Seconds, and the gesture asked for; ``""`` ends the one before."""

_REACTION, _REACTION_SHARE = 0.7, 0.4  # Seconds, and at most this share of a short hold.
_SHORTEST_HOLD, _LONE_HOLD = 0.2, 3.5
_ECHO = 0.5  # Seconds within which a graph repeats a cue that it was sent.
_CALIBRATION_ENDS = ("calibrated", "calibration_failed", "calibration_cancelled")


def find_cues(markers: Iterable[tuple[float, str]], names: Mapping[str, str]) -> list[Cue]:
    """The cues among timed markers: ours, and those that ``names`` maps to a gesture."""
    cues: list[Cue] = []
    ordered = sorted(markers, key=lambda marker: marker[0])
    keys = marker_keys(text for _, text in ordered)
    names = fit_names(names, keys.values())
    for time, text in ordered:
        event = Event.from_marker(text)
        since, held = cues[-1] if cues else (-np.inf, "")
        if keys[text] in names:
            gesture = names[keys[text]]
        elif event.cue is not None:
            gesture = names.get(marker_key(event.cue), event.cue.strip())
        elif event.label == "unlabelled" or (event.label in _CALIBRATION_ENDS and is_rest(held)):
            gesture = ""
        else:
            continue
        if gesture != held or (gesture and time - since > _ECHO):
            cues.append((time, gesture))
    return cues


def label_samples(stamps: Array, cues: list[Cue]) -> Array:
    """A label for each of ``(n,)`` increasing stamps, from the settled part of each hold."""
    labels = np.full(len(stamps), "", dtype=object)
    for (start, gesture), (stop, _) in pairwise([*cues, (_last_end(cues, stamps[-1]), "")]):
        if stop - start >= _SHORTEST_HOLD:
            settled = start + min(_REACTION, _REACTION_SHARE * (stop - start))
            labels[slice(*np.searchsorted(stamps, [settled, stop]))] = gesture
    return labels


def _last_end(cues: list[Cue], end_of_signal: float) -> float:
    """When the last cue ends. Nothing says so, and the wearer may do anything afterwards."""
    start, gesture = cues[-1]
    holds = [(name, stop - at) for (at, name), (stop, _) in pairwise(cues) if name]
    same = [seconds for name, seconds in holds if name == gesture]
    others = [seconds for name, seconds in holds if not is_rest(name)]
    usual = float(np.median(same or others or [_LONE_HOLD]))
    # A closing rest means "you are done", unless it is the only rest and the file ends with it.
    if is_rest(gesture) and (same or end_of_signal - start > usual + 1):
        return start
    return start + usual
