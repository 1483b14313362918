"""Feature extraction and correction as scikit-learn transformers, for anyone's ``Pipeline``."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.pipeline import Pipeline

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.amplitudes import MeanAbsoluteValue
from timeflux_emgorient.dsp.features import FEATURE_SETS, MIN_RAW_RATE, FeatureSet
from timeflux_emgorient.errors import EmgOrientError, check_count, check_flag, unknown_name
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction, fill_missing
from timeflux_emgorient.orientation.cued import calibrate_cued
from timeflux_emgorient.orientation.estimators import ProfileMatch
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.free import calibrate_free
from timeflux_emgorient.orientation.gesture_choice import choose_from_reference
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import Orientation
from timeflux_emgorient.orientation.signal_correction import (
    as_rings,
    check_order,
    correct_features,
    correct_windows,
)
from timeflux_emgorient.recording import MAX_CHANNELS, MIN_CHANNELS, as_samples, check_ring_size

LOG = logging.getLogger(__name__)

__all__ = ["RingCorrector", "WindowCorrector", "WindowFeatures", "calibrate"]


ANY_BAND = 1000, 250
"""A rate and a window length, where only the order of a feature set's columns matters."""

STEP = 0.05
"""Seconds from one window to the next. Bare windows do not say, and this is the usual step."""
LEAST_WINDOWS = 3
"""A label with fewer has no spread to measure, and may be the target of a regression."""


class _Stateless(TransformerMixin, BaseEstimator):
    # For pipelines that were stored before there were such parameters.
    channels_first, amplitude = False, 0

    def fit(self, X: ArrayLike, y: Any = None) -> Any:
        """Nothing is learnt."""
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True


class WindowFeatures(_Stateless):
    """Windows ``(n, samples, channels)``, as Timeflux stacks them, to features ``(n, size)``.

    Args:
        features: A feature set by name, ``{"kind": name, parameter: value}``, or a list of
            functions, before whose columns comes each channel's mean absolute value.
        rate: Samples a second.
        channels_first: The windows are ``(n, channels, samples)``, as in LibEMG and MNE.
    """

    def __init__(
        self, features: Any = "log-covariance", rate: float = 200, channels_first: bool = False
    ) -> None:
        self.features, self.rate, self.channels_first = features, rate, channels_first

    def transform(self, X: ArrayLike) -> Array:
        """The features of each window."""
        windows = _windows(X, self.channels_first)
        _, channels, length = windows.shape
        return _extractor(self.features, channels, self.rate, length).extract(windows)


class _Corrector(_Stateless, ABC):
    """Learns the reference position from the labelled data that its pipeline is fitted on."""

    angle: float
    reversed: bool
    reference_: Reference | None = None

    @abstractmethod
    def _read(self, X: ArrayLike) -> tuple[FeatureSet, Array]:
        """The ``(n, size)`` features that show how the band sits, and what makes such features."""

    @abstractmethod
    def _turn(self, X: ArrayLike, orientation: Orientation) -> Array: ...

    def fit(self, X: ArrayLike, y: Any = None) -> Any:
        """Learn what each gesture in ``y`` looks like in the reference position."""
        self.reference_ = None if y is None else reference_of(*self._read(X), np.asarray(y))
        return self

    def fit_transform(self, X: ArrayLike, y: Any = None, **_: Any) -> Array:
        """`fit`, then `transform`. Labelled data sets the reference position, and is not turned."""
        self.fit(X, y)
        if y is None:
            return self.transform(X)
        if Calibration(self.angle, self.reversed).orientation != Orientation():
            LOG.warning(
                "The training data is taken to be in the reference position. The angle and the "
                "reversal that are set apply only to what comes after fit."
            )
        return self._turn(X, Orientation())

    def transform(self, X: ArrayLike) -> Array:
        """The data as if the band were in the reference position."""
        return self._turn(X, Calibration(self.angle, self.reversed).orientation)

    def calibrate(self, X: ArrayLike, y: ArrayLike | None = None) -> Calibration:
        """Find how the band sits, and set ``angle`` and ``reversed``.

        Args:
            X: Uncorrected data of the new wearing, as for `transform`.
            y: Labels as in `fit`, of two gestures or more. Without them, ``X`` is free movement
                in the order of time.

        Raises:
            CalibrationError: With a reason that the wearer can act on. Nothing is set.
        """
        if self.reference_ is None:
            raise EmgOrientError(
                "There is nothing to calibrate against. First call fit with data in the reference "
                "position, and the labels of two or more gestures with a few windows each."
            )
        labels = None if y is None else np.asarray(y)
        found = calibrate_windows(self.reference_, *self._read(X), labels)
        self.angle, self.reversed = found.angle, found.reversed
        return found


