"""Calibration from free movement: no cues and no labels."""

from dataclasses import replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.orientation.adaptation import Adaptation
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.cued import (
    band_gain,
    missing_channels,
    unit_offset,
    with_effort,
)
from timeflux_emgorient.orientation.estimators import Estimator
from timeflux_emgorient.orientation.matching import shared_matcher
from timeflux_emgorient.orientation.poses import (
    Poses,
    block_length,
    gestures_needed,
    mean_fit,
    steady_mean,
    variety,
)
from timeflux_emgorient.orientation.reference import Reference, level_of
from timeflux_emgorient.orientation.verdict import SURE_CONFIDENCE, UNCLEAR

MIN_CONFIDENCE = 0.04
SURE_OF_TWO = 0.3
"""Two gestures can be each other's mirror image, so below this confidence a third must be seen."""
MOST_BLOCKS = 2000
EM_STEPS = 8


def calibrate_free(
    reference: Reference, estimator: Estimator, extractor: FeatureSet, features: Array, step: float
) -> Calibration:
    """The orientation in which the poses in ``(n, size)`` features look most like the gestures.

    Raises:
        CalibrationError: While there is only rest, too little variety, or no clear match.
    """
    layout, length = extractor.profile_layout, block_length(step)
    starts = range(0, len(features) - length + 1, length)
    means = [
        steady_mean(extractor.profile(features[start : start + length]), layout)
        for start in starts[:: 1 + len(starts) // MOST_BLOCKS]
    ]
    blocks = np.array([mean for mean in means if mean is not None])
    if not len(blocks):
        raise CalibrationError(_advice("No steady signal has been seen."), "no_data")
    quiet, strong = np.quantile(level_of(blocks, layout), [0.05, 0.95])
    rise = strong - reference.levels.max()
    units, gain = unit_offset(reference, layout, np.array([rise])), 0.0
    if not units:
        rest = reference.rest
        gain = band_gain(float(rise), None if rest is None else quiet - reference.levels[rest])
    level = units + gain
    rest_level = reference.rest_level + level
    if strong < rest_level:
        raise CalibrationError(_advice("Only rest has been seen."), "no_movement")
    # A wearer who is gentler than in training still shows where rest ends.
    rest_level = min(rest_level, quiet + max(0.3 * (strong - quiet), 0.2))
    missing = missing_channels(features, extractor.layout)
    poses = Poses(shared_matcher(reference, layout, missing), rest_level, capacity=64)
    for block in blocks:
        poses.add(block)
    if not poses.active:
        raise CalibrationError(_advice("The signal has hardly changed."), "little_variety")
    fit = mean_fit(poses.active)
    match = poses.matcher.best(fit)
    needed = gestures_needed(poses.matcher, 2 if match.confidence > SURE_OF_TWO else 3)
    if variety(poses.active, int(fit.argmax())) < needed:
        raise CalibrationError(_advice("Too few different gestures were seen."), "little_variety")
    match = estimator.estimate_free(reference, extractor, features) or match
    if match.confidence < MIN_CONFIDENCE:
        raise CalibrationError(
            _advice("The movements fit more than one position of the band."), "ambiguous"
        )
    where, band = match.orientation, (layout.channels, layout.rate)
    anchor = Calibration(where.angle, where.reversed, match.confidence, *band, level)
    doubt = UNCLEAR if match.confidence < SURE_CONFIDENCE else ""
    anchor = replace(anchor, position=reference.position, doubt=doubt, gain=gain)
    adapted = Adaptation(reference, layout, anchor, missing).step(poses, EM_STEPS)
    return with_effort(adapted, reference, layout)


def _advice(cause: str) -> str:
    return f"{cause} Make each of your gestures in turn, for a second or two."
