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
from timeflux_emgorient.orientation.label_swaps import FEW_HOLDS
from timeflux_emgorient.orientation.matching import Match, Matcher, shared_matcher, unit
from timeflux_emgorient.orientation.reference import Reference, level_of
from timeflux_emgorient.orientation.verdict import judge, weigh

MIN_HOLD_SECONDS = 0.2
MIN_RISE = np.log(1.35)
"""How far the most active channel must rise over rest."""
MAX_WEAKENING = np.log(3.5)
"""How much weaker than in training a gesture may be, beside the strongest hold."""
GENTLE_FIT = 0.6
UNLIKE_REST = 0.3
"""Holds of a resting arm seldom differ by this share of the variance that training showed."""
SAME_EFFORT = 0.12
SAME_GESTURE, MAYBE_SAME_GESTURE = 0.15, 0.45
"""Holds are one gesture when they differ by under the first share of what training showed, or by
under the second while one gesture explains them better than two."""
OTHER_UNITS = np.log(30), np.log(6)
"""Gestures this much weaker, or this much stronger, than in training are in other units."""
OTHER_GAIN = np.log(2.5), np.log(1.6)
"""A band this much weaker, or this much stronger, has another gain. Less is as likely effort."""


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
    layout, names = extractor.profile_layout, reference.gestures
    usable = {k: usable_windows(x, extractor.layout) for k, x in windows.items()}
    usable = {k: x for k, x in usable.items() if len(x) * step >= MIN_HOLD_SECONDS}
    _check_complete(reference, estimator, list(usable))
    missing = missing_channels(np.concatenate(list(windows.values())), extractor.layout)
    holds = Holds(usable, extractor, shared_matcher(reference, layout, missing))
    matcher, cued = holds.matcher, list(usable)
    profiles = holds.profiles(cued)
    resting = extractor.profile(usable_windows(rest, extractor.layout))
    verdict = judge(matcher, profiles, cued)
    read = holds.read_as(verdict.made if estimator.any_gestures else verdict.meant)
    match = estimator.estimate(read)

    rises = level_of(profiles, layout) - reference.levels[verdict.meant]
    seen, rest_rise = {}, None
    for k, made, x, profile in zip(
        verdict.meant, verdict.made, usable.values(), profiles, strict=True
    ):
        if k == made:
            seen[names[k]] = Seen(len(x) * step, tuple(profile.tolist()))
    if reference.rest is not None and len(resting):
        quiet = np.median(resting, axis=0)
        seen[names[reference.rest]] = Seen(len(resting) * step, tuple(quiet.tolist()))
        rest_rise = float(level_of(quiet, layout) - reference.levels[reference.rest])
    units = unit_offset(reference, layout, rises)
    gain = 0.0 if units else band_gain(float(rises.mean()), rest_rise)

    # Without rest beside them, weak holds do not prove a weak band.
    known = (units if rest_rise is None else units + gain) * layout.level
    weak = _check_made(matcher, match, verdict.meant, cued, profiles - known, resting - known)
    verdict = weigh(verdict, match, matcher, profiles, estimator.any_gestures)
    calibration = Calibration(
        match.orientation.angle,
        match.orientation.reversed,
        match.confidence,
        layout.channels,
        layout.rate,
        units + gain,
        seen,
        position=reference.position,
        doubt=verdict.doubt or ("The gestures were about as weak as rest." if weak else ""),
        swapped=tuple(names[k] for k, meant in zip(cued, verdict.meant, strict=True) if k != meant),
        ask=verdict.ask,
        gain=gain,
    )
    return with_effort(calibration, reference, layout)


def band_gain(gesture_rise: float, rest_rise: float | None) -> float:
    """The log gain of the band, from how much louder than in training gestures and rest are.

    Effort leaves rest as it is, so only what both have in common counts.
    """
    gain = gesture_rise if rest_rise is None else float(np.median([0, gesture_rise, rest_rise]))
    return 0.0 if -OTHER_GAIN[0] <= gain <= OTHER_GAIN[1] else gain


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


def _check_made(
    matcher: Matcher,
    match: Match,
    meant: list[int],
    cued: list[int],
    profiles: Array,
    resting: Array,
) -> bool:
    """Refuse holds that are rest, or one gesture made again. Profiles are in trained units.

    Returns:
        Whether a hold would be taken for rest, unless the band has less gain than in training.
    """
    names = [repr(matcher.reference.gestures[k]) for k in cued]
    repeated = _look_alike(matcher, meant, profiles)
    still, weak = _are_still(matcher, match, meant, profiles, resting, repeated)
    if len(cued) <= FEW_HOLDS and still.any():
        raise CalibrationError(
            f"No movement was seen for {names[still.argmax()]}. Relax during rest, make "
            "the gesture firmly as soon as it is asked for, and calibrate again.",
            "no_movement",
        )
    if repeated:
        raise CalibrationError(
            f"{' and '.join(names[:2])} looked like the same gesture. "
            "Follow each cue, and calibrate again.",
            "same_gesture",
        )
    return bool(len(cued) <= FEW_HOLDS and weak.any())


def _are_still(
    matcher: Matcher,
    match: Match,
    classes: list[int],
    profiles: Array,
    resting: Array,
    repeated: bool,
) -> tuple[Array, Array]:
    """``(holds,)`` marks those that were really rest, and those that were as weak and shapeless."""
    reference, ring = matcher.reference, slice(matcher.worn.channels)
    rings, trained = profiles[:, ring], reference.means[:, : reference.layout.channels]
    weakening, flat = trained[classes].max(axis=1) - rings.max(axis=1), np.zeros(len(rings), bool)
    if len(resting):
        flat = (rings - np.quantile(resting[:, ring], 0.25, axis=0)).max(axis=1) < MIN_RISE
    if repeated:
        weak = weakening > np.log(3)
        if reference.rest is not None:
            weak |= rings.max(axis=1) - trained[reference.rest].max() < weakening / 2
        return flat | weak, weak
    # A gentle gesture is as weak as rest, but keeps its shape.
    templates = matcher.templates[matcher.state_of(match.orientation), classes]
    shapeless = (unit(matcher.shape(profiles)) * unit(templates)).sum(axis=1) < GENTLE_FIT
    weak = shapeless & (weakening > MAX_WEAKENING)
    if _contrast(rings) > UNLIKE_REST * _contrast(trained[classes]):
        # Holds that differ so much are not all rest, so the strongest shows the band's gain.
        return flat | weak & (weakening - weakening.min() > MAX_WEAKENING), weak
    return flat | weak, weak


def _contrast(rings: Array) -> float:
    """How much ``(holds, channels)`` log amplitudes differ between holds, other than in level."""
    return float((rings - rings.mean(axis=1, keepdims=True)).var(axis=0).mean())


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
