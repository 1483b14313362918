"""Labelling a run of held gestures together, which is surer than one by one.

On a new day every gesture has moved, and like gestures have moved alike. So the labels, the drift
and the angle are found in turns, from soft labels to firm ones.
"""

from dataclasses import replace

import numpy as np
from scipy.signal import find_peaks
from scipy.special import softmax

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_templates import DECISION_SECONDS, windows_in
from timeflux_emgorient.orientation.adaptation import TAILS
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.matching import shared_matcher
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.spread import whitener

CHANGE = 0.6
"""The squared distance per feature between the windows before and after a change of pose."""
LEAST_POSE_SECONDS = 0.6
TEMPERATURES = np.geomspace(6, 2.5, 8)
EVEN_TEMPERATURES = np.geomspace(16, 3, 20)
"""Equal use keeps the classes apart, so the labels can start softer and the means move further."""
OWN_DRIFT = 0.32
"""Taken off each gesture's own drift, which would make a pose that was pulled to it look right."""
TRIAL_NOISE, LEAST_NOISE = 0.5, 0.05
EVEN_PULL = 12.0
"""With equal use, a gesture that takes too many poses, or too few, is pulled back by up to so many
log odds."""


def poses(reference: Reference, corrected: Array, step: float) -> list[Array]:
    """The rows of each steady stretch of ``(n, size)`` corrected features, blank ones left out."""
    span = windows_in(DECISION_SECONDS, step)
    gap, blank = span // 2, np.isnan(corrected[:, 0])
    white = np.nan_to_num(corrected) @ whitener(reference.class_covariance)[0].T
    sums = np.concatenate([0 * white[:1], np.cumsum(white, axis=0)]) / span
    at = np.arange(span + gap, len(white) - span - gap)
    after, before = sums[at + gap + span] - sums[at + gap], sums[at - gap] - sums[at - gap - span]
    changes = ((after - before) ** 2).mean(axis=1)
    cuts = at[find_peaks(changes, height=CHANGE, distance=2 * (span + gap))[0]].tolist()
    # Windows near a cut reach across it.
    found = map(
        np.arange, [0, *(cut + gap + 1 for cut in cuts)], [*(c - gap for c in cuts), len(white)]
    )
    least = windows_in(LEAST_POSE_SECONDS - DECISION_SECONDS, step)
    return [rows[~blank[rows]] for rows in found if (~blank[rows]).sum() >= least]


def label_together(
    reference: Reference,
    profiles: Array,
    calibration: Calibration,
    drift: Array | None,
    equal_use: bool,
) -> tuple[Array, Calibration]:
    """Label poses. With equal use they show enough gestures to refine the angle too.

    Args:
        reference: The model's.
        profiles: ``(n, size)`` the mean of each pose, as worn.
        calibration: About how the band sat.
        drift: ``(gestures, size)`` how far the calibration found the means moved, or None.
        equal_use: The wearer is said to have made each gesture about as often.

    Returns:
        ``(n,)`` classes, and the calibration.
    """
    layout, pulls = reference.layout, np.zeros(len(reference.gestures))
    white = whitener(reference.class_covariance)[0].T
    # The drift holds only at the calibration's own angle.
    means = moved = (reference.means + (0 if equal_use or drift is None else drift)) @ white
    orientation, matcher = calibration.orientation, shared_matcher(reference, layout)
    for round_, temperature in enumerate(EVEN_TEMPERATURES if equal_use else TEMPERATURES):
        seen = Correction(orientation, layout, layout, level=calibration.level)(profiles) @ white
        distances = (seen**2).sum(axis=1)[:, None] - 2 * seen @ moved.T + (moved**2).sum(axis=1)
        fits = -(TAILS + layout.size) / 2 * np.log(TAILS + distances) / temperature
        if equal_use:
            pulls = _evened(fits, pulls, reference.active, EVEN_PULL / temperature)
        shares = softmax(fits + pulls, axis=1)
        counts = shares.sum(axis=0) + 1e-9
        residuals = shares.T @ seen / counts[:, None] - means
        moved = means + (
            _shared_shifts(reference, residuals, counts)
            if equal_use
            else reference.shifts(residuals, counts)
        )
        shown = [k for k in reference.active if counts[k] > 1]
        if equal_use and round_ % 3 == 1 and shown:
            worn = (shares.T @ profiles / counts[:, None])[shown]
            orientation = matcher.best(matcher.labelled_fit(worn, shown)).orientation
    refined = replace(calibration, angle=orientation.angle, reversed=orientation.reversed)
    return shares.argmax(axis=1), refined


def _shared_shifts(reference: Reference, residuals: Array, counts: Array) -> Array:
    """`Reference.shifts` from so many poses of each class, with little drift of a class's own."""
    values, vectors = np.linalg.eigh(reference.drift_kernel - OWN_DRIFT * np.eye(len(counts)))
    kernel = vectors * np.maximum(values, 0) @ vectors.T
    noise = np.diag(LEAST_NOISE + TRIAL_NOISE / counts)
    return np.asarray(kernel @ np.linalg.solve(kernel + noise, residuals))


def _evened(fits: Array, pulls: Array, active: list[int], most: float) -> Array:
    """``(classes,)`` log odds that share ``(n, classes)`` poses out evenly, within ``most``."""
    pulls = pulls.copy()
    for _ in range(20):
        counts = softmax(fits + pulls, axis=1).sum(axis=0)[active] + 1e-9
        pulls[active] = np.clip(pulls[active] + np.log(counts.mean() / counts), -most, most)
    return pulls
