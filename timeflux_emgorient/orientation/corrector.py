"""Correction of a stream of features, under a calibration that may change as it goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array, has_nan
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.misfit import Misfit
from timeflux_emgorient.orientation.reference import Reference, level_of
from timeflux_emgorient.orientation.tracking import Watch


@dataclass(frozen=True, eq=False)
class Conditions:
    """What a classifier may want to know about corrected features.

    Attributes:
        reworn: False while the band is taken to be where it was in training.
        shifts: ``(gestures, size)`` how far the class means have moved, or None.
        unknown: ``(size, r)`` directions in which the features are a guess, or None.
        gain: The log amplitude of the calibration gestures over the same gestures in training.
        effort: The same over all gestures, and steady while the band is tracked.
        drift: ``(gestures, profile size)`` how far the reference profiles have moved, or None.
        shown: ``(gestures,)`` marks the classes that have been seen on this wearing, or None.
        trusted: False while the signal does not fit the calibration. No gesture may start then.
        leeway: How much better a movement may fit another position of the band, and still start a
            gesture; see `Rivals`.
    """

    reworn: bool = False
    shifts: Array | None = None
    unknown: Array | None = None
    gain: float = 0.0
    effort: float = 0.0
    drift: Array | None = None
    shown: Array | None = None
    trusted: bool = True
    leeway: float = math.inf

    def __deepcopy__(self, memo: Any) -> "Conditions":
        # Timeflux copies meta on fan-out, and classifiers cache their work by identity.
        return self


AS_TRAINED = Conditions()

Span = tuple[Array, Conditions]
"""``(n, size)`` corrected features, NaN for a blank window, and what holds for all of them."""


class FeatureCorrector:
    """Turns features to the reference position, and fills in broken channels.

    Args:
        reference: The model's profiles.
        target: The layout of the model's features.
        extractor: What makes the features that come in.
        calibration: None for a band that has not moved since training.
        interpolation: One of `INTERPOLATIONS`.
        tracker: A `Watch` that says whether the features can be trusted. A `Tracker` also
            replaces the calibration.

    Attributes:
        misfits: What the watch noticed in the last push. Each ``sample`` is a row of that push.
    """

    def __init__(
        self,
        reference: Reference,
        target: Layout,
        extractor: FeatureSet,
        calibration: Calibration | None,
        interpolation: str = "spline",
        tracker: Watch | None = None,
    ) -> None:
        self.reference, self._target, self._extractor = reference, target, extractor
        self._interpolation, self._watch = interpolation, tracker
        self._trust = tracker.trust if tracker else (True, math.inf)
        self.misfits: Sequence[Misfit] = ()
        self._corrections: dict[int, Correction] = {}
        self._conditions: dict[int, Conditions] = {}
        self._bits = 1 << np.arange(extractor.layout.channels, dtype=np.int64)
        self.calibration = calibration or Calibration()
        self._reworn = calibration is not None
        self._held = self._common_conditions()

    @property
    def trusted(self) -> bool:
        """False from a misfit that tracking has not put right, until it has gone."""
        return self._watch is None or self._watch.fits

    @property
    def found(self) -> bool:
        """False while tracking, begun without a calibration, is still looking for the band."""
        return self._watch is None or self._watch.found

    def push(self, features: Array) -> list[Span]:
        """Correct the next ``(n, size)`` features. The spans hold ``n`` rows between them."""
        if (watch := self._watch) is None:
            return self._correct(features)
        self.misfits, profiles = (), self._extractor.profile(features)
        if len(features) < watch.due:
            watch.push(profiles)
            return self._correct(features)
        spans, done, row = [], 0, 0
        while row < len(features):
            first, row = row, min(row + watch.due, len(features))
            calibration = watch.push(profiles[first:row])
            if (misfit := watch.take()) is not None:
                self.misfits = (*self.misfits, replace(misfit, sample=row - 1))
            if calibration is not None or watch.trust != self._trust:
                # What the watch learns from a window holds from the next one on, however chunked.
                spans += self._correct(features[done:row])
                done, self._trust = row, watch.trust
                self._adopt(calibration)
        return spans + self._correct(features[done:])

    def _adopt(self, calibration: Calibration | None) -> None:
        self._conditions.clear()
        if calibration is None:
            return
        before, self.calibration = self.calibration, calibration
        if (calibration.orientation, calibration.level) != (before.orientation, before.level):
            self._corrections.clear()
            self._reworn = True
        self._reworn |= self._watch is not None and self._watch.reworn
        self._held = self._common_conditions()

    def _correct(self, features: Array) -> list[Span]:
        if not has_nan(features):
            return [self._span(features, 0)] if len(features) else []
        gaps = np.isnan(features[:, : len(self._bits)])
        codes = np.where(gaps.all(axis=1), 0, gaps @ self._bits)
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        runs = np.split(features, starts[1:])
        return [self._span(run, int(code)) for run, code in zip(runs, codes[starts], strict=True)]

    def _span(self, features: Array, missing: int) -> Span:
        if missing not in self._conditions:
            if len(self._corrections) > 64:
                self._corrections.clear()
                self._conditions.clear()
            unknown = self._correction(missing).unknown
            trusted, leeway = self._trust
            self._conditions[missing] = replace(
                self._held, unknown=unknown, trusted=trusted, leeway=leeway
            )
        return self._corrections[missing](features), self._conditions[missing]

    def _correction(self, missing: int) -> Correction:
        if missing not in self._corrections:
            self._corrections[missing] = Correction(
                self.calibration.orientation,
                self._extractor.layout,
                self._target,
                self._interpolation,
                self.calibration.level,
                (missing & self._bits) > 0,
            )
        return self._corrections[missing]

    def _common_conditions(self) -> Conditions:
        """What holds whichever channels are missing."""
        reference, calibration = self.reference, self.calibration
        layout, logarithmic = self._extractor.profile_layout, self._extractor.logarithmic
        # Only logarithmic features have a difference in units taken off.
        left_on = 0.0 if logarithmic else calibration.level
        profiles, seconds = calibration.evidence(reference.gestures, layout)
        held = Conditions(self._reworn, effort=calibration.effort + left_on)
        if not seconds.any():
            return held
        turn = (
            self._correction(0)
            if logarithmic
            else Correction(calibration.orientation, layout, reference.layout, level=left_on)
        )
        if reference.has_learnt(turned := turn(profiles), seconds):
            # The model is of this very wearing, and must not count its evidence twice.
            return Conditions(shown=seconds > 0)
        shifts = reference.shifts(turned - reference.means, seconds)
        rises = level_of(profiles, layout) - reference.levels - calibration.level + left_on
        seen = [k for k in reference.active if seconds[k]]
        return replace(
            held,
            shifts=shifts if logarithmic else None,
            gain=float(rises[seen].mean()) if seen else 0.0,
            drift=shifts + left_on,
            shown=seconds > 0,
        )
