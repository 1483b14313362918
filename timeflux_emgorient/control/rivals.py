"""The check at each start: is this movement another gesture, on a band that has just turned?"""

import math
from functools import cached_property

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.templates import Templates
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import Orientation, angle_between, turn_matrix

FAR_DEGREES = 30.0
"""A smaller turn seldom makes one gesture of another."""
PLAIN_FIT = 0.25
"""A movement within this squared distance per feature is its gesture, whatever else it fits."""
AMPLE_FEATURES = 60
"""With fewer, as from amplitudes alone, a ratio of distances is noisier and counts for less."""


def weight_of_lead(features: int) -> float:
    """From 0 to 1."""
    return min(math.sqrt(features / AMPLE_FEATURES), 1)


class Rivals:
    """The other gestures, in every other position of the band by halves of a channel.

    The watch needs a few gestures to be sure of a move. This refuses most wrong starts meanwhile.
    """

    def __init__(self, reference: Reference, templates: Templates) -> None:
        self._reference, self._templates = reference, templates

    def allow(self, profile: Array, k: int) -> bool:
        """Whether the gesture ``k`` may start, given the corrected ``(size,)`` mean profile."""
        conditions = self._templates.conditions
        if not conditions.trusted or conditions.leeway == math.inf:
            return conditions.trusted
        return self.lead(profile, k) < conditions.leeway

    def lead(self, profile: Array, k: int) -> float:
        """The log of how many times nearer than ``k`` the nearest rival is, in squared distance."""
        reference, matrix, holds = self._reference, self._templates.whitener, self._templates.holds
        own = float(np.square(profile @ matrix - holds[k]).sum())
        rivals = holds[[other for other in reference.active if other != k]]
        if own < PLAIN_FIT or not len(rivals):
            return -math.inf
        half_turn, orders, near = self._turns
        turned = np.concatenate([profile, half_turn @ profile]).take(orders) @ matrix
        # A band that has only slipped a little still shows the same gesture.
        own, turned = np.square(turned[near] - holds[k]).sum(axis=1).min(), turned[~near]
        apart = (turned**2).sum(axis=1)[:, None] - 2 * turned @ rivals.T + (rivals**2).sum(axis=1)
        return weight_of_lead(len(profile)) * math.log(max(own, 1e-9) / max(apart.min(), 1e-9))

    @cached_property
    def _turns(self) -> tuple[Array, Array, Array]:
        """A turn by half a channel; all turns, as orders of a profile and that; the near ones."""
        layout = self._reference.layout
        count, starts = layout.channels, layout.channels * np.arange(len(layout.rows))[:, None]
        ring, orders, near = np.arange(count), [], []
        for halves in range(2 * count):
            whole, offset = halves // 2, starts + halves % 2 * layout.size
            orders.append(offset + (whole - ring - layout.lags[:, None]) % count)
            orders.append(offset + (ring - whole) % count)
            near += [False, angle_between(halves * 180 / count, 0) <= FAR_DEGREES]
        half_turn = turn_matrix(Orientation(180 / count), layout, layout)
        return half_turn, np.reshape(orders, (len(orders), -1)), np.array(near)
