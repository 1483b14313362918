"""From the cues of a calibration to the windows that show each gesture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.orientation.active_segments import CuedWindows, mark_performed
from timeflux_emgorient.orientation.correction import log_amplitudes

FOLLOWED = 0.85
"""A cue with its gesture in this share of its windows was followed as asked."""


class CalibrationTrial(NamedTuple):
    """What the wearer did during one cue.

    Attributes:
        features: ``(n, size)`` every window inside it.
        settled: ``(m, size)`` those that count if the cue was followed as asked.
        before: ``(0 or 1, size)`` the window that ends as the cue begins.
    """

    name: str
    features: Array
    settled: Array
    before: Array


def settled_holds(shown: Sequence[CalibrationTrial]) -> dict[str, Array]:
    """``(n, size)`` features by gesture, taking every cue to have been followed as asked."""
    names = dict.fromkeys(it.name for it in shown)
    return {name: np.concatenate([it.settled for it in shown if it.name == name]) for name in names}


def holds_shown(
    shown: Sequence[CalibrationTrial], extractor: FeatureSet, step: float
) -> dict[str, Array]:
    """``(n, size)`` features by gesture, from the part of each cue in which it was made."""
    holds = {it.name: [it.settled[:0]] for it in shown}
    cues, usable = [], []
    for it in shown:
        logs, before = (log_amplitudes(x, extractor) for x in (it.features, it.before))
        if (sound := ~np.isnan(logs).any(axis=1)).any():
            cues.append(CuedWindows.of(0, is_rest(it.name), logs[sound], before))
            usable.append(it._replace(features=it.features[sound]))
    if cues:
        marks = mark_performed(cues, np.concatenate([cue.logs for cue in cues]), step)
        for it, kept in zip(usable, marks, strict=True):
            holds[it.name].append(it.settled if kept.mean() >= FOLLOWED else it.features[kept])
    return {name: np.concatenate(parts) for name, parts in holds.items()}
