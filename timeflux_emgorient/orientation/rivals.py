"""The check at each start: is this movement another gesture, on a band that has just turned?"""

import math
from functools import cached_property

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import Orientation, angle_between, turn_matrix
from timeflux_emgorient.orientation.spread import whitener

ANY_EFFORT, LEAST_SPREAD = 1.0, 0.07
"""Standard deviations added along the log level, and along each channel's log gain."""
FAR_DEGREES = 30.0
"""A smaller turn seldom makes one gesture of another."""
PLAIN_FIT = 0.25
"""A movement within this squared distance per feature is its gesture, whatever else it fits."""
AMPLE_FEATURES = 60
"""With fewer, as from amplitudes alone, a ratio of distances is noisier and counts for less."""


class Rivals:
    """The other gestures, in every other position of the band by halves of a channel.

    The watch needs a few gestures to be sure of a move. This refuses most wrong starts meanwhile.
    """

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._unknown: Array | None = None
        self._whitener: Array | None = None

    def allow(self, conditions: Conditions, profile: Array, k: int) -> bool:
        """Whether the gesture ``k`` may start, given the corrected ``(size,)`` mean profile."""
        if not conditions.trusted or conditions.leeway == math.inf:
            return conditions.trusted
        return self.lead(conditions, profile, k) < conditions.leeway

    def lead(self, conditions: Conditions, profile: Array, k: int) -> float:
        """The log of how many times nearer than ``k`` the nearest rival is, in squared distance."""
        reference, (half_turn, orders) = self._reference, self._turns
        matrix = self._whitening(conditions.unknown)
        means = (reference.means + (0 if conditions.drift is None else conditions.drift)) @ matrix
        own = float(np.square(profile @ matrix - means[k]).sum())
        rivals = means[[other for other in reference.active if other != k]]
        if own < PLAIN_FIT * matrix.shape[1] or not len(rivals):
            return -math.inf
        turned = np.concatenate([profile, half_turn @ profile]).take(orders) @ matrix
        apart = (turned**2).sum(axis=1)[:, None] - 2 * turned @ rivals.T + (rivals**2).sum(axis=1)
        trust = min(math.sqrt(matrix.shape[1] / AMPLE_FEATURES), 1)
        return trust * math.log(own / max(apart.min(), 1e-9))

    @cached_property
    def _turns(self) -> tuple[Array, Array]:
        """A turn by half a channel, and the far turns as orders of a profile followed by that."""
        layout = self._reference.layout
        count, starts = layout.channels, layout.channels * np.arange(len(layout.rows))[:, None]
        ring, orders = np.arange(count), []
        for halves in range(2 * count):
            whole, offset = halves // 2, starts + halves % 2 * layout.size
            orders.append(offset + (whole - ring - layout.lags[:, None]) % count)
            if angle_between(halves * 180 / count, 0) > FAR_DEGREES:
                orders.append(offset + (ring - whole) % count)
        half_turn = turn_matrix(Orientation(180 / count), layout, layout)
        return half_turn, np.reshape(orders, (len(orders), -1))

    def _whitening(self, unknown: Array | None) -> Array:
        if self._whitener is None or unknown is not self._unknown:
            layout, self._unknown = self._reference.layout, unknown
            gains = LEAST_SPREAD**2 * layout.gains @ layout.gains.T
            effort = ANY_EFFORT**2 * np.outer(layout.level, layout.level)
            of_profile = unknown if unknown is not None and len(unknown) == layout.size else None
            covariance = self._reference.class_covariance + gains + effort
            self._whitener = whitener(covariance, of_profile)[0].T
        return self._whitener