class RingCorrector(_Corrector):
    """Features ``(n, size)`` as if the band were in the reference position.

    Fit in that position, then `calibrate`, or ``set_params`` from a calibration.

    Args:
        angle: As in `Calibration`.
        reversed: As in `Calibration`.
        channels: Electrodes round the ring.
        order: Of your own per-channel features: ``by_feature`` or ``by_channel``.
        features: Or the feature set of the `WindowFeatures` that made them.
        amplitude: Which of your own features, from 0, is an amplitude such as MAV or RMS.
    """

    def __init__(
        self,
        angle: float = 0.0,
        reversed: bool = False,
        channels: int = 8,
        order: str = "by_feature",
        features: Any = None,
        amplitude: int = 0,
    ) -> None:
        self.angle, self.reversed, self.channels = angle, reversed, channels
        self.order, self.features, self.amplitude = order, features, amplitude

    def fit(self, X: ArrayLike, y: Any = None) -> Any:
        """As for any corrector; columns that plainly have the other ``order`` are refused."""
        if self.features is None:
            check_order(*self._columns(X), self.order)
        return super().fit(X, y)

    def calibrate(self, X: ArrayLike, y: ArrayLike | None = None) -> Calibration:
        """As for any corrector, from the feature that ``amplitude`` names."""
        if self.features is None and (self._read(X)[1] < 0).any():
            raise EmgOrientError(
                f"Feature {self.amplitude} has negative values, so it is not an amplitude. Set "
                "'amplitude' to the index of one, and put any scaler after the corrector."
            )
        return super().calibrate(X, y)

    def _read(self, X: ArrayLike) -> tuple[FeatureSet, Array]:
        values, channels = self._columns(X)
        if self.features is not None:
            return self._feature_set(values, channels), values
        rings = as_rings(values, channels, self.order)
        row = check_count("amplitude", self.amplitude, 0, rings.shape[1] - 1)
        return MeanAbsoluteValue(channels, *ANY_BAND), rings[:, row]

    def _turn(self, X: ArrayLike, orientation: Orientation) -> Array:
        values, channels = self._columns(X)
        if self.features is None:
            return correct_features(values, orientation, channels, self.order)
        layout = self._feature_set(values, channels).layout
        return Correction(orientation, layout, layout)(values)

    def _columns(self, X: ArrayLike) -> tuple[Array, int]:
        if np.ndim(X) == 3:
            raise EmgOrientError(
                f"RingCorrector takes features (n, size), not windows {np.shape(X)}. Put it after "
                "the features, or use WindowCorrector."
            )
        return as_samples(X), check_count("channels", self.channels)

    def _feature_set(self, values: Array, channels: int) -> FeatureSet:
        extractor = _extractor(self.features, channels, *ANY_BAND)
        if values.shape[1] != extractor.layout.size:
            raise EmgOrientError(
                f"There are {values.shape[1]} columns, but those features of {channels} channels "
                f"have {extractor.layout.size}. Check 'channels' and 'features'."
            )
        return extractor


class WindowCorrector(_Corrector):
    """Raw windows ``(n, samples, channels)`` as if the band were in the reference position.

    It goes at the front of a pipeline, which may then compute any features.

    Args:
        angle: As in `Calibration`.
        reversed: As in `Calibration`.
        rate: Samples a second.
        channels_first: The windows are ``(n, channels, samples)``, and leave in that shape.
    """

    def __init__(
        self,
        angle: float = 0.0,
        reversed: bool = False,
        rate: float = 200,
        channels_first: bool = False,
    ) -> None:
        self.angle, self.reversed = angle, reversed
        self.rate, self.channels_first = rate, channels_first

    def _read(self, X: ArrayLike) -> tuple[FeatureSet, Array]:
        windows, kind = _windows(X, self.channels_first), "mav"
        if self.rate >= MIN_RAW_RATE:
            windows, kind = windows - windows.mean(axis=2, keepdims=True), "log-covariance"
        extractor = _extractor(kind, windows.shape[1], self.rate, windows.shape[2])
        return extractor, extractor.extract(windows)

    def _turn(self, X: ArrayLike, orientation: Orientation) -> Array:
        windows = _windows(X, self.channels_first)
        if self.rate >= MIN_RAW_RATE:
            turned = correct_windows(windows, orientation)
        else:  # Each sample is an amplitude already.
            n, channels, length = windows.shape
            flat = windows.reshape(n, channels * length)
            turned = correct_features(flat, orientation, channels, "by_channel")
            turned = turned.reshape(windows.shape)
        return (
            turned if check_flag("channels_first", self.channels_first) else turned.swapaxes(1, 2)
        )


