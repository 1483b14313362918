"""Feature extraction and correction as scikit-learn transformers, for anyone's ``Pipeline``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FEATURE_SETS, FeatureSet
from timeflux_emgorient.errors import EmgOrientError, check_count
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.signal_correction import correct_features
from timeflux_emgorient.recording import as_samples, check_ring_size

__all__ = ["RingCorrector", "WindowFeatures"]


class _Stateless(TransformerMixin, BaseEstimator):
    def fit(self, X: ArrayLike, y: object = None) -> Any:
        """Nothing is learnt."""
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True


class WindowFeatures(_Stateless):
    """Windows ``(n, samples, channels)``, as Timeflux stacks them, to features ``(n, size)``.

    Args:
        features: A feature set by name, or ``{"kind": name, parameter: value}``.
        rate: Samples a second.
    """

    def __init__(
        self, features: str | Mapping[str, Any] = "log-covariance", rate: float = 200
    ) -> None:
        self.features, self.rate = features, rate

    def transform(self, X: ArrayLike) -> Array:
        """The features of each window."""
        windows = np.asarray(X, dtype=float)
        if windows.ndim != 3:
            raise EmgOrientError(
                f"Windows must have the shape (n, samples, channels), not {windows.shape}."
            )
        _, length, channels = windows.shape
        return _extractor(self.features, channels, self.rate, length).extract(
            windows.transpose(0, 2, 1)
        )


class RingCorrector(_Stateless):
    """Features ``(n, size)`` as if the band were in the reference position.

    Train with the defaults, which change nothing, then ``set_params`` from a calibration.

    Args:
        angle: As in `Calibration`.
        reversed: As in `Calibration`.
        channels: Electrodes round the ring.
        order: Of your own per-channel features: ``by_feature`` or ``by_channel``.
        features: Or the feature set of the `WindowFeatures` that made them.
    """

    def __init__(
        self,
        angle: float = 0.0,
        reversed: bool = False,
        channels: int = 8,
        order: str = "by_feature",
        features: str | Mapping[str, Any] | None = None,
    ) -> None:
        self.angle, self.reversed, self.channels = angle, reversed, channels
        self.order, self.features = order, features

    def transform(self, X: ArrayLike) -> Array:
        """The corrected features."""
        values, channels = as_samples(X), check_count("channels", self.channels)
        orientation = Calibration(self.angle, self.reversed).orientation
        if self.features is None:
            return correct_features(values, orientation, channels, self.order)
        layout = _extractor(self.features, channels, 1000, 250).layout
        if values.shape[1] != layout.size:
            raise EmgOrientError(
                f"There are {values.shape[1]} columns, but those features of {channels} channels "
                f"have {layout.size}. Check 'channels' and 'features'."
            )
        return Correction(orientation, layout, layout)(values)


def _extractor(
    features: str | Mapping[str, Any], channels: int, rate: float, length: int
) -> FeatureSet:
    check_ring_size(channels)
    choice = {"kind": features} if isinstance(features, str) else features
    extractor: FeatureSet = FEATURE_SETS.build(choice, channels, rate, length)
    return extractor
