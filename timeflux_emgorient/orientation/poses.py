"""Unlabelled movement, boiled down to the distinct poses in it.

A pose counts the same whether it was held for two seconds or for ten minutes. That is what keeps
one held gesture from outvoting the rest.
"""

import math
from collections import deque
from dataclasses import dataclass, field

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
