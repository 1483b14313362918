"""A reference and a calibration from bare windows, without a recording or a model."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.cued import calibrate_cued
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.free import calibrate_free
from timeflux_emgorient.orientation.gesture_choice import choose_from_reference
from timeflux_emgorient.orientation.profile_match import ProfileMatch
from timeflux_emgorient.orientation.reference import Reference

STEP = 0.05
"""Seconds from one window to the next. Bare windows do not say, and this is the usual step."""
LEAST_WINDOWS = 3
"""A label with fewer has no spread to measure, and may be the target of a regression."""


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
