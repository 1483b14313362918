"""Which windows of a cue really show its gesture.

People start late, stop early, make a brief gesture within a long cue, or miss it altogether.
All functions take ``(n, channels)`` finite log amplitudes, a row for each window.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array

CLEAR = np.log(2.0)
"""Activity below this is too close to rest for a cue to be cut by it."""
SHARE = 0.5
"""A window belongs to a gesture from this share of the gesture's own activity."""
BRIEF_SECONDS, BRIEF_SHARE = 2.0, 0.8
"""A gesture that is over this soon is known by its peak: the way back uses the opposite muscles."""
QUIETEST = 0.05
"""Where no rest is labelled, this share of the windows stands in for it."""
LATEST = 0.6
"""The share of a cue for which the wearer may still be doing what came before."""
CLOSER, APART = 4.0, 0.1
"""A window shows what came before when it is so many times closer to that than to the cue's own
gesture, and at least so far from the latter; both in mean squared log amplitude."""
MISSED = 0.3
"""A cue that looks like rest was missed if it has under this share of its gesture's activity."""
BURST_WINDOWS = 3
"""The fewest windows that make a gesture."""
LEAST_BURST, LEAST_RISE = np.log(3.3), np.log(1.35)
"""How far some channel must rise over rest, briefly or throughout, for a gesture to exist."""


class Cue(NamedTuple):
    """The windows inside one cue.

    Attributes:
        before: ``(channels,)`` the window that ends as the cue begins, if there is one.
    """

    label: int
    is_rest: bool
    logs: Array
    before: Array | None = None

    @classmethod
    def of(cls, label: int, is_rest: bool, logs: Array, before: Array) -> "Cue":
        """With ``before`` as ``(0 or 1, channels)``, which may be NaN."""
        known = len(before) and not np.isnan(before).any()
        return cls(label, is_rest, logs, before[0] if known else None)


def resting_amplitudes(rest: Array, everything: Array) -> Array:
    """``(channels,)`` from the windows cued as rest or, without any, from the quietest of all."""
    if not len(rest):
        levels = everything.mean(axis=1)
        rest = everything[levels <= np.quantile(levels, QUIETEST)]
    levels = rest.mean(axis=1)
    # The louder half may be the end of the last gesture.
    return np.asarray(np.median(rest[levels <= np.median(levels)], axis=0))


def activity(logs: Array, resting: Array) -> Array:
    """``(n,)`` the log of the mean gain over rest, to which a few active channels are enough."""
    return np.asarray(np.log(np.exp(logs - resting).mean(axis=1)))


def plateau(activities: Array, share: float) -> float:
    """The typical activity while a cue's gesture is made, however small a part of it that is.

    It is the median of the windows that reach ``share`` of it. Searching from below finds the hold
    and not the burst that starts it.
    """
    level = CLEAR
    for _ in range(10):
        if not len(above := activities[activities > share * level]):
            return float(np.median(activities))
        level = float(np.median(above))
    return level


def still_before(logs: Array, before: Array, kept: Array) -> int:
    """How many windows at the start of a cue still show ``before``, ``(channels,)``."""
    own = logs[kept][kept.sum() // 2 :]
    if not len(own):
        return 0
    early = logs[: int(LATEST * len(logs))]
    to_own = ((early - np.median(own, axis=0)) ** 2).mean(axis=1)
    to_before = ((early - before) ** 2).mean(axis=1)
    return int(np.cumsum([0, *np.sign(to_own - CLOSER * to_before - APART)]).argmax())


def performed(logs: Array, resting: Array, before: Array | None, step: float) -> Array:
    """``(n,)`` marks the windows, ``step`` seconds apart, in which a cue's gesture is made."""
    activities = activity(logs, resting)
    kept = np.ones(len(logs), bool)
    if before is not None:
        kept[: still_before(logs, before, activities > min(CLEAR, np.median(activities)))] = False
    if (level := plateau(activities[kept], SHARE)) <= CLEAR:
        return kept
    least = SHARE * level
    if len(made := activities[kept & (activities > least)]) * step < BRIEF_SECONDS:
        least = BRIEF_SHARE * plateau(made, BRIEF_SHARE)
    return kept & (activities >= min(least, np.sort(activities[kept])[-BURST_WINDOWS:][0]))


def relaxed(logs: Array, resting: Array, plateaus: Sequence[float]) -> Array:
    """``(n,)`` marks the windows of a cue to rest that are quiet beside the gestures' activity."""
    return np.asarray(activity(logs, resting) < max(CLEAR, SHARE * float(np.median(plateaus))))


def is_still(cues: Sequence[Array], rest: Array) -> bool:
    """Whether most cues of a gesture show neither a burst nor a steady rise over ``rest``."""
    typical, upper = np.quantile(rest, [0.5, 0.75], axis=0)
    bursts = [(np.sort(logs, axis=0)[-BURST_WINDOWS:][0] - typical).max() for logs in cues]
    steady = [(np.median(logs, axis=0) - upper).max() for logs in cues]
    return bool(np.median(bursts) < LEAST_BURST and np.median(steady) < LEAST_RISE)


def mark_performed(cues: Sequence[Cue], everything: Array, step: float) -> list[Array]:
    """For each cue of one wearing, ``(n,)`` marks the windows in which it was followed.

    ``everything`` is the whole wearing, labelled or not.
    """
    resting = _resting(cues, everything)
    kept = {
        i: performed(c.logs, resting, c.before, step) for i, c in enumerate(cues) if not c.is_rest
    }
    levels = [float(np.median(activity(cues[i].logs[k], resting))) for i, k in kept.items()]
    return [
        relaxed(cue.logs, resting, levels or [np.inf]) if cue.is_rest else kept[index]
        for index, cue in enumerate(cues)
    ]


def narrow(cues: Sequence[Cue], everything: Array, step: float) -> tuple[list[Array], set[int]]:
    """`mark_performed`, less the cues that were missed; and the gestures never performed."""
    kept, resting = mark_performed(cues, everything, step), _resting(cues, everything)
    quiet = [cue.logs[marks] for cue, marks in zip(cues, kept, strict=True) if cue.is_rest]
    rest, still = np.concatenate([everything[:0], *quiet]), set()
    for label in {cue.label for cue in cues if not cue.is_rest and len(rest)}:
        own = [index for index, cue in enumerate(cues) if cue.label == label]
        levels = np.array([np.median(activity(cues[i].logs[kept[i]], resting)) for i in own])
        if is_still([cues[index].logs for index in own], rest):
            still.add(label)
        for index, weak in zip(own, levels < MISSED * np.quantile(levels, 0.75), strict=True):
            if label in still or (weak and is_still([cues[index].logs], rest)):
                kept[index][:] = False
    return kept, still


def _resting(cues: Sequence[Cue], everything: Array) -> Array:
    rest = np.concatenate([everything[:0], *(cue.logs for cue in cues if cue.is_rest)])
    return resting_amplitudes(rest, everything)
