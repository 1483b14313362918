"""The estimator of Mongardi et al., Sensors 25(7), 2188, 2025: two gestures, one after the other.

Gesture A has an arrow-shaped profile, and gives the turn. Gesture B peaks to one side of it, and
gives the reversal. A profile is one amplitude per channel.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count
from timeflux_emgorient.orientation.estimators import Estimator, Holds
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.matching import Match, unit
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import Orientation, ring_weights, wrap_angle

POINTS = 10
"""From one channel to the next."""


def interpolate(profile: Array, size: int) -> Array:
    """``(channels,)`` to ``(size,)`` evenly spaced values of the padded spline (Figure 8)."""
    positions = np.arange(size) * len(profile) / size
    return np.asarray(ring_weights(positions, len(profile), "padded-spline") @ profile)


def cross_correlation(worn: Array, reference: Array) -> Array:
    """``(size,)``: slides ``(size,)`` values along the reference, doubled in length."""
    return np.correlate(np.tile(reference, 2), worn)[: len(worn)]


def peak_gaps(first: Array, second: Array) -> Array:
    """Channels from the top of one interpolated profile to each peak of another, the short way."""
    size = POINTS * len(first)
    curve = interpolate(second, size)
    peaks = np.flatnonzero((curve > np.roll(curve, 1)) & (curve >= np.roll(curve, -1)))
    gaps = (peaks[curve[peaks] > curve.mean()] - interpolate(first, size).argmax()) % size
    return np.asarray(np.minimum(gaps, size - gaps) / POINTS)


def whole_distance(gap: float, channels: int) -> int:
    """D_ch. At 0 or half the ring, a step forward and a step backward would be the same."""
    return int(np.clip(np.floor(gap + 0.5), 1, (channels - 1) // 2))


def shift_errors(first: Array, second: Array, distance: int) -> tuple[float, float]:
    """MAE_fw and MAE_bw: from ``first`` to ``second`` moved up, and down, by ``distance``."""
    forward, backward = (np.abs(np.roll(second, by) - first).mean() for by in (distance, -distance))
    return float(forward), float(backward)


def is_reversed(forward: float, backward: float, backward_flag: bool) -> bool:
    """Equation 1: whether the two errors are in the other order than in the reference."""
    return backward > forward if backward_flag else backward < forward


def arrow_score(profile: Array) -> float:
    """Condition A as a number: large for strong activity that lies to one side of the ring."""
    arrow = abs(profile @ np.exp(2j * np.pi * np.arange(len(profile)) / len(profile)))
    return float(arrow**2 / profile.sum()) if profile.any() else 0.0


def side_peak(first: Array, second: Array) -> tuple[bool, float, int]:
    """The peak of ``second`` that serves condition B best.

    Returns:
        Whether it lies neither at the top of ``first`` nor opposite it;
        the MAE rule's smallest margin over turns of less than a channel; and its D_ch.
    """
    channels, found = len(first), [(False, -1.0, 1)]
    turned = [interpolate(it, POINTS * channels).reshape(-1, POINTS).T for it in (first, second)]
    for gap in peak_gaps(first, second).tolist():
        distance = whole_distance(gap, channels)
        margins = np.array(
            [_margin(*shift_errors(a, b, distance)) for a, b in zip(*turned, strict=True)]
        )
        aside = 0 < gap < channels / 2
        found.append((aside, float((margins * np.sign(margins[0])).min()), distance))
    return max(found)


def choose_pair(profiles: Array, active: Sequence[int]) -> Array:
    """The classes for conditions A and B, from ``(gestures, channels)`` median profiles."""
    if len(active) < 2:
        raise EmgOrientError(
            "The estimator 'spline-match' needs two gestures besides rest. "
            "Record another, or set estimator=profile-match."
        )
    first = max(active, key=lambda k: arrow_score(profiles[k]))
    others = (k for k in active if k != first)
    return np.array([first, max(others, key=lambda k: side_peak(profiles[first], profiles[k]))])


def _margin(forward: float, backward: float) -> float:
    return (forward - backward) / (forward + backward or 1.0)


class SplineMatch(Estimator):
    """Finds a reversal by the MAE rule, then the turn by cross-correlating splines.

    The paper has no confidence. Ours is the smaller of the MAE rule's relative margin and the
    correlation coefficient at the best turn.

    Args:
        gestures: Gestures A and B by name, in that order.
        points: N_interp, the steps from one channel to the next.

    Attributes:
        profile: ``(channels,)`` the median of gesture A in the reference position.
        distance: D_ch.
        backward_flag: flag_bw; 1 if MAE_bw is below MAE_fw in the reference position, else 0.
    """

    stored = ("classes", "profile", "distance", "backward_flag")
    settled = (0.25, 0.25)
    profile: Array
    distance: Array
    backward_flag: Array

    def __init__(self, gestures: Sequence[str] | str | None = None, points: int = POINTS) -> None:
        super().__init__(gestures)
        self.points = check_count("points", points, 1, 100)

    def fit(self, examples: Examples, reference: Reference, progress: bool = False) -> None:
        amplitudes = examples.extractor.amplitude(examples.features)
        classes = range(len(examples.gestures))
        profiles = np.array([np.median(amplitudes[examples.labels == k], axis=0) for k in classes])
        named = self._named_classes(reference, 2)
        self.classes = choose_pair(profiles, reference.active) if named is None else named
        self.profile, second = profiles[self.classes]
        *_, distance = side_peak(self.profile, second)
        forward, backward = shift_errors(self.profile, second, distance)
        self.distance, self.backward_flag = np.array(distance), np.array(int(backward < forward))

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        shapes = self.classes.shape, self.profile.ndim, self.distance.size, self.backward_flag.size
        if shapes != ((2,), 1, 1, 1):
            raise ValueError("the spline match does not fit the recipe")

    def estimate(self, holds: Holds) -> Match:
        first, second = (
            np.median(holds.extractor.amplitude(holds.features[k]), axis=0) for k in self.classes
        )
        channels = len(first)
        distance = whole_distance(self.distance.item() * channels / len(self.profile), channels)
        errors = shift_errors(first, second, distance)
        reversed = is_reversed(*errors, bool(self.backward_flag))
        size = self.points * channels
        worn = interpolate(first[-np.arange(channels)] if reversed else first, size)
        trained = interpolate(self.profile, size)
        # Centring and scaling move no peak, and make its height a correlation coefficient.
        fits = cross_correlation(*(_standard(curve) for curve in (worn, trained)))
        confidence = float(np.clip(min(abs(_margin(*errors)), fits.max()), 0, 1))
        return Match(Orientation(wrap_angle(int(fits.argmax()) * 360 / size), reversed), confidence)


def _standard(curve: Array) -> Array:
    return unit((curve - curve.mean()) / (np.abs(curve).max() or 1.0))
