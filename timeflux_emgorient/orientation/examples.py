"""Labelled feature windows: what estimators and classifiers learn from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet


def group_means(values: Array, groups: Array, count: int) -> Array:
    """``(count, size)`` means of the rows ``(n, size)`` in each group; NaN for an empty group."""
    means = np.full((count, values.shape[1]), np.nan)
    for group in np.unique(groups):
        means[group] = values[groups == group].mean(axis=0)
    return means


@dataclass(frozen=True)
class Examples:
    """Windows that each lie inside one trial, turned to the reference position.

    Attributes:
        extractor: What made the features.
        gestures: The class names.
        features: ``(n, size)``.
        labels: ``(n,)`` indices into ``gestures``.
        trials: ``(n,)`` the trial of each window, counted from 0 over all wearings.
        wearings: ``(n,)`` the recording of each window, counted from 0.
        shares: ``(n,)`` how much of each window, up to its end, lies inside the trial. It is
            under 1 only for features with a ``focus``.
        residuals: ``(n,)`` degrees of each wearing's turn that remain, when only whole channels
            were undone.
        performed: ``(n,)`` marks the windows in which the wearer really did what the cue said.
        step: Seconds from one window of a trial to the next.
        quietest: ``(channels,)`` log amplitudes of the first wearing at its quietest.
    """

    extractor: FeatureSet
    gestures: tuple[str, ...]
    features: Array
    labels: Array
    trials: Array
    wearings: Array
    shares: Array | None = None
    residuals: Array | None = None
    performed: Array | None = None
    step: float = 0.05
    quietest: Array | None = None

    def subset(self, kept: Array) -> "Examples":
        """The windows marked in ``(n,)``. The wearings that remain are counted afresh."""
        columns = {
            name: column[kept]
            for name in ("features", "labels", "trials", "shares", "residuals", "performed")
            if (column := getattr(self, name)) is not None
        }
        wearings = np.unique(self.wearings[kept], return_inverse=True)[1]
        return replace(self, wearings=wearings, **columns)

    def narrowed(self) -> "Examples":
        """Only the windows that were ``performed``."""
        whole = self.performed is None or self.performed.all()
        return self if whole or self.performed is None else self.subset(self.performed)

    @cached_property
    def profiles(self) -> Array:
        """``(n, profile size)``."""
        return self.extractor.profile(self.features)

    @property
    def wearing_count(self) -> int:
        """Recordings that the windows came from."""
        return int(self.wearings.max()) + 1

    def wearing_means(self, values: Array) -> Array:
        """``(wearings, gestures, size)`` means of ``(n, size)``; NaN for a gesture not made."""
        classes = len(self.gestures)
        groups = self.wearings * classes + self.labels
        means = group_means(values, groups, self.wearing_count * classes)
        return means.reshape(-1, classes, values.shape[1])
