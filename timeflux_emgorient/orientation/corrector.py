"""Correction of a stream of features, under a calibration that may change as it goes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array, has_nan
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.reference import Reference, level_of
from timeflux_emgorient.orientation.tracking import Tracker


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
    """

    reworn: bool = False
    shifts: Array | None = None
    unknown: Array | None = None
    gain: float = 0.0
    effort: float = 0.0
    drift: Array | None = None
    shown: Array | None = None
    trusted: bool = True

    def __deepcopy__(self, memo: Any) -> "Conditions":
        # Timeflux copies meta on fan-out, and classifiers cache their work by identity.
        return self


AS_TRAINED = Conditions()

Span = tuple[Array, Conditions]
"""``(n, size)`` corrected features, NaN for a blank window, and what holds for all of them."""


class Corrector:
    """Turns features to the reference position, and fills in broken channels.

    Args:
        reference: The model's profiles.
        target: The layout of the model's features.
        extractor: What makes the features that come in.
        calibration: None for a band that has not moved since training.
        interpolation: One of `INTERPOLATIONS`.
        tracker: If given, it watches the features and replaces the calibration.
    """

    def __init__(
        self,
        reference: Reference,
        target: Layout,
        extractor: FeatureSet,
        calibration: Calibration | None,
        interpolation: str = "spline",
        tracker: Tracker | None = None,
    ) -> None:
        self.reference, self._target, self._extractor = reference, target, extractor
        self._interpolation, self._tracker = interpolation, tracker
        self._corrections: dict[int, Correction] = {}
        self._conditions: dict[int, Conditions] = {}
        self._bits = 1 << np.arange(extractor.layout.channels, dtype=np.int64)
        self.calibration = calibration or Calibration()
        self._reworn = calibration is not None
        self._held = self._common_conditions()

    def push(self, features: Array) -> list[Span]:
        """Correct the next ``(n, size)`` features. The spans hold ``n`` rows between them."""
        if self._tracker is None:
            return self._correct(features)
        spans = []
        while len(features):
            # What the tracker learns from a window holds from the next one on, however chunked.
            part, features = features[: self._tracker.due], features[self._tracker.due :]
            spans += self._correct(part)
            if (calibration := self._tracker.push(self._extractor.profile(part))) is not None:
                self._adopt(calibration)
        return spans

    def _adopt(self, calibration: Calibration) -> None:
        if calibration.orientation != self.calibration.orientation:
            self._corrections.clear()
            self._reworn = True
        self._conditions.clear()
        self.calibration = calibration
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
            self._conditions[missing] = replace(self._held, unknown=unknown)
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
