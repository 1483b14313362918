"""Unlabelled movement, boiled down to its distinct poses, and told from everyday activity.

A pose counts the same whether it was held for two seconds or for ten minutes. That is what keeps
one held gesture from outvoting the rest.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.matching import Matcher, unit
from timeflux_emgorient.orientation.reference import level_of

BLOCK_SECONDS = 0.5
MAX_SWING = np.log(2.2)
"""A block whose level changes by more than this holds a transition, not a pose."""
SAME_POSE, DIFFERENT_POSE = 0.85, 0.72
"""Correlations of shape above which blocks merge, and below which gestures count as two."""
BLOCK_NOISE = 0.25
"""The mean squared difference in shape between two blocks of one hold."""
BLOCKS_KEPT = 12
BLOCKS_TRUSTED = 4

LEAST_FIT = 0.7
"""The correlation that most blocks of a hold reach with their gesture on another wearing."""
GENTLEST = np.log(0.6)
"""A gesture has at least this of its usual level. Typing and writing mostly have less."""
BUSY_SECONDS, MOST_BUSY = 10.0, 0.25
"""An arm is busy while other activity has filled over this share of about this time. Single blocks
cannot tell, because some of that activity looks like a gesture by chance."""
BURST_BLOCKS, NEAR_PEAK = 3, 0.25
"""A brief gesture is the peak of this many blocks: the windows this near to its log level."""


def block_length(step: float) -> int:
    """Windows in a block."""
    return max(1, round(BLOCK_SECONDS / step))


def steady_mean(profiles: Array, layout: Layout) -> Array | None:
    """The mean of a block's ``(n, size)`` profiles; None if it holds a transition or a blank."""
    profiles = fill_missing(profiles, layout)
    levels = level_of(profiles, layout)
    return profiles.mean(axis=0) if levels.max() - levels.min() < MAX_SWING else None


@dataclass(eq=False)
class Pose:
    """Blocks of like shape.

    Attributes:
        blocks: The latest ones: when each came, counted in active blocks, and its mean profile.
        shape: ``(d,)``, leaning to the latest blocks.
        fit: ``(states,)`` correlation with the closest gesture in each orientation.
        classes: ``(active gestures, states)`` correlation with each gesture.
        length: That of the shape.
    """

    shape: Array
    blocks: deque[tuple[int, Array]] = field(default_factory=lambda: deque(maxlen=BLOCKS_KEPT))
    fit: Array = field(init=False)
    classes: Array = field(init=False)
    length: float = field(init=False)

    @property
    def weight(self) -> float:
        """From 0 to 1: a passing shape counts for less than one that was held."""
        return min(len(self.blocks), BLOCKS_TRUSTED) / BLOCKS_TRUSTED

    @property
    def last_seen(self) -> int:
        """When its latest block came."""
        return self.blocks[-1][0]


