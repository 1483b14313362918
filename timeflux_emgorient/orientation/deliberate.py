"""Telling gestures from everyday activity, without knowing how the band sits."""

from collections import deque
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.matching import Matcher
from timeflux_emgorient.orientation.poses import BLOCK_SECONDS, MAX_SWING, Pose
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


class BlockPose(NamedTuple):
    """A ``(size,)`` mean profile, its log level, and whether it is a burst's and not a hold's."""

    profile: Array
    level: float
    burst: bool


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
        self._least_levels = (reference.levels[reference.active] + gain + GENTLEST).tolist()
        self._recent: deque[tuple[Array, list[float]]] = deque(maxlen=BURST_BLOCKS)
        self._busy = 0.0

    @property
    def busy(self) -> bool:
        """Whether the arm is doing much that is no gesture in any orientation."""
        return self._busy > MOST_BUSY

    def pose_in(self, profiles: Array, levels: list[float]) -> BlockPose | None:
        """The hold or the burst in the next block's ``(n, size)`` profiles."""
        self._recent.append((profiles, levels))
        if max(levels) - min(levels) < MAX_SWING:
            return BlockPose(
                np.add.reduce(profiles) / len(levels), sum(levels) / len(levels), False
            )
        return self._burst()

    def is_gesture(self, fits: Array, level: float) -> bool:
        """Whether a pose with these `Matcher.class_fits` is a firm gesture in any orientation."""
        pairs = zip(fits.max(axis=1).tolist(), self._least_levels, strict=True)
        return any(fit > LEAST_FIT and level > least for fit, least in pairs)

    def is_strong(self, level: float) -> bool:
        """Whether a log level is that of a typical firm gesture."""
        return level > sum(self._least_levels) / len(self._least_levels)

    def count(self, other: bool) -> None:
        """One more block has passed. ``other`` says that it held neither rest nor a gesture."""
        self._busy += (other - self._busy) * BLOCK_SECONDS / BUSY_SECONDS

    def is_firm(self, pose: Pose, state: int) -> bool:
        """Whether a pose has the effort of its gesture, if the band sits in ``state``."""
        levels = level_of(np.array([block for _, block in pose.blocks]), self._matcher.worn)
        return bool(levels.mean() > self._least_levels[pose.classes[:, state].argmax()])

    def _burst(self) -> BlockPose | None:
        """The peak of a rise from rest, if it lay within half a block of this block's start."""
        levels, length = [it for _, block in self._recent for it in block], len(self._recent[-1][1])
        peak = levels.index(top := max(levels))
        now = length / 2 < len(levels) - peak <= 1.5 * length
        if not (now and min(levels[: peak + 1]) < self._rest_level < top):
            return None
        near = [row for row, level in enumerate(levels) if level > top - NEAR_PEAK]
        profiles = np.concatenate([profiles for profiles, _ in self._recent]).take(near, axis=0)
        level = sum(levels[row] for row in near) / len(near)
        return BlockPose(np.add.reduce(profiles) / len(near), level, True)
