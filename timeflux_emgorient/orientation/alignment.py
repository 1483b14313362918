"""Turning the examples of several wearings or people to the position of the first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.cued import unit_offset
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.matching import Matcher
from timeflux_emgorient.orientation.reference import Reference, level_of
from timeflux_emgorient.orientation.ring import Orientation, ring_matrix

ROUNDS = 3
MOST_WINDOWS = 30_000

Placement = tuple[Orientation, float]
"""How a wearing sits, and its log gain."""


def align(
    examples: Examples, interpolation: str, angles: Sequence[float] | None
) -> tuple[Examples, list[Placement]]:
    """The examples in the position of the first wearing, and how each wearing sat.

    Measured ``angles``, in degrees, take the place of matching.
    """
    if examples.wearing_count == 1:
        return examples, [(Orientation(), 0.0)]
    if angles is None:
        placed = _matched(examples, interpolation)
    else:
        placed = {k: (Orientation((it - angles[0]) % 360), 0.0) for k, it in enumerate(angles)}
    return _turned(examples, placed, interpolation), [placed[k] for k in sorted(placed)]


def _matched(examples: Examples, interpolation: str) -> dict[int, Placement]:
    """Match each wearing with the first, then again with the average of all that are placed."""
    count = examples.wearing_count
    narrowed = examples.narrowed()
    means = narrowed.wearing_means(narrowed.profiles)
    thinned = _every(narrowed, 1 + len(narrowed.labels) // MOST_WINDOWS)
    placed: dict[int, Placement] = {0: (Orientation(), 0.0)}
    rounds = 0
    while rounds < ROUNDS:
        known = _turned(thinned, placed, interpolation)
        classes = np.unique(known.labels)
        names = tuple(examples.gestures[k] for k in classes)
        known = replace(known, gestures=names, labels=np.searchsorted(classes, known.labels))
        before = len(placed)
        if len(classes) > 1:
            reference = Reference(examples.extractor.profile_layout, names).fit(known)
            matcher = Matcher(reference, reference.layout)
            for wearing in range(1, count):
                if placement := _place(matcher, means[wearing, classes]):
                    placed[wearing] = placement
        if before == len(placed) < count:
            raise EmgOrientError(
                f"Recording {min(set(range(count)) - set(placed)) + 1} cannot be aligned with the "
                "first, because they do not share gestures. Each recording counts as one wearing: "
                "join those of one wearing, or give the folder that holds them."
            )
        rounds += len(placed) == count
    return placed


def _place(matcher: Matcher, means: Array) -> Placement | None:
    """From a wearing's ``(gestures, size)`` means, NaN for those it lacks."""
    reference = matcher.reference
    shared = [k for k in reference.active if not np.isnan(means[k, 0])]
    if not shared:
        return None
    differences = level_of(means[shared], reference.layout) - reference.levels[shared]
    match = matcher.best(matcher.labelled_fit(means[shared], shared))
    return match.orientation, unit_offset(reference, reference.layout, differences)


def _every(examples: Examples, stride: int) -> Examples:
    """Every ``stride``-th window, and the first of each trial."""
    first = np.diff(examples.trials, prepend=-1) > 0
    return examples.subset(first | (np.arange(len(first)) % stride == 0))


def _turned(examples: Examples, placed: dict[int, Placement], interpolation: str) -> Examples:
    layout = examples.extractor.layout
    turned = examples.subset(np.isin(examples.wearings, list(placed)))
    residuals = np.zeros(len(turned.labels))
    for index, (_, (orientation, level)) in enumerate(sorted(placed.items())):
        rows = turned.wearings == index
        correction = Correction(orientation, layout, layout, interpolation, level)
        turned.features[rows] = correction(turned.features[rows])
        if interpolation == "nearest":
            residuals[rows] = _residual(orientation, layout.channels)
    return replace(turned, residuals=residuals)


def _residual(orientation: Orientation, channels: int) -> float:
    """Where the worn channel that stands in for the first really lies, in degrees."""
    angle, reversed = orientation.angle, orientation.reversed
    worn = int(ring_matrix(angle, reversed, channels, channels, 0, "nearest")[0].argmax())
    return (angle + (-worn if reversed else worn) * 360 / channels + 180) % 360 - 180