def calibrate(pipeline: Pipeline, X: ArrayLike, y: ArrayLike | None = None) -> Calibration:
    """Calibrate the corrector in a fitted pipeline, from data as ``pipeline.predict`` takes it."""
    steps = [step for _, step in pipeline.steps] if isinstance(pipeline, Pipeline) else []
    for index, step in enumerate(steps):
        if isinstance(step, _Corrector):
            for earlier in steps[:index]:
                X = X if earlier in (None, "passthrough") else earlier.transform(X)
            return step.calibrate(X, y)
    raise EmgOrientError("Give a Pipeline with a WindowCorrector or a RingCorrector as a step.")


def _windows(X: ArrayLike, channels_first: bool) -> Array:
    """``(n, channels, samples)``."""
    given, first = np.asarray(X, dtype=float), check_flag("channels_first", channels_first)
    shapes = "(n, samples, channels)", "(n, channels, samples)"
    if given.ndim != 3:
        raise EmgOrientError(f"Windows must have the shape {shapes[first]}, not {given.shape}.")
    windows = given if first else given.swapaxes(1, 2)
    ring = range(MIN_CHANNELS, MAX_CHANNELS + 1)
    if windows.shape[1] not in ring and windows.shape[2] in ring:
        raise EmgOrientError(
            f"Windows must have the shape {shapes[first]}, but {given.shape} looks like "
            f"{shapes[not first]}{'' if first else ', as in LibEMG'}. "
            f"Set channels_first={not first}, or transpose them."
        )
    check_ring_size(windows.shape[1])
    return windows


def _extractor(features: Any, channels: int, rate: float, length: int) -> FeatureSet:
    check_ring_size(channels)
    choice = features if isinstance(features, Mapping) else {"kind": features}
    extractor: FeatureSet = FEATURE_SETS.build(choice, channels, rate, length)
    return extractor


def reference_of(extractor: FeatureSet, features: Array, labels: Array) -> Reference | None:
    """From one wearing's ``(n, size)`` features; None unless the labels name two gestures."""
    _check_lengths(features, labels)
    if labels.ndim != 1:
        return None
    features = fill_missing(features, extractor.layout)
    usable = np.isfinite(features).all(axis=1) & (extractor.amplitude(features) >= 0).all(axis=1)
    names, counts = np.unique(labels[usable].astype(str), return_counts=True)
    names = names[(counts >= LEAST_WINDOWS) & (names != "")]
    usable &= np.isin(labels.astype(str), names)
    if len(names) < 2 or not features[usable].std(axis=0).any():
        return None
    gestures, classes = tuple(names.tolist()), np.searchsorted(names, labels[usable].astype(str))
    trials = np.cumsum(np.diff(classes, prepend=classes[0]) != 0)
    examples = Examples(extractor, gestures, features[usable], classes, trials, 0 * classes)
    return Reference(extractor.profile_layout, gestures).fit(examples)


def calibrate_windows(
    reference: Reference, extractor: FeatureSet, features: Array, labels: Array | None
) -> Calibration:
    """How the band sat for ``(n, size)`` features, with ``(n,)`` labels or in free movement."""
    if extractor.layout.channels != reference.layout.channels:
        raise EmgOrientError(
            f"The windows have {extractor.layout.channels} channels, but those of fit had "
            f"{reference.layout.channels}. Calibrate on the same band."
        )
    estimator = ProfileMatch()
    estimator.classes = choose_from_reference(reference)
    if labels is None:
        return calibrate_free(reference, estimator, extractor, features, STEP)
    _check_lengths(features, labels)
    names = labels.astype(str).ravel()
    if strangers := sorted({*names.tolist()} - {"", *reference.gestures}):
        raise unknown_name("label", strangers[0], reference.gestures)
    shown = {k: features[names == name] for k, name in enumerate(reference.gestures)}
    holds = {k: shown[k] for k in reference.active if len(shown[k])}
    rest = features[:0] if reference.rest is None else shown[reference.rest]
    return calibrate_cued(reference, estimator, extractor, holds, rest, STEP)


def _check_lengths(features: Array, labels: Array) -> None:
    if labels.shape[:1] != features.shape[:1]:
        raise EmgOrientError(
            f"There are {labels.size} labels for {len(features)} windows. Give one for each."
        )
