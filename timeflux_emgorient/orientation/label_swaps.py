"""Whether the holds of a calibration show other gestures than those that were cued.

Two gestures in each other's place often pass for a reversed band, and one wrong gesture for a
turned one. So other readings of the holds are tried, each in the orientation that suits it best.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.matching import Matcher, unit
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.spread import whitener

LEAST_MISFIT, ROW_MISFIT = 0.02, 0.13
"""The second is divided by a profile's rows: amplitudes alone fit many readings well by chance."""
MIRROR_IMAGES = 0.95
"""Two gestures that fit each other's place this well in training cannot be seen to be swapped."""
ROW_WEIGHT = 0.3
"""Of the rows' means round the ring, which tell gestures apart in any orientation."""
FEW_HOLDS = 3
"""More holds than this settle the orientation even if some are wrong."""


class LabelReading(NamedTuple):
    """One account of which gesture each hold shows.

    Attributes:
        classes: One for each hold.
        changed: The holds whose class is not the cued one.
        lead: The log ratio of the cued reading's misfit to this one's.
        fit: Its correlation with the holds.
        state: Its best orientation, on the matcher's grid.
    """

    classes: list[int]
    changed: list[int]
    lead: float
    fit: float
    state: int


NO_READING = LabelReading([], [], -np.inf, -1.0, 0)


def other_readings(
    matcher: Matcher, profiles: Array, cued: list[int]
) -> tuple[LabelReading, LabelReading]:
    """The best reading with two holds exchanged, and the best with one of another gesture.

    Args:
        matcher: For the band that saw the holds.
        profiles: ``(holds, size)`` means.
        cued: The class that each was meant to be.
    """
    if len(cued) < 2:
        return NO_READING, NO_READING
    readings = np.array([cued, *_candidates(matcher, profiles, cued)])
    shapes, holds = matcher.shape(profiles), np.arange(len(cued))
    products = (matcher.templates @ shapes.T)[:, readings, holds].sum(axis=2)
    squares = (matcher.templates**2).sum(axis=2)[:, readings].sum(axis=2)
    fits = products / (np.sqrt(squares * (shapes**2).sum()) + 1e-12)
    misfits = np.log(1 + least_misfit(matcher.worn) - fits.max(axis=0))
    if matcher.worn == matcher.reference.layout:
        misfits += ROW_WEIGHT * _row_misfits(matcher.reference, profiles, readings)
    leads, changes = misfits[0] - misfits, readings != cued

    def best(count: int) -> LabelReading:
        if not len(rows := np.flatnonzero(changes.sum(axis=1) == count)):
            return NO_READING
        row = rows[leads[rows].argmax()]
        classes, changed, fit = readings[row].tolist(), holds[changes[row]].tolist(), fits[:, row]
        return LabelReading(
            classes, changed, float(leads[row]), float(fit.max()), int(fit.argmax())
        )

    return best(2), best(1)


def swapped_fit(matcher: Matcher, pair: list[int]) -> float:
    """How well two trained gestures, in each other's place, fit some orientation."""
    exchanged = unit(matcher.templates[:, pair[::-1]].reshape(len(matcher.angles), -1))
    return float((exchanged @ unit(matcher.templates[0, pair].ravel())).max())


def sees_swap(matcher: Matcher, pair: list[int]) -> bool:
    """Whether a swap of these two alone can be told from a reversed band."""
    return swapped_fit(matcher, pair) <= MIRROR_IMAGES


def least_misfit(layout: Layout) -> float:
    """What is added to every misfit, so that a close fit is not taken for a perfect one."""
    return LEAST_MISFIT + ROW_MISFIT / len(layout.rows)


def row_whitener(reference: Reference) -> Array:
    """``(rows, rows)`` makes the means of a profile's rows independent and of unit variance."""
    layout = reference.layout
    means = np.kron(np.eye(len(layout.rows)), np.full(layout.channels, 1 / layout.channels))
    return whitener(means @ reference.class_covariance @ means.T)[0]


def _candidates(matcher: Matcher, profiles: Array, cued: list[int]) -> list[list[int]]:
    active, holds = matcher.reference.active, range(len(cued))
    if len(cued) <= FEW_HOLDS:
        others = list(product(holds, range(len(matcher.reference.gestures))))
        pairs = list(combinations(holds, 2)) if len(cued) > 2 or sees_swap(matcher, cued) else []
    else:
        templates = matcher.templates[matcher.labelled_fit(profiles, cued).argmax(), active]
        nearest = (matcher.shape(profiles) @ unit(templates).T).argmax(axis=1)
        others = [(i, active[k]) for i, k in enumerate(nearest)]
        pairs = [(i, cued.index(k)) for i, k in others if k in cued]
    changes = [{i: k} for i, k in others] + [{i: cued[j], j: cued[i]} for i, j in pairs]
    return [[change.get(i, cued[i]) for i in holds] for change in changes]


def _row_misfits(reference: Reference, profiles: Array, readings: Array) -> Array:
    """``(readings,)``, from how the holds differ from each other, so that gain does not count."""
    rows, white = len(reference.layout.rows), row_whitener(reference).T
    held, trained = (
        x.reshape(len(x), rows, -1).mean(axis=2) @ white for x in (profiles, reference.means)
    )
    return np.asarray(np.log1p(2 * (held - trained[readings]).var(axis=1, ddof=1).mean(axis=1)))
