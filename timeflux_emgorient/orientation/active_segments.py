"""Which windows of a cue really show its gesture.

People start late, stop early, make a brief gesture within a long cue, or miss it altogether.
All functions take ``(n, channels)`` finite log amplitudes, a row for each window.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.spread import diagonal, second_moment

CLEAR = np.log(2.0)
"""Activity below this is too close to rest for a cue to be cut by it."""
SHARE = 0.5
"""A window belongs to a gesture from this share of the gesture's own activity."""
UNDER_WAY = 0.8
"""A cue that opens at this share of its greatest activity was cut from a hold."""
BRIEF_SECONDS, BRIEF_SHARE = 2.0, 0.8
"""A gesture that comes and goes this soon is known by its peak: the way back uses the opposite
muscles. A hold that fades or ends early has no such peak."""
FLICK_SHARE, FLICK_END = 0.75, 0.5
"""In a cue no longer than that, a burst that has fallen to the second share of its peak by the end
is known by the windows over the first share. Its tail would otherwise pass for a weak hold."""
LONGEST_PEAK_SECONDS = 0.5
"""A burst that is under way as its cue opens, and stays high for longer, is the end of a hold."""
QUIETEST = 0.05
"""Where no rest is labelled, this share of the windows stands in for it."""
LATEST = 0.6
"""The share of a cue for which the wearer may still be doing what came before."""
CLOSER, APART = 4.0, 0.1
"""A window shows what came before when it is so many times closer to that than to the cue's own
gesture, and at least so far from the latter; both in mean squared log amplitude."""
HELD_ON_SECONDS = 0.75
"""What came before is also known by a lull that follows at least this much of it."""
MISSED = 0.3
"""A cue that looks like rest was missed if it has under this share of its gesture's activity."""
BURST_WINDOWS = 3
"""The fewest windows that make a gesture."""
LEAST_BURST, LEAST_RISE = np.log(3.3), np.log(1.35)
"""How far some channel must rise over rest, briefly or throughout, for a gesture to exist."""
FAINT, FAINT_SHARE = np.log(1.25), 0.1
"""Rest itself wanders on single channels. So a gesture must also have this much activity, or this
share of a typical gesture's."""
TOLD_APART, FOLDS = 0.7, 5
"""Such a quiet gesture was still made if this share of windows is told from rest, in cues that are
held out. Rest under two names seldom reaches 0.6."""
FAR = np.log(3.0)
"""A class is rest, whatever its name, if it is this far below the others and no further above the
quietest windows."""
BELOW, NOWHERE_LOUDER = np.log(2.2), np.log(1.1)
"""The first is enough for one that is not `CLEAR` of those windows, and is on no channel louder
than most other classes."""


class CuedWindows(NamedTuple):
    """The windows inside one cue.

    Attributes:
        before: ``(channels,)`` the window that ends as the cue begins, if there is one.
    """

    label: int
    is_rest: bool
    logs: Array
    before: Array | None = None

    @classmethod
    def of(cls, label: int, is_rest: bool, logs: Array, before: Array) -> "CuedWindows":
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


