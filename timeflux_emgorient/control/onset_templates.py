"""What the start of each gesture looks like, and what everyday activity looks like."""

import logging
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.orientation.active_segments import LEAST_RISE, resting_classes
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.reference import Reference, level_of
from timeflux_emgorient.orientation.spread import whitener
from timeflux_emgorient.parts import Fitted

LOG = logging.getLogger(__name__)

DECISION_SECONDS = 0.25
"""A movement is judged by the mean of the windows that ended within this time."""
ONSET_SECONDS, NEAR_PEAK = 1.0, 0.25
"""The peak of a trial: its windows within this time of the first, and this near the log level of
the loudest of them."""
USUAL_OVERSHOOT = 0.25
"""How far the log level of a peak lies over that of the hold, where it was not measured."""
QUIETER = np.log(2.5)
"""A rest that was never seen is taken to be at least this much below the weakest gesture."""
USUAL_PRACTICE = 3.0, 6.0
"""Repetitions and seconds of a gesture, where they were not counted."""
BACKGROUND_POSES = 48
BACKGROUND_SHARE = 0.4
"""Everyday activity matters from this share of the way from rest to the weakest peak."""


def windows_in(seconds: float, step: float) -> int:
    """How many windows, ``step`` seconds apart, make up a time; at least one."""
    return max(1, round(seconds / step))


def decision_means(profiles: Array, step: float) -> Array:
    """``(n, size)``: the mean of each of ``(n, size)`` profiles and those just before it."""
    length = windows_in(DECISION_SECONDS, step)
    padded = np.concatenate([np.repeat(profiles[:1], length - 1, axis=0), profiles])
    return np.asarray(sum(padded[at : at + len(profiles)] for at in range(length)) / length)


def practice_in(examples: Examples) -> Array:
    """``(gestures, 2)``: the trials in which each class was performed, and for how many seconds."""
    made, classes = examples.narrowed(), len(examples.gestures)
    trials = made.labels[np.unique(made.trials, return_index=True)[1]]
    counts = [np.bincount(labels, minlength=classes) for labels in (trials, made.labels)]
    return np.column_stack(counts) * [1, examples.step]


def _unseen_rest(logs: Array) -> Array:
    """No channel is louder at rest than in the gesture that uses it least."""
    least = logs.min(axis=0)
    return np.asarray(least - max(0, least.mean() + QUIETER - logs.mean(axis=1).min()))


