"""What a model remembers of its wearings, in a size that never grows."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.examples import Examples, group_means
from timeflux_emgorient.orientation.reference import TRIAL_NOISE
from timeflux_emgorient.orientation.spread import Spread, diagonal, second_moment

TRIALS_A_WEARING = 4
"""More trials of a gesture say little more about the next wearing, so they count as this many."""
MOST_TRIALS = 12
"""The past never counts as more. A full wearing then gets a quarter, and old ones fade."""
MOST_UNLABELLED = 0.3
"""The largest share of one wearing's ordinary use, lest guessed labels outweigh a short set-up."""
MOST_WINDOWS = 100_000
TRIAL_CAUTION = 2.0
"""A stranger's first trials vary this many times more than those of a practised wearer."""
STRANGERS_TRIALS = 1.0
"""Other people's spread round their own means is worth this many trials of the wearer's."""


@dataclass(frozen=True)
class ClassStatistics:
    """The class statistics from which the reference and the default classifier are made.

    Attributes:
        means: ``(gestures, size)``.
        within: ``(gestures, size, size)`` covariance round a wearing's own class mean.
        between: ``(gestures, size, size)`` covariance of that mean over wearings, or over people.
        trial: ``(size, size)`` covariance of a trial's mean round that of its wearing.
        trials: ``(gestures,)`` what the past is worth; 0 for a gesture known from others only.
        windows: ``()`` how many windows are behind ``within``.
    """

    means: Array
    within: Array
    between: Array
    trial: Array
    trials: Array
    windows: Array

    @classmethod
    def of(cls, examples: Examples, general: bool = False) -> "ClassStatistics":
        """From aligned examples; ``general`` if they come from other people than the wearer."""
        features, labels, classes = examples.features, examples.labels, len(examples.gestures)
        spread = Spread.of(features, examples)
        _, first, trials = np.unique(examples.trials, return_index=True, return_inverse=True)
        wearings, made = examples.wearings[first], labels[first]
        offsets = group_means(features, trials, len(first)) - spread.means[made]
        counts = np.zeros((examples.wearing_count, classes))
        np.add.at(counts, (wearings, made), 1)
        worth = np.minimum(np.minimum(counts, TRIALS_A_WEARING).sum(axis=0), MOST_TRIALS)
        trial = second_moment(offsets - spread.drifts[wearings, made])
        windows = np.array(min(len(labels), MOST_WINDOWS), float)
        return cls(
            spread.means, spread.within, spread.between, trial, worth * (not general), windows
        )

    @classmethod
    def restored(cls, state: Mapping[str, Array], means: Array) -> "ClassStatistics":
        """Undo `state`."""
        it = cls(means, *(state[field.name].astype(float) for field in fields(cls)[1:]))
        classes, size = means.shape
        cube = classes, size, size
        if [array.shape for array in it.state().values()] != [cube, cube, cube[1:], cube[:1], ()]:
            raise ValueError("the experience does not fit the reference")
        return it

    def state(self) -> dict[str, Array]:
        """What goes into the model file. The means are the reference's."""
        return {f.name: np.asarray(getattr(self, f.name), np.float32) for f in fields(self)[1:]}

    def keep(self, classes: list[int]) -> "ClassStatistics":
        """With only these classes."""
        kept = {name: getattr(self, name)[classes] for name in _BY_CLASS}
        return replace(self, **kept)

    def add(
        self, wearing: "ClassStatistics", classes: list[int]
    ) -> tuple["ClassStatistics", Array]:
        """Take in one wearing, whose gestures are ``classes``. Those beyond ours are new.

        Returns:
            The result, and ``(len(classes),)`` the share that the wearing got of each gesture.
        """
        added = max(0, max(classes) + 1 - len(self.means))
        means, within, between, trials = (
            np.concatenate([known, np.zeros((added, *known.shape[1:]))])
            for known in (getattr(self, name) for name in _BY_CLASS)
        )
        shares = np.ones(len(classes))
        for index, k in enumerate(classes):
            seen, worth = wearing.means[index], wearing.trials[index]
            if k >= len(self.means):
                means[k], between[k] = seen, self.between.mean(axis=0) * self.trials.all()
            elif not trials[k]:
                trials[k], between[k] = STRANGERS_TRIALS, 0
                means[k] = self._wearers_own(k, seen, worth)
                shares[index] = worth / (trials[k] + worth)
            else:
                share, moved = worth / (trials[k] + worth), seen - means[k]
                between[k] = (1 - share) * (between[k] + share * np.outer(moved, moved))
                means[k] += share * moved
                shares[index] = share
            within[k] += shares[index] * (wearing.within[index] - within[k])
            trials[k] = min(trials[k] + worth, MOST_TRIALS)
        windows = np.minimum(self.windows + wearing.windows, MOST_WINDOWS)
        return ClassStatistics(means, within, between, self.trial, trials, windows), shares

    def follow(
        self, wearing: "ClassStatistics", classes: list[int], kernel: Array
    ) -> tuple["ClassStatistics", Array]:
        """`add` for ordinary use, in which some known gestures are made seldom or not at all.

        Every class goes the same share of the way to where it probably lay, and all widen alike.
        Otherwise those that are used most would take ground from the others.

        Args:
            wearing: Its gestures are ``classes``.
            classes: None is new.
            kernel: ``(gestures, gestures)`` how the class means move together between wearings.
        """
        made, residuals = np.zeros(len(self.means)), np.zeros_like(self.means)
        made[classes], residuals[classes] = wearing.trials, wearing.means - self.means[classes]
        moved = kernel @ np.linalg.solve(kernel + np.diag(TRIAL_NOISE / (made + 1e-9)), residuals)
        shares = np.minimum(made / (self.trials + made), MOST_UNLABELLED)[classes]
        share, within = shares.mean(), self.within.copy()
        # One trial shows nothing of how trials differ.
        weights = shares * (wearing.trials - 1) / (TRIALS_A_WEARING - 1)
        within[classes] += weights[:, None, None] * (wearing.within - within[classes])
        between = (1 - share) * (self.between + share * second_moment(moved))
        trials = np.minimum(self.trials + made, MOST_TRIALS)
        windows = np.minimum(self.windows + wearing.windows, MOST_WINDOWS)
        means = self.means + share * moved
        return ClassStatistics(means, within, between, self.trial, trials, windows), shares

    def _wearers_own(self, k: int, seen: Array, trials: float) -> Array:
        """Believe a new wearer's mean in the ways that people differ, not in those of trials."""
        people = (self.between[k] + self.between.mean(axis=0)) / 2
        both = people + TRIAL_CAUTION / trials * self.trial
        regular = both + 1e-4 * diagonal(both + self.within[k])
        return np.asarray(self.means[k] + people @ np.linalg.solve(regular, seen - self.means[k]))


_BY_CLASS = ("means", "within", "between", "trials")
