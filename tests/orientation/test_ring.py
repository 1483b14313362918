import numpy as np
import pytest

from timeflux_emgorient.dsp.log_features import LogCovariance
from timeflux_emgorient.orientation.ring import (
    INTERPOLATIONS,
    Orientation,
    ring_matrix,
    turn_matrix,
)


@pytest.mark.sweep
@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@pytest.mark.parametrize("channels", [4, 7, 8, 10])
@pytest.mark.parametrize("direction", [1, -1])
def test_turning_the_features_undoes_any_roll_and_mirror(channels, direction, interpolation):
    extractor = LogCovariance(channels, 200, 50)
    windows = np.random.default_rng(0).normal(size=(3, channels, 50))
    for turn in range(channels):
        worn = extractor.extract(windows[:, (turn + direction * np.arange(channels)) % channels])
        where = Orientation(turn * 360 / channels, direction < 0)
        matrix = turn_matrix(where, extractor.layout, extractor.layout, interpolation)
        np.testing.assert_allclose(worn @ matrix.T, extractor.extract(windows), atol=1e-6)


@pytest.mark.parametrize(("worn", "reference"), [(8, 8), (10, 8), (7, 32)])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_smooth_pattern_is_read_between_channels(worn, reference, direction):
    seen = np.cos(np.radians(100 + direction * np.arange(worn) * 360 / worn))
    corrected = ring_matrix(100, direction < 0, worn, reference) @ seen
    expected = np.cos(np.arange(reference) * 2 * np.pi / reference)
    np.testing.assert_allclose(corrected, expected, atol=0.01)
