"""Feature vectors as if the band were in the reference position."""

import numpy as np
from scipy.linalg import block_diag

from timeflux_emgorient.arrays import Array, has_nan
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.orientation.ring import Orientation, fill_matrix, ring_matrix, turn_matrix


def fill_missing(features: Array, layout: Layout) -> Array:
    """Fill each NaN in ``(n, size)`` from its neighbours on the ring. Blank vectors stay blank."""
    if not has_nan(features):
        return features
    missing = np.isnan(features)
    rings, gaps = features.reshape(-1, layout.channels).copy(), missing.reshape(-1, layout.channels)
    codes = gaps @ (1 << np.arange(layout.channels, dtype=np.int64))
    for code in np.unique(codes[codes > 0]):
        chosen = codes == code
        rings[chosen] = np.nan_to_num(rings[chosen]) @ fill_matrix(gaps[np.argmax(chosen)]).T
    return np.where(missing.all(axis=1, keepdims=True), np.nan, rings.reshape(features.shape))


def log_amplitudes(features: Array, extractor: FeatureSet) -> Array:
    """``(n, channels)`` from ``(n, size)`` features, with broken channels filled in."""
    if not len(features):
        return np.empty((0, extractor.layout.channels))
    profiles = extractor.profile(fill_missing(features, extractor.layout))
    return profiles[:, : extractor.layout.channels]


class Correction:
    """The linear map from worn features to reference features, for one orientation.

    Args:
        orientation: How the band sits.
        worn: The layout of the features that come in.
        reference: The layout of those that go out; it may have another channel count.
        interpolation: One of `INTERPOLATIONS`.
        level: Log gain of the worn band over the reference band, taken off logarithmic rows.
        missing: ``(worn.channels,)`` marks channels to fill from their neighbours.

    Attributes:
        unknown: ``(reference.size, r)`` directions in which the result is a guess, or None.
    """

    def __init__(
        self,
        orientation: Orientation,
        worn: Layout,
        reference: Layout,
        interpolation: str = "spline",
        level: float = 0.0,
        missing: Array | None = None,
    ) -> None:
        self._worn, self._size = worn, reference.size
        self._gaps = None if missing is None or not missing.any() else worn.touching(missing)
        self._offset = level * worn.level if level else None
        self.unknown: Array | None = None
        shared = worn.rows_shared_with(reference)
        # Raw windows and spectrograms have hundreds of rows, all turned by one small matrix.
        self._by_row = not any(row.lag or row.log_amplitude for row in worn.rows + reference.rows)
        if self._by_row:
            channels = worn.channels, reference.channels
            turn = ring_matrix(orientation.angle, orientation.reversed, *channels, 0, interpolation)
            self._matrix = (turn if missing is None else turn @ fill_matrix(missing)).T
            return
        turn = turn_matrix(orientation, worn, reference, interpolation)
        absent = np.ones((len(reference.rows), reference.channels), bool)
        absent[[target for _, target in shared]] = False
        guesses = [np.eye(reference.size)[:, absent.ravel()]]
        if self._gaps is not None:
            guesses.append(turn[:, self._gaps])
            turn = turn @ block_diag(*map(fill_matrix, self._gaps.reshape(-1, worn.channels)))
        self._matrix = np.ascontiguousarray(turn.T)
        if any(guess.any() for guess in guesses):
            self.unknown = np.hstack(guesses)

    def __call__(self, features: Array) -> Array:
        """``(n, worn.size)`` to ``(n, reference.size)``."""
        if self._offset is not None:
            features = features - self._offset
        if self._gaps is not None:
            features = np.where(self._gaps, 0.0, features)
        if self._by_row:
            features = features.reshape(-1, self._worn.channels)
        return np.asarray(features.dot(self._matrix).reshape(-1, self._size))