def still_before(logs: Array, before: Array, kept: Array, step: float) -> int:
    """How many windows at the start of a cue still show ``before``, ``(channels,)``."""
    own = logs[kept][kept.sum() // 2 :]
    if not len(own):
        return 0
    early = logs[: int(LATEST * len(logs))]
    to_own = ((early - np.median(own, axis=0)) ** 2).mean(axis=1)
    to_before = ((early - before) ** 2).mean(axis=1)
    count = int(np.cumsum([0, *np.sign(to_own - CLOSER * to_before - APART)]).argmax())
    # Two gestures may be too alike for that. Then a lull between them shows the change.
    levels = early.mean(axis=1)
    lull = int(levels.argmin()) if len(levels) else 0
    if lull > max(count, HELD_ON_SECONDS / step) and kept[lull:].mean() > 0.5:
        held = min(before.mean(), np.median(levels[:lull]), np.median(own.mean(axis=1)))
        if levels[lull] < held - CLEAR and np.median(to_own[:lull] - to_before[:lull]) > 0:
            return lull
    return count


def performed(logs: Array, resting: Array, before: Array | None, step: float) -> Array:
    """``(n,)`` marks the windows, ``step`` seconds apart, in which a cue's gesture is made."""
    activities = activity(logs, resting)
    return _active(activities, _begun(logs, activities, before, step), step)


def _begun(logs: Array, activities: Array, before: Array | None, step: float) -> Array:
    """``(n,)`` marks the windows that no longer show what came before."""
    kept = np.ones(len(logs), bool)
    if before is not None:
        loud = activities > min(CLEAR, np.median(activities))
        kept[: still_before(logs, before, loud, step)] = False
    return kept


def _is_flick(activities: Array, step: float) -> bool:
    """Whether a cue is too short for a hold, and holds a clear burst that is over by its end.

    Repetitions in a row have one label and look like one cue, so each burst adds to the time.
    """
    top = activities.max()
    high = activities > FLICK_SHARE * top
    plain = high[high | (activities < FLICK_END * top)]
    bursts = np.count_nonzero(np.diff(plain.astype(int), prepend=0) > 0)
    if activities[0] > UNDER_WAY * top and high.sum() * step > LONGEST_PEAK_SECONDS * bursts:
        return False
    short = len(activities) * step < BRIEF_SECONDS * bursts
    return bool(short and top > LEAST_BURST and activities[-1] < FLICK_END * top)


def _active(activities: Array, kept: Array, step: float) -> Array:
    """``(n,)`` marks those of the ``kept`` windows that are near the gesture's own activity."""
    if _is_flick(activities, step):
        least = min(FLICK_SHARE * activities.max(), np.sort(activities)[-BURST_WINDOWS:][0])
        # What rose after the cue is its gesture, however like the last one it looks.
        rose = activities.max() - activities[0] > FAINT
        if (peak := (activities >= least) & (kept | rose)).any():
            return np.asarray(peak)
    if (level := plateau(activities[kept], SHARE)) <= CLEAR:
        return kept
    if activities[0] > UNDER_WAY * activities.max() and activities.min() > SHARE * CLEAR:
        return kept  # A hold that fades and never ends.
    least = SHARE * level
    made = activities[kept & (activities > least)]
    if len(made) * step < BRIEF_SECONDS and activities[0] <= least:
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


def differs_from_rest(cues: Sequence[Array], rests: Sequence[Array]) -> bool:
    """Whether the cues of a quiet gesture have a pattern that lasts from one to the next.

    Rest drifts, so any one cue can be told from it. A single cue must rise over it instead.
    """
    if len(cues) < 2:
        return not is_still(cues, np.concatenate(rests))
    recalls = [_held_out_recall(cues, rests)]
    if len(rests) > 1:
        recalls.append(_held_out_recall(rests, cues))
    return bool(np.mean(recalls) > TOLD_APART)


def _held_out_recall(own: Sequence[Array], others: Sequence[Array]) -> float:
    """The share of ``own`` windows that a linear discriminant, fitted without their cue, names."""
    other, folds, recalls = np.concatenate(others), min(FOLDS, len(own)), []
    for fold in range(folds):
        known = np.concatenate([logs for i, logs in enumerate(own) if i % folds != fold])
        ours, theirs = known.mean(axis=0), other.mean(axis=0)
        spread = second_moment(known - ours) + second_moment(other - theirs)
        spread += 0.1 * diagonal(spread) + 1e-9 * np.eye(len(spread))  # Counts may never change.
        weights = np.linalg.solve(spread, ours - theirs)
        sides = (np.concatenate(own[fold::folds]) - (ours + theirs) / 2) @ weights
        recalls.append(np.mean(sides > 0))
    return float(np.mean(recalls))


def resting_classes(means: Array, quietest: Array) -> list[int]:
    """Which of ``(classes, channels)`` means show a relaxed arm, the quietest first; often none.

    ``quietest`` is `resting_amplitudes` without labels. A wearer who never rests is at their
    quietest in a gesture, so that alone cannot tell.
    """
    order = np.argsort(means.mean(axis=1))
    least = means[order[0]]
    alike = np.abs(means[order] - least).max(axis=1) < LEAST_RISE
    others, own = means[order[~alike]], activity(least[None], quietest)[0]
    if not len(others) or own > FAR:
        return []
    beneath = own < CLEAR and np.median((least - others).max(axis=1)) < NOWHERE_LOUDER
    gap = np.median(others.mean(axis=1)) - least.mean()
    return order[alike].tolist() if gap > (BELOW if beneath else FAR) else []


def mark_performed(
    cues: Sequence[CuedWindows], everything: Array, step: float, guessed_rest: bool = False
) -> list[Array]:
    """For each cue of one wearing, ``(n,)`` marks the windows in which it was followed.

    ``everything`` is the whole wearing, labelled or not. Where no rest was cued, what stands in
    for it may be a weak gesture. Then, unless half of the cues show a pause, only windows that
    are all but as quiet as that are cut.
    """
    resting = _resting(cues, everything)
    activities = {i: activity(cue.logs, resting) for i, cue in enumerate(cues) if not cue.is_rest}
    begun = {i: _begun(cues[i].logs, it, cues[i].before, step) for i, it in activities.items()}
    kept = {i: _active(activities[i], marks, step) for i, marks in begun.items()}
    pauses = sum((kept[i] != marks).any() for i, marks in begun.items())
    if (guessed_rest or len(kept) == len(cues)) and 2 * pauses < len(kept):
        kept = {i: kept[i] | marks & (activities[i] > FAINT) for i, marks in begun.items()}
    levels = [float(np.median(activities[i][marks])) for i, marks in kept.items()]
    return [
        relaxed(cue.logs, resting, levels or [np.inf]) if cue.is_rest else kept[index]
        for index, cue in enumerate(cues)
    ]


def narrow(
    cues: Sequence[CuedWindows], everything: Array, step: float
) -> tuple[list[Array], set[int]]:
    """`mark_performed`, less the cues that were missed; and the gestures as quiet as rest.

    Such a gesture keeps its windows if it `differs_from_rest`. Otherwise it was never performed.
    """
    if guessed_rest := not any(cue.is_rest for cue in cues):
        cues = _with_unnamed_rest(cues, everything, step)
    kept, resting = mark_performed(cues, everything, step, guessed_rest), _resting(cues, everything)
    rests = [c.logs[k] for c, k in zip(cues, kept, strict=True) if c.is_rest and k.any()]
    if not rests:
        return kept, set()
    rest = np.concatenate(rests)
    made = {i: cue.logs[kept[i]] for i, cue in enumerate(cues) if not cue.is_rest}
    labels = {cues[index].label for index in made}
    groups = {label: [i for i in made if cues[i].label == label] for label in labels}
    quiet = _faint({label: [made[i] for i in own] for label, own in groups.items()}, rest)
    for label, own in groups.items():
        shown = [_after_letting_go(cues, index, resting) for index in own]
        if label in quiet or is_still(shown, rest):
            quiet.add(label)
            missed = [] if differs_from_rest(shown, rests) else own
        else:
            levels = {index: np.median(activity(made[index], resting)) for index in own}
            least = MISSED * np.quantile([*levels.values()], 0.75)
            missed = [i for i in own if levels[i] < least and is_still([cues[i].logs], rest)]
        for index in missed:
            kept[index][:] = False
    return kept, quiet


def _faint(made: Mapping[int, Sequence[Array]], rest: Array) -> set[int]:
    """The gestures whose cues are all but as quiet as ``rest``, beside the others."""
    typical = np.median(rest, axis=0)
    levels = {
        label: np.median([np.median(activity(logs, typical)) for logs in cues])
        for label, cues in made.items()
    }
    least = min(FAINT, FAINT_SHARE * np.median([*levels.values()] or [0]))
    return {label for label, level in levels.items() if level < least}


def _with_unnamed_rest(
    cues: Sequence[CuedWindows], everything: Array, step: float
) -> list[CuedWindows]:
    """The cues, with those of a relaxed class marked as rest. Of several, the longest is meant."""
    quietest = _resting(cues, everything)
    made: dict[int, list[Array]] = {}
    for index, cue in enumerate(cues):
        logs = _after_letting_go(cues, index, quietest)
        made.setdefault(cue.label, []).append(logs[performed(logs, quietest, None, step)])
    labels, windows = list(made), [np.concatenate(parts) for parts in made.values()]
    quiet = resting_classes(np.array([logs.mean(axis=0) for logs in windows]), quietest)
    rest = labels[max(quiet, key=lambda k: len(windows[k]))] if quiet else None
    return [cue._replace(is_rest=cue.label == rest) for cue in cues]


def _after_letting_go(cues: Sequence[CuedWindows], index: int, resting: Array) -> Array:
    """A cue's windows, less those in which another gesture still dies away into rest."""
    cue, last = cues[index], cues[max(index - 1, 0)]
    if last.is_rest or last.label == cue.label or cue.before is None:
        return cue.logs
    early = np.vstack([cue.before, cue.logs[: int(LATEST * len(cue.logs))]])
    return cue.logs[int((activity(early, resting) < CLEAR).argmax()) :]


def _resting(cues: Sequence[CuedWindows], everything: Array) -> Array:
    rest = np.concatenate([everything[:0], *(cue.logs for cue in cues if cue.is_rest)])
    return resting_amplitudes(rest, everything)
