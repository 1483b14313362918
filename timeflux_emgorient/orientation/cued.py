"""Calibration from gestures that the wearer was asked to hold, and the reasons to refuse one."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout, same_rate
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.orientation.calibration import Calibration, Seen
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.estimators import Estimator, Holds
from timeflux_emgorient.orientation.matching import Matcher, unit
from timeflux_emgorient.orientation.reference import Reference, level_of

MIN_HOLD_SECONDS = 0.2
MIN_CONFIDENCE = 0.04
MIN_RISE = np.log(1.35)
"""How far the most active channel must rise over rest."""
MAX_WEAKENING = np.log(4.5)
"""How much weaker than in training a gesture may be, when there is no rest to compare with."""
OTHER_UNITS = np.log(30), np.log(6)
"""Gestures this much weaker, or this much stronger, than in training are in other units."""


def calibrate_cued(
    reference: Reference,
    estimator: Estimator,
    extractor: FeatureSet,
    windows: Mapping[int, Array],
    rest: Array,
    step: float,
) -> Calibration:
    """Estimate how the band sits.

    Args:
        reference: The model's profiles.
        estimator: The model's estimator.
        extractor: What made the windows.
        windows: ``(n, size)`` features from the settled part of each gesture, by class.
        rest: ``(n, size)`` features of the relaxed arm; ``n`` may be 0.
        step: Seconds from one window to the next.

    Raises:
        CalibrationError: With a reason that the wearer can act on.
    """
    layout = extractor.profile_layout
    usable = {k: usable_windows(x, extractor.layout) for k, x in windows.items()}
    usable = {k: x for k, x in usable.items() if len(x) * step >= MIN_HOLD_SECONDS}
    _check_complete(reference, estimator, list(usable))
    missing = missing_channels(np.concatenate(list(windows.values())), extractor.layout)
    holds = Holds(usable, extractor, Matcher(reference, layout, missing))
    classes = list(usable)
    profiles = holds.profiles(classes)
    resting = extractor.profile(usable_windows(rest, extractor.layout))
    level = unit_offset(reference, layout, level_of(profiles, layout) - reference.levels[classes])
    if len(classes) <= 2:
        _check_moved(reference, layout, classes, profiles - level * layout.level, resting, level)
    _check_different(holds.matcher, classes, profiles)
    match = estimator.estimate(holds)
    if match.confidence < MIN_CONFIDENCE:
        raise CalibrationError(
            "The gestures fit more than one position of the band. Check that it is snug and on "
            "the thickest part of the forearm, hold each gesture firmly, and calibrate again.",
            "ambiguous",
        )
    seen = {
        reference.gestures[k]: Seen(len(usable[k]) * step, tuple(profile.tolist()))
        for k, profile in zip(classes, profiles, strict=True)
    }
    if reference.rest is not None and len(resting):
        quiet = tuple(np.median(resting, axis=0).tolist())
        seen[reference.gestures[reference.rest]] = Seen(len(resting) * step, quiet)
    where = match.orientation
    band = layout.channels, layout.rate
    return Calibration(where.angle, where.reversed, match.confidence, *band, level, seen)


def usable_windows(features: Array, layout: Layout) -> Array:
    """``(n, size)`` features with broken channels filled in and blank windows dropped."""
    filled = fill_missing(features, layout)
    return np.asarray(filled[~np.isnan(filled).any(axis=1)])


def missing_channels(features: Array, layout: Layout) -> Array:
    """``(channels,)`` marks those that are NaN in most of the ``(n, size)`` usable windows."""
    gaps = np.isnan(features[:, : layout.channels])
    gaps = gaps[~gaps.all(axis=1)]
    return np.asarray(gaps.sum(axis=0) > len(gaps) / 2)


def unit_offset(reference: Reference, worn: Layout, differences: Array) -> float:
    """The log gain that is due to other units, given the level of each gesture over training."""
    trained = reference.layout
    other_band = worn.channels != trained.channels or not same_rate(worn.rate, trained.rate)
    weaker, stronger = OTHER_UNITS
    if other_band or differences.max() < -weaker or differences.min() > stronger:
        return float(differences.mean())
    return 0.0


def _check_complete(reference: Reference, estimator: Estimator, classes: list[int]) -> None:
    absent = [reference.gestures[k] for k in estimator.classes if k not in classes]
    if absent and not (estimator.any_gestures and len(classes) >= 2):
        wanted = " and ".join(repr(reference.gestures[k]) for k in estimator.classes)
        raise CalibrationError(
            f"There is no usable signal for {' or '.join(map(repr, absent))}. "
            f"Calibration needs {wanted}, held for a second or more.",
            "no_data",
        )


def _check_moved(
    reference: Reference,
    layout: Layout,
    classes: list[int],
    profiles: Array,
    resting: Array,
    level: float,
) -> None:
    ring = slice(layout.channels)
    for k, profile in zip(classes, profiles, strict=True):
        weakening = reference.levels[k] - level_of(profile, layout)
        if len(resting):
            rise = profile[ring] + level - np.quantile(resting[:, ring], 0.25, axis=0)
            still = rise.max() < MIN_RISE
        elif reference.rest is not None:
            still = weakening > max(
                MIN_RISE, reference.levels[k] - reference.levels[reference.rest] - 0.1
            )
        else:
            still = False
        if still or (not len(resting) and weakening > MAX_WEAKENING):
            raise CalibrationError(
                f"No movement was seen for {reference.gestures[k]!r}. Relax during rest, make "
                "the gesture firmly as soon as it is asked for, and calibrate again.",
                "no_movement",
            )


def _check_different(matcher: Matcher, classes: list[int], profiles: Array) -> None:
    shapes, trained = unit(matcher.shape(profiles)), unit(matcher.templates[0, classes])
    ratios = [
        (1 - shapes[i] @ shapes[j]) / (1 - trained[i] @ trained[j] + 1e-9)
        for i, j in combinations(range(len(classes)), 2)
    ]
    if ratios and max(ratios) < SAME_GESTURE:
        names = " and ".join(repr(matcher.reference.gestures[k]) for k in classes[:2])
        raise CalibrationError(
            f"{names} looked like the same gesture. Follow each cue, and calibrate again.",
            "same_gesture",
        )


SAME_GESTURE = 0.25
"""Holds count as one gesture when they differ by less than this share of what training showed."""
