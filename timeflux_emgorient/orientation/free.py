"""Calibration from free movement: no cues and no labels."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.orientation.adaptation import Adaptation
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.cued import missing_channels, unit_offset
from timeflux_emgorient.orientation.matching import Matcher
from timeflux_emgorient.orientation.poses import (
    Poses,
    block_length,
    gestures_needed,
    mean_fit,
    steady_mean,
    variety,
)
from timeflux_emgorient.orientation.reference import Reference, level_of

MIN_CONFIDENCE = 0.06
MIN_VARIETY = 3
"""Different gestures to see. Two can be each other's mirror image."""
MOST_BLOCKS = 2000
EM_STEPS = 8


def calibrate_free(
    reference: Reference, extractor: FeatureSet, features: Array, step: float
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
    strong = np.quantile(level_of(blocks, layout), 0.75) - np.quantile(reference.levels, 0.75)
    level = unit_offset(reference, layout, np.array([strong]))
    missing = missing_channels(features, extractor.layout)
    poses = Poses(Matcher(reference, layout, missing), level, capacity=64)
    for block in blocks:
        poses.add(block)
    if not poses.active:
        raise CalibrationError(_advice("Only rest has been seen."), "no_movement")
    fit = mean_fit(poses.active)
    match = poses.matcher.best(fit)
    if variety(poses.active, int(fit.argmax())) < gestures_needed(poses.matcher, MIN_VARIETY):
        raise CalibrationError(_advice("Too few different gestures were seen."), "little_variety")
    if match.confidence < MIN_CONFIDENCE:
        raise CalibrationError(
            _advice("The movements fit more than one position of the band."), "ambiguous"
        )
    where, band = match.orientation, (layout.channels, layout.rate)
    anchor = Calibration(where.angle, where.reversed, match.confidence, *band, level)
    return Adaptation(reference, layout, anchor, missing).step(poses, EM_STEPS)


def _advice(cause: str) -> str:
    return f"{cause} Make each of your gestures in turn, for a second or two."
