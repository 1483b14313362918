"""Telling gestures from everyday activity, without knowing how the band sits."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.matching import Matcher
from timeflux_emgorient.orientation.poses import BLOCK_SECONDS, Pose, steady_mean
from timeflux_emgorient.orientation.reference import level_of

LEAST_FIT = 0.7
"""The correlation that most blocks of a hold reach with their gesture on another wearing."""
GENTLEST = np.log(0.6)
"""A gesture has at least this of its usual level. Typing and writing mostly have less."""
BUSY_SECONDS, MOST_BUSY = 10.0, 0.25
"""An arm is busy while other activity has filled over this share of about this time. Single blocks
cannot tell, because some of that activity looks like a gesture by chance."""
BURST_BLOCKS, NEAR_PEAK = 3, 0.25
"""A brief gesture is the peak of this many blocks: the windows this near to its log level."""


class Deliberate:
    """Finds the pose in each block, and whether the latest ones were mostly rest and gestures.

    Args:
        matcher: For the worn band.
        rest_level: The log amplitude below which a block is rest.
        gain: The log amplitude of the wearer's gestures over those of training.
    """

    def __init__(self, matcher: Matcher, rest_level: float, gain: float) -> None:
        self._matcher, self._rest_level = matcher, rest_level
        reference = matcher.reference
        self._least_levels = reference.levels[reference.active] + gain + GENTLEST
        self._recent: list[Array] = []
        self._busy = 0.0

    @property
    def busy(self) -> bool:
        """Whether the arm is doing much that is no gesture in any orientation."""
        return self._busy > MOST_BUSY

    def push(self, profiles: Array) -> Array | None:
        """From the next block's ``(n, size)`` profiles to its hold or its burst, ``(size,)``."""
        worn = self._matcher.worn
        self._recent = [*self._recent, fill_missing(profiles, worn).copy()][-BURST_BLOCKS:]
        pose = steady_mean(profiles, worn)
        if pose is None:
            pose = self._burst()
        other = pose is not None and not self._is_rest_or_gesture(pose)
        self._busy += (other - self._busy) * BLOCK_SECONDS / BUSY_SECONDS
        return pose

    def is_firm(self, pose: Pose, state: int) -> bool:
        """Whether a pose has the effort of its gesture, if the band sits in ``state``."""
        levels = level_of(np.array([block for _, block in pose.blocks]), self._matcher.worn)
        return bool(levels.mean() > self._least_levels[pose.classes[:, state].argmax()])

    def _is_rest_or_gesture(self, pose: Array) -> bool:
        level = level_of(pose, self._matcher.worn)
        if level < self._rest_level:
            return True
        fits = self._matcher.class_fits(self._matcher.shape(pose))
        return bool((fits[level > self._least_levels] > LEAST_FIT).any())

    def _burst(self) -> Array | None:
        """The peak of a rise from rest, if it lay within half a block of this block's start."""
        profiles, length = np.concatenate(self._recent), len(self._recent[-1])
        levels = level_of(profiles, self._matcher.worn)
        peak = int(levels.argmax())
        now = length / 2 < len(levels) - peak <= 1.5 * length
        if now and levels[: peak + 1].min() < self._rest_level < levels[peak]:
            return np.asarray(profiles[levels > levels[peak] - NEAR_PEAK].mean(axis=0))
        return None
