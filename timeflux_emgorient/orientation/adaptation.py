"""Where the gestures lie on this wearing, learnt without labels."""

from dataclasses import replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.calibration import Calibration, Seen
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.poses import BLOCK_SECONDS, Poses
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.spread import whitener

TAILS = 5.0
HOT, WARM, COLD = 8.0, 3.0, 1.2
"""Temperatures of the assignments. Soft ones find classes that have moved far, and avoid making an
early mistake for good. Hard ones keep close classes from being drawn together."""
FOREIGN = 3.0
"""A block this many times further from its class than the classes are apart is no gesture."""


class Adaptation:
    """Expectation-maximisation of the class means, for one orientation.

    Every step starts again from the trained means and from ``anchor``'s cued gestures, and weighs
    a bounded number of blocks against them. Nothing accumulates, so it cannot run away.

    Args:
        reference: The trained profiles.
        worn: The profile layout of the worn band.
        anchor: The orientation, and any gestures whose labels are known.
        missing: ``(worn.channels,)`` marks channels to leave out.
        trust: What a second without a label is worth, beside one with.

    Attributes:
        change: How far the last step moved any mean, as a squared distance per feature.
    """

    def __init__(
        self,
        reference: Reference,
        worn: Layout,
        anchor: Calibration,
        missing: Array | None = None,
        trust: float = 1.0,
    ) -> None:
        self._reference, self._anchor = reference, anchor
        correction = Correction(
            anchor.orientation, worn, reference.layout, level=anchor.level, missing=missing
        )
        whiten = whitener(reference.class_covariance, correction.unknown)[0].T
        # Correcting and whitening are one affine map.
        images = correction(np.eye(worn.size + 1, worn.size)) @ whiten
        self._matrix, self._offset = images[:-1] - images[-1], images[-1]
        self._trained = reference.means @ whiten
        self._reach = FOREIGN**2 * float(self._trained.var(axis=0).sum()) + len(self._trained.T)
        self._block_weight = BLOCK_SECONDS * trust
        self._cued = anchor.evidence(reference.gestures, worn)
        self._means, self.change = self._moved_means(*self._cued), 0.0

    def step(self, poses: Poses, times: int = 1) -> Calibration:
        """The anchor, with the gestures as they are now seen. Several steps start hot and cool."""
        reference, blocks = self._reference, poses.blocks()
        white = blocks.dot(self._matrix) + self._offset
        (cued_profiles, cued_seconds), before = self._cued, self._means
        known_sums, known_seconds = cued_profiles * cued_seconds[:, None], cued_seconds.copy()
        if reference.rest is not None and poses.quiet:
            known_sums[reference.rest] += self._block_weight * np.sum(poses.quiet, axis=0)
            known_seconds[reference.rest] += self._block_weight * len(poses.quiet)
        for temperature in np.linspace(HOT, WARM, times) if times > 1 else [COLD]:
            shares = self._block_weight * self._assign(white, temperature)
            seconds = known_seconds + shares.sum(axis=0)
            profiles = (known_sums + shares.T @ blocks) / (seconds[:, None] + 1e-12)
            self._means = self._moved_means(profiles, seconds)
        self.change = float(np.square(self._means - before).sum(axis=1).max()) / len(before.T)
        seen = {
            name: Seen(float(duration), tuple(profile.tolist()))
            for name, profile, duration in zip(reference.gestures, profiles, seconds, strict=True)
            if duration > 0.01
        }
        return replace(self._anchor, seen=seen)

    def _assign(self, white: Array, temperature: float) -> Array:
        """``(blocks, gestures)`` shares."""
        means = self._means
        distances = (white**2).sum(axis=1)[:, None] - 2 * white @ means.T + (means**2).sum(axis=1)
        if not len(distances):
            return np.asarray(distances)
        fits = -0.5 * (TAILS + white.shape[1]) * np.log1p(np.maximum(distances, 0) / TAILS)
        odds = np.exp((fits - fits.max(axis=1, keepdims=True)) / temperature)
        return np.asarray(odds / odds.sum(axis=1, keepdims=True) * (distances < self._reach))

    def _moved_means(self, profiles: Array, seconds: Array) -> Array:
        residuals: Array = profiles.dot(self._matrix) + self._offset - self._trained
        return np.asarray(self._trained + self._reference.shifts(residuals, seconds))