class Poses:
    """The latest distinct poses, oldest first, and the latest blocks of rest.

    Args:
        matcher: For the worn band.
        rest_level: The log amplitude below which a block is rest.
        capacity: Poses to keep.
    """

    def __init__(self, matcher: Matcher, rest_level: float, capacity: int) -> None:
        self.matcher, self._capacity = matcher, capacity
        self._rest_level = rest_level
        self.active: list[Pose] = []
        self.quiet: deque[Array] = deque(maxlen=BLOCKS_KEPT)
        self.clock = 0

    def add(self, block: Array) -> bool:
        """Take a block's mean profile, ``(size,)``. Returns whether the arm was active."""
        if level_of(block, self.matcher.worn) < self._rest_level:
            self.quiet.append(block)
            return False
        self.add_active(block, self.matcher.shape(block))
        return True

    def add_active(self, block: Array, shape: Array, times: int = 1) -> Array:
        """Take an active block so many ``times``. Returns its own `Matcher.class_fits`."""
        self.clock += 1
        fits, length = self.matcher.class_fits(shape), _length(shape)
        if (closest := self._closest(shape, length)) is not None:
            pose = self.active.pop(closest)
            share, before = 1 / min(len(pose.blocks) + 1, BLOCKS_TRUSTED), pose.length
            pose.shape = pose.shape + (shape - pose.shape) * share
            pose.length = _length(pose.shape)
            # A correlation times the length is linear in the shape.
            old, new = (1 - share) * before / pose.length, share * length / pose.length
            pose.classes = old * pose.classes + new * fits
        else:
            pose = Pose(shape)
            pose.classes, pose.length = fits, length
            self._make_room()
        pose.blocks.extend([(self.clock, block)] * times)
        pose.fit = pose.classes.max(axis=0)
        self.active.append(pose)
        return fits

    def prolong(self, block: Array, shape: Array) -> bool:
        """Take a block only if it goes on with a long hold, about which it says nothing new."""
        if not self.active:
            return False
        pose = self.active[-1]
        if pose.weight < 1 or pose.blocks[-BLOCKS_TRUSTED][0] != self.clock + 1 - BLOCKS_TRUSTED:
            return False
        if _difference(pose, float(shape.dot(pose.shape)), _length(shape)) >= 1:
            return False
        self.clock += 1
        pose.blocks.append((self.clock, block))
        return True

    def forget_before(self, clock: int) -> None:
        """Drop what was seen before the band moved."""
        self.quiet.clear()
        self.active = [pose for pose in self.active if pose.last_seen >= clock]
        for pose in self.active:
            while pose.blocks[0][0] < clock:
                pose.blocks.popleft()

    def blocks(self) -> Array:
        """``(n, size)``: the active blocks that are kept."""
        kept = [block for pose in self.active for _, block in pose.blocks]
        return np.array(kept).reshape(-1, self.matcher.worn.size)

    def _closest(self, shape: Array, length: float) -> int | None:
        """The pose that differs from ``shape`` only by effort or by noise, if there is one."""
        if not self.active:
            return None
        products = np.array([pose.shape for pose in self.active]).dot(shape).tolist()
        apart = [_difference(*pair, length) for pair in zip(self.active, products, strict=True)]
        return apart.index(least) if (least := min(apart)) < 1 else None

    def _make_room(self) -> None:
        if len(self.active) >= self._capacity:
            older = self.active[: self._capacity // 2]
            self.active.remove(min(older, key=lambda pose: pose.weight))


def _length(shape: Array) -> float:
    return math.sqrt(shape.dot(shape)) + 1e-12


def _difference(pose: Pose, product: float, length: float) -> float:
    """Below 1 if a shape of this length, and this product with the pose's, is the same pose."""
    by_angle = (1 - product / (pose.length * length)) / (1 - SAME_POSE)
    by_distance = (pose.length**2 - 2 * product + length**2) / len(pose.shape) / BLOCK_NOISE
    return min(by_angle, by_distance)


def mean_fit(poses: list[Pose]) -> Array:
    """``(states,)`` weighted mean correlation of the poses with their closest gestures."""
    weights = np.array([pose.weight for pose in poses])
    return np.asarray(weights @ np.array([pose.fit for pose in poses]) / weights.sum())


def variety(poses: list[Pose], state: int, enough: int | None = None) -> int:
    """How many clearly different gestures the poses show, if the band sits in ``state``.

    It stops counting at ``enough``.
    """
    gestures: dict[int, list[Pose]] = {}
    for pose in poses:
        gestures.setdefault(int(pose.classes[:, state].argmax()), []).append(pose)
    found: list[Array] = []
    for _, alike in sorted(gestures.items()):
        counts = [len(pose.blocks) for pose in alike]
        if sum(counts) < 2:
            continue
        shape = np.dot(counts, [pose.shape for pose in alike]) / sum(counts)
        if all(_differ(shape, other) for other in found):
            found.append(shape)
        if len(found) == enough:
            break
    return len(found)


def _differ(first: Array, second: Array) -> bool:
    lengths, product = (_length(first), _length(second)), float(first.dot(second))
    apart = (lengths[0] ** 2 - 2 * product + lengths[1] ** 2) / len(first) > BLOCK_NOISE
    return apart and product / math.prod(lengths) < DIFFERENT_POSE


def gestures_needed(matcher: Matcher, wanted: int) -> int:
    """``wanted``, or fewer for a model that has no more clearly different gestures than that."""
    found: list[Array] = []
    for shape in unit(matcher.templates[0, matcher.reference.active]):
        if all(shape @ other < DIFFERENT_POSE - 0.1 for other in found):
            found.append(shape)
    return min(wanted, max(len(found), min(2, len(matcher.reference.active))))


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
