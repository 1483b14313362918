"""Barona López et al. 2020: a channel's energy, the five features, and orientation by its peak."""

import numpy as np
from scipy.integrate import trapezoid
from scipy.signal import hilbert, savgol_filter

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import TINY, AmplitudeFirst, FeatureSet
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.orientation.estimators import Estimator, Holds
from timeflux_emgorient.orientation.examples import Examples, group_means
from timeflux_emgorient.orientation.matching import Match
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.orientation.ring import Orientation, wrap_angle

ENERGY = Row("energy")
ENVELOPE_POINTS = 7

PUBLISHED_SYNC = "wave out"


def energy(windows: Array) -> Array:
    """How far the signed square travels (equation 6): ``(..., length)`` to ``(...)``."""
    return np.asarray(np.abs(np.diff(windows * np.abs(windows))).sum(axis=-1))


def area_weights(length: int) -> Array:
    """``(length,)`` weights that smooth with a 7-point line fit and then take the area."""
    smoothing = savgol_filter(np.eye(min(length, 4 * ENVELOPE_POINTS)), ENVELOPE_POINTS, 1)
    ends = trapezoid(smoothing)
    # Away from the ends every sample counts once.
    return np.insert(ends, len(ends) // 2, np.ones(length - len(ends)))


def channel_energy(extractor: FeatureSet, features: Array) -> Array:
    """``(n, size)`` to ``(n, channels)``: the `energy` row, or else the squared amplitude."""
    layout = extractor.layout
    if ENERGY not in layout.rows:
        return extractor.amplitude(features) ** 2
    start = layout.rows.index(ENERGY) * layout.channels
    return features[:, start : start + layout.channels]


class EnergyFeatures(AmplitudeFirst):
    """Mean absolute value, standard deviation, area under the Hilbert envelope, energy and RMS."""

    def __init__(self, channels: int, rate: float, length: int) -> None:
        if length < ENVELOPE_POINTS or rate < 50:
            raise EmgOrientError(
                f"The energy features need raw EMG, and a window at {rate:g} Hz has only {length} "
                "samples. Check the rate, or use the default recipe."
            )
        rows = Row("mav"), Row("sd"), Row("envelope"), ENERGY, Row("rms")
        self.layout = Layout(channels, rate, rows)
        self._area = area_weights(length)

    def compute(self, windows: Array) -> Array:
        windows = np.ascontiguousarray(windows, float)
        rows = (
            np.abs(windows).mean(axis=2),
            windows.std(axis=2, ddof=1),
            np.abs(hilbert(windows)) @ self._area,
            energy(windows),
            np.sqrt((windows * windows).mean(axis=2)),
        )
        return np.concatenate(rows, axis=1)


def class_energies(examples: Examples) -> Array:
    """``(gestures, channels)`` mean energy."""
    energies = channel_energy(examples.extractor, examples.features)
    return group_means(energies, examples.labels, len(examples.gestures))


def choose_sync(gestures: tuple[str, ...], energies: Array) -> int:
    """Wave out, by any of its names; or else the strong gesture with the clearest peak."""
    if (published := find_gesture(PUBLISHED_SYNC, gestures)) is not None:
        return published
    totals = np.where(list(map(is_rest, gestures)), 0, energies.sum(axis=1))
    *_, second, first = np.sort(energies).T
    return int(np.argmax(np.where(totals >= np.median(totals), first / (second + TINY), -1)))


def prominence(energies: Array) -> float:
    """From 0 to 1: how far the peak of a ring stands over all but its two neighbours."""
    from_peak = np.roll(energies, -np.argmax(energies))
    return float(np.clip(1 - from_peak[2:-1].max() / (from_peak[0] + TINY), 0, 1))


class MaxEnergy(Estimator):
    """Turns the strongest channel of the sync gesture to where it was in training.

    It finds whole channels only, and never reports a reversal. Repeated holds are averaged.

    Attributes:
        peak_angle: ``()`` where the strongest channel lay in training, in degrees.
    """

    stored = ("classes", "peak_angle")
    sees_reversal = False
    resolution = 1.0  # The peak is rounded to a channel twice: in training, and now.
    settled = (0.0, 0.0)  # The start and the end of a hold add little energy, and move no peak.
    peak_angle: Array

    def fit(self, examples: Examples, reference: Reference, progress: bool = False) -> None:
        energies, named = class_energies(examples), self._named_classes(reference, 1)
        sync = choose_sync(examples.gestures, energies) if named is None else named[0]
        self.classes, self.peak_angle = np.array([sync]), np.array(_peak_angle(energies[sync]))

    def estimate(self, holds: Holds) -> Match:
        energies = channel_energy(holds.extractor, holds.features[self.classes[0]]).mean(axis=0)
        angle = wrap_angle(float(self.peak_angle) - _peak_angle(energies))
        return Match(Orientation(angle), prominence(energies))


def _peak_angle(energies: Array) -> float:
    return float(np.argmax(energies) * 360 / len(energies))