class OnsetTemplates(Fitted):
    """What a controller knows beyond the reference. Unfitted, it guesses that from the reference.

    Attributes:
        peaks: ``(gestures, size)`` the profile as a gesture sets in.
        peak_levels: ``(gestures,)`` the log level that it then reaches.
        resting: ``(channels,)`` log amplitudes of the relaxed arm.
        background: ``(poses, size)`` typical profiles of everyday activity; often none.
        practice: ``(gestures, 2)`` the wearer's own repetitions behind each class, and the seconds
            of anyone's. The more there are, the nearer its template a true gesture lies.
    """

    stored = ("peaks", "peak_levels", "resting", "practice", "background")

    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        self.peaks, self.peak_levels = reference.means, reference.levels + USUAL_OVERSHOOT
        self.background = np.empty((0, reference.layout.size))
        self.practice = np.tile(USUAL_PRACTICE, (len(reference.means), 1))
        logs = reference.means[:, : reference.layout.channels]
        if reference.rest is not None:
            self.resting = logs[reference.rest]
        else:
            self.resting = _unseen_rest(logs)

    @property
    def rest(self) -> int | None:
        """The class that never starts: the one called rest, or one as quiet as ``resting``."""
        reference = self.reference
        if any(map(is_rest, reference.gestures)):
            return reference.rest
        quietest = int(reference.levels.argmin())
        return quietest if reference.levels[quietest] < self.resting.mean() + LEAST_RISE else None

    @property
    def active(self) -> list[int]:
        """The other classes."""
        rest = self.rest
        return [k for k in range(len(self.peaks)) if k != rest]

    def restore(self, state: Mapping[str, Array]) -> None:
        *shapes, _ = (array.shape for array in self.state().values())
        super().restore({"practice": self.practice, **state})
        *others, background = (array.shape for array in self.state().values())
        if others != shapes or background[1:] != shapes[0][1:]:
            raise ValueError("the movements do not fit the reference")

    def fit(self, examples: Examples) -> "OnsetTemplates":
        """Learn from aligned examples that still hold the whole of each cue."""
        reference = self.reference
        self.peaks, self.peak_levels = reference.means.copy(), reference.levels.copy()
        if examples.quietest is not None and not any(map(is_rest, reference.gestures)):
            self._find_rest(examples.narrowed(), examples.quietest)
        for k in self.active:
            self.peaks[k], self.peak_levels[k] = self._typical_peak(examples, k)
        self.practice = practice_in(examples)
        return self

    def fit_background(self, recordings: Sequence[Array], step: float) -> None:
        """Learn everyday activity, from the ``(n, size)`` profiles of each recording of it."""
        from scipy.cluster.vq import kmeans2

        reference, rest = self.reference, self.resting.mean()
        poses = np.concatenate([decision_means(profiles, step) for profiles in recordings])
        least = rest + BACKGROUND_SHARE * (self.peak_levels[self.active].min() - rest)
        poses = poses[level_of(poses, reference.layout) > least]  # NaN fails this too.
        if len(poses) > BACKGROUND_POSES:
            white = poses @ whitener(reference.class_covariance)[0].T
            spread_out = white[np.linspace(0, len(white) - 1, BACKGROUND_POSES).astype(int)]
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "One of the clusters is empty")
                groups = kmeans2(white, spread_out, minit="matrix")[1]
            poses = np.array([poses[groups == group].mean(axis=0) for group in np.unique(groups)])
        self.background = poses

    def keep(self, reference: Reference, classes: list[int]) -> "OnsetTemplates":
        """For a reference that has only these classes."""
        kept = OnsetTemplates(reference)
        kept.peaks, kept.peak_levels = self.peaks[classes], self.peak_levels[classes]
        kept.resting, kept.background = self.resting, self.background
        kept.practice = self.practice[classes]
        return kept

    def offsets(self) -> Array:
        """``(gestures, size + 1)``: each peak less its class mean, and then the same in level."""
        reference = self.reference
        return np.column_stack([self.peaks - reference.means, self.peak_levels - reference.levels])

    def offset_in(self, examples: Examples, k: int) -> Array:
        """A row of `offsets`, as the class ``k`` of other examples shows it."""
        peak, level = self._typical_peak(examples, k)
        held = examples.narrowed()
        mean = held.profiles[held.labels == k].mean(axis=0)
        return np.append(peak - mean, level - level_of(mean, self.reference.layout))

    def _find_rest(self, examples: Examples, quietest: Array) -> None:
        """Where no class is called rest. ``quietest`` is of the first wearing, so that decides."""
        reference, ring = self.reference, slice(self.reference.layout.channels)
        logs, first = (
            reference.means[:, ring],
            examples.wearing_means(examples.profiles)[0, :, ring],
        )
        if resting_classes(np.where(np.isnan(first), logs, first), quietest):
            k = int(reference.levels.argmin())
            self.resting = logs[k]
            LOG.warning(
                "The arm stayed at rest during %r, so it is taken for rest and never starts. If "
                "that is meant, call it 'rest'. If not, record it more firmly, and some rest too.",
                reference.gestures[k],
            )
        elif quietest.mean() < reference.levels.min() - LEAST_RISE:
            self.resting = quietest
        else:
            self.resting = _unseen_rest(logs)

    def _typical_peak(self, examples: Examples, k: int) -> tuple[Array, float]:
        own, performed, peaks = np.flatnonzero(examples.labels == k), examples.performed, []
        for rows in np.split(own, np.flatnonzero(np.diff(examples.trials[own])) + 1):
            made = np.ones(len(rows), bool) if performed is None else performed[rows]
            if made.any():
                peaks.append(self._peak(examples.profiles[rows], made, examples.step))
        profiles, levels = zip(*peaks, strict=True)
        return np.mean(profiles, axis=0), float(np.median(levels))

    def _peak(self, profiles: Array, made: Array, step: float) -> tuple[Array, float]:
        stop = int(made.argmax()) + windows_in(ONSET_SECONDS, step)
        early, layout = made[:stop], self.reference.layout
        means = decision_means(profiles[:stop], step)[early]
        levels = level_of(means, layout)
        top = float(level_of(profiles[:stop][early], layout).max())
        return means[levels > levels.max() - NEAR_PEAK].mean(axis=0), top
