"""Labels from a task's target, after Campbell et al. 2025 (context-informed incremental learning).

A wearer also hesitates, strays, overshoots, and takes one axis after the other. So a stretch is
labelled only where the target and most of the movement agree, and the target corrects the others.
Rest is never labelled: a gentle effort that the model misses would widen it.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.gestures import members_of
from timeflux_emgorient.model import AdaptationResult, Model, adapt
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.adaptation_jobs import has_moved
from timeflux_emgorient.session.reaching import Reaching

REACTION_SECONDS = 0.4
"""What is done so soon after a target appears is no answer to it."""
STRETCH_SECONDS = 0.6
MEANT = 0.3
"""A gesture was meant if it acted in this share of both halves of a stretch, and towards the
target. One that acted in less of the whole was the model's mistake."""
MOVING = 0.8
"""The share of a stretch in which something must act."""
FIRM = 0.6
"""The least strength. Learning from easing off would change what a strength of 1 means."""
LEAST_TRIALS = 2
"""A gesture or combination is learnt once it was labelled on the way to so many targets."""
LEAST_EVIDENCE, LEAST_CONTRAST = 1.0, 4.0
"""A gesture that is mistaken for two would agree with a diagonal target. So a combination counts
only once each gesture has acted for this many seconds while the other was not wanted, and if the
other joined it so many times less often then."""
MOST_SECONDS = 600.0
"""Of the latest trials are kept."""


class Moment(NamedTuple):
    """One window of a trial.

    Attributes:
        time: In nanoseconds.
        acting: The strength of each gesture that moved the point.
        wanted: The gestures that lead to the target; none where it says nothing of the intent.
    """

    time: int
    acting: Mapping[str, float]
    wanted: Sequence[str]


def label_of(stretch: Sequence[Moment]) -> str:
    """What was meant throughout some windows; empty if that is in any doubt."""
    wanted = [name for name in stretch[0].wanted if all(name in it.wanted for it in stretch)]
    moving = [max(it.acting.values()) for it in stretch if it.acting]
    if len(moving) < MOVING * len(stretch) or np.median(moving) < FIRM:
        return ""

    def share(name: str, part: Sequence[Moment]) -> float:
        return sum(name in it.acting for it in part) / len(part)

    halves = stretch[: len(stretch) // 2], stretch[len(stretch) // 2 :]
    meant = [name for name in wanted if min(share(name, it) for it in halves) >= MEANT]
    others = {name for it in stretch for name in it.acting}.difference(meant)
    return "" if any(share(name, stretch) >= MEANT for name in others) else "+".join(meant)


class TaskLesson:
    """Gathers a task's samples, and labels each trial as it ends.

    Attributes:
        saved: Whether a model has come of it, and has its step in the history.
    """

    def __init__(self, model: Model, calibration: Calibration) -> None:
        self._model, self._calibration = model, calibration
        self._trials: list[tuple[Array, Array]] = []
        self._fresh = self.saved = False
        # Windows in which a wanted gesture acted, by whether another was wanted and acted.
        self._pairs: Counter[tuple[str, str, bool, bool]] = Counter()
        self.restart()

    def restart(self) -> None:
        """Drop the trial under way."""
        self._parts: list[tuple[Array, Array]] = []
        self._moments: list[Moment] = []
        self._arrived = False

    def push(self, times: Array, samples: Array, calibration: Calibration | None) -> None:
        """Take ``(n, channels)`` samples, and how the band sits if that is known."""
        if calibration is None:
            self.restart()
            return
        if has_moved(self._calibration, calibration):
            self._calibration, self._trials = calibration, []
            self.restart()
        self._parts.append((times, samples))

    def see(self, time: int, task: Reaching, strengths: Mapping[str, float]) -> None:
        """Take a window, before the task does."""
        point, wanted = task.path[-1], []
        self._arrived |= task.is_on(point)
        if task.seconds >= REACTION_SECONDS and not self._arrived:
            wanted = [name for name, gap in task.gaps(point).items() if gap > task.margin / 2]
        acting = {name: it for name, it in strengths.items() if it > 0}
        self._moments.append(Moment(time, acting, wanted))
        for name, other in product(acting.keys() & wanted, task.ways):
            self._pairs[name, other, other in wanted, other in acting] += 1

    def end_trial(self) -> tuple[Array, Array] | None:
        """The trial's ``(n, channels)`` samples and ``(n,)`` labels, if it has any."""
        parts, moments = self._parts, self._moments
        self.restart()
        if not parts:
            return None
        times, samples = map(np.concatenate, zip(*parts, strict=True))
        labels = np.full(len(times), "", object)
        count = max(2, round(STRETCH_SECONDS / self._model.band.step))
        at = 0
        while len(stretch := moments[at : at + count + 1]) > count:
            if label := label_of(stretch[1:]):
                labels[(times > stretch[0].time) & (times <= stretch[-1].time)] = self._name(label)
            at += count if label else 1
        whole = np.isfinite(samples).all(axis=1)
        if not any(labels[whole]):
            return None
        self._trials.append((samples[whole], labels[whole]))
        while sum(len(it) for it, _ in self._trials) > MOST_SECONDS * self._model.band.rate:
            del self._trials[0]
        self._fresh = True
        return self._trials[-1]

    def take(self) -> Callable[[], AdaptationResult] | None:
        """A job on all so far, if some is new. From the first model, so nothing counts twice."""
        fresh, self._fresh = self._fresh, False
        if not fresh:
            return None
        counts = Counter(label for _, labels in self._trials for label in set(labels) if label)
        known = [it for it, count in counts.items() if count >= LEAST_TRIALS and self._is_real(it)]
        if not known:
            return None
        samples, labels = map(np.concatenate, zip(*self._trials, strict=True))
        labels[~np.isin(labels, known)] = ""
        recording = Recording(samples, self._model.band.rate, labels)
        return partial(adapt, self._model, recording, self._calibration)

    def _is_real(self, label: str) -> bool:
        """Whether the gestures of a label act together when that is wanted, and seldom else."""
        for first, second in permutations(members_of(label), 2):
            (alone, asked), (strayed, joined) = (
                [self._pairs[first, second, wanted, acted] for wanted in (False, True)]
                for acted in (False, True)
            )
            if (alone + strayed) * self._model.band.step < LEAST_EVIDENCE:
                return False
            if LEAST_CONTRAST * strayed * (asked + joined) >= joined * (alone + strayed):
                return False
        return True

    def _name(self, label: str) -> str:
        return combination_in(label, self._model.gestures) or label


def combination_in(label: str, gestures: Sequence[str]) -> str | None:
    """The name under which a combination is known, whatever the order of its gestures."""
    members = set(members_of(label))
    return next((name for name in gestures if set(members_of(name)) == members), None)
