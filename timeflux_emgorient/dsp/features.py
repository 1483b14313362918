"""What every feature set offers, and the list of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from timeflux_emgorient import compiled
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.parts import Registry

FEATURE_SETS = Registry(
    "feature set",
    {
        "log-covariance": "dsp.log_features:LogCovariance",
        "log-envelope": "dsp.log_features:LogEnvelope",
        "hudgins": "methods.three_dc.hudgins:Hudgins",
        "raw": "methods.three_dc.images:RawWindow",
        "spectrogram": "methods.three_dc.images:Spectrogram",
        "envelope": "methods.dtw_ann.envelope:Envelope",
        "energy": "methods.energy_svm.energy:EnergyFeatures",
        "rms": "dsp.amplitudes:Rms",
        "mav": "dsp.amplitudes:MeanAbsoluteValue",
        "counts": "dsp.amplitudes:Counts",
    },
    "features",
    "dsp.function_features:adapt",
)

LOG_AMPLITUDE = Row("log_amplitude", log_amplitude=True, any_rate=True)
TINY = 1e-30
MIN_RAW_RATE = 100.0
"""Slower signals cannot be raw EMG, so they are taken for amplitudes: ATC counts, RMS values."""
LARGEST_SAMPLE = 1e30
MOST_MISSING = 1 / 3
"""The largest share of the ring that its neighbours can stand in for."""


class FeatureSet(ABC):
    """Turns windows into feature vectors. Built as ``cls(channels, rate, length, **parameters)``.

    Orientation is estimated from a *profile* of the features: values on a log scale whose first
    row is the log amplitude. Logarithmic features are their own profile.

    Attributes:
        layout: How the features lie round the ring.
        focus: For a window that may be longer than a trial: the seconds at its end from which
            `amplitude` comes. Only they need lie inside a trial. None means the whole window.
    """

    logarithmic: ClassVar[bool] = False
    focus: ClassVar[float | None] = None
    layout: Layout

    @classmethod
    def tuned(cls, samples: Sequence[Array]) -> dict[str, Any]:
        """Parameters that depend on the units of the training data, each ``(n, channels)``."""
        return {}

    @abstractmethod
    def compute(self, windows: Array) -> Array:
        """``(n, channels, length)`` finite windows to ``(n, size)`` features."""

    @abstractmethod
    def amplitude(self, features: Array) -> Array:
        """How active each channel is: ``(n, size)`` to ``(n, channels)``, not negative."""

    def asked_for(self) -> "FeatureSet":
        """The set without any leading row that it has only for the sake of `amplitude`."""
        return self

    @cached_property
    def profile_layout(self) -> Layout:
        """The layout of `profile`."""
        if self.logarithmic:
            return self.layout
        return Layout(self.layout.channels, self.layout.rate, (LOG_AMPLITUDE,))

    def profile(self, features: Array) -> Array:
        """``(n, size)`` features to ``(n, profile size)``; NaN stays NaN."""
        if self.logarithmic:
            return features
        amplitude = np.maximum(self.amplitude(features), 0)
        floor = 0.05 * np.nan_to_num(amplitude).mean(axis=1, keepdims=True) + self.amplitude_floor
        return np.asarray(np.log(amplitude + floor))

    @property
    def amplitude_floor(self) -> float:
        """The smallest amplitude that differs from nothing, in the units of `amplitude`."""
        return TINY

    def extract(self, windows: Array) -> Array:
        """`compute` for any windows: features that depend on a broken channel are NaN."""
        if not len(windows):
            return np.empty((0, self.layout.size))
        if _all_sound(windows):
            return self.compute(windows)
        broken = ~(np.abs(windows).max(axis=2) < LARGEST_SAMPLE)
        features = self.compute(np.where(broken[..., None], 0.0, windows))
        broken[broken.mean(axis=1) > MOST_MISSING] = True
        return np.where(self.layout.touching(broken), np.nan, features)


class AmplitudeFirst(FeatureSet):
    """A feature set whose first row is each channel's amplitude."""

    def amplitude(self, features: Array) -> Array:
        return features[:, : self.layout.channels]


def _all_sound(windows: Array) -> bool:
    if len(windows) == 1 and np.vdot(window := windows[0].T, window) < LARGEST_SAMPLE:
        return True  # The live case, in a third of the time.
    if compiled.kernels:
        return bool(compiled.kernels.within(np.asarray(windows, float), LARGEST_SAMPLE))
    return bool(np.abs(windows).max() < LARGEST_SAMPLE)
