"""Calibration from gestures that the wearer was asked to hold, and the reasons to refuse one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout, same_rate
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.orientation.calibration import Calibration, Seen
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.estimators import Estimator, Holds
from timeflux_emgorient.orientation.matching import Match, Matcher, shared_matcher, unit
from timeflux_emgorient.orientation.reference import Reference, level_of

MIN_HOLD_SECONDS = 0.2
MIN_CONFIDENCE = 0.025
MIN_FIT = 0.3
"""Noise correlates with some orientation up to about this well."""
MIN_RISE = np.log(1.35)
"""How far the most active channel must rise over rest."""
MAX_WEAKENING = np.log(3.5)
"""How much weaker than in training a gesture may be."""
GENTLE_FIT = 0.6
SAME_EFFORT = 0.12
SAME_GESTURE, MAYBE_SAME_GESTURE = 0.15, 0.45
"""Holds are one gesture when they differ by under the first share of what training showed, or by
under the second while one gesture explains them better than two."""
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
    holds = Holds(usable, extractor, shared_matcher(reference, layout, missing))
    classes = list(usable)
    profiles = holds.profiles(classes)
    resting = extractor.profile(usable_windows(rest, extractor.layout))
    level = unit_offset(reference, layout, level_of(profiles, layout) - reference.levels[classes])
    match = estimator.estimate(holds)
    repeated = _look_alike(holds.matcher, classes, profiles)
    if len(classes) <= 2:
        offset = level * layout.level
        for k, profile in zip(classes, profiles - offset, strict=True):
            if _is_still(holds.matcher, match, k, profile, resting - offset, repeated):
                raise CalibrationError(
                    f"No movement was seen for {reference.gestures[k]!r}. Relax during rest, make "
                    "the gesture firmly as soon as it is asked for, and calibrate again.",
                    "no_movement",
                )
    if repeated:
        names = " and ".join(repr(reference.gestures[k]) for k in classes[:2])
        raise CalibrationError(
            f"{names} looked like the same gesture. Follow each cue, and calibrate again.",
            "same_gesture",
        )
    fit = holds.matcher.labelled_fit(profiles, classes).max()
    if match.confidence < MIN_CONFIDENCE or fit < MIN_FIT:
        raise CalibrationError(
            "The gestures fit no one position of the band clearly. Check that it is snug and on "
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
    calibration = Calibration(where.angle, where.reversed, match.confidence, *band, level, seen)
    return with_effort(replace(calibration, position=reference.position), reference, layout)


def with_effort(calibration: Calibration, reference: Reference, worn: Layout) -> Calibration:
    """The calibration, with its ``effort`` worked out from the gestures that were seen."""
    profiles, seconds = calibration.evidence(reference.gestures, worn)
    rises = level_of(profiles, worn) - calibration.level - reference.levels
    effort = float(reference.shifts(rises, seconds)[reference.active].mean())
    return replace(calibration, effort=effort if abs(effort) > SAME_EFFORT else 0.0)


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


def _is_still(
    matcher: Matcher, match: Match, k: int, profile: Array, resting: Array, repeated: bool
) -> bool:
    """Whether the hold of class ``k`` was really rest. Profiles are in the units of training."""
    reference, ring = matcher.reference, slice(matcher.worn.channels)
    if (
        len(resting)
        and (profile[ring] - np.quantile(resting[:, ring], 0.25, axis=0)).max() < MIN_RISE
    ):
        return True
    peak, trained = profile[ring].max(), reference.means[:, : reference.layout.channels].max(axis=1)
    weakening = trained[k] - peak
    like_rest = reference.rest is not None and peak - trained[reference.rest] < weakening / 2
    if repeated:
        return bool(like_rest or weakening > np.log(3))
    # A gentle gesture is as weak as rest, but keeps its shape.
    fit = matcher.labelled_fit(profile[None], [k])[matcher.state_of(match.orientation)]
    return bool(weakening > MAX_WEAKENING and fit < GENTLE_FIT)


def _look_alike(matcher: Matcher, classes: list[int], profiles: Array) -> bool:
    """Whether the holds were one gesture, made again."""
    if len(classes) < 2:
        return False
    shapes, trained = unit(matcher.shape(profiles)), unit(matcher.templates[0, classes])
    contrast = (1 - shapes @ shapes.T).sum() / ((1 - trained @ trained.T).sum() + 1e-9)
    if not SAME_GESTURE < contrast < MAYBE_SAME_GESTURE:
        return bool(contrast <= SAME_GESTURE)
    as_one = (matcher.labelled_fit(profiles, [k] * len(classes)) for k in matcher.reference.active)
    return bool(max(map(np.max, as_one)) > matcher.labelled_fit(profiles, classes).max() + 0.08)
