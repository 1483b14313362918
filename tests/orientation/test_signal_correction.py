"""The drop-in corrector, for raw EMG and for other people's features."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import timeflux_emgorient as eo
from simulated import chunks, wearing
from timeflux_emgorient.orientation.ring import Orientation
from timeflux_emgorient.orientation.signal_correction import RawCorrector, correct_features
from timeflux_emgorient.transformers import RingCorrector, WindowFeatures


def corrected(samples, orientation, effort=0.0):
    corrector = RawCorrector(samples.shape[1], 200)
    corrector.wear(orientation, effort)
    return corrector.push(samples)


@pytest.mark.parametrize("turn", range(8))
@pytest.mark.parametrize("mirror", [False, True])
def test_a_turn_by_whole_channels_gives_the_samples_back(turn, mirror):
    straight = wearing().samples + 512
    worn = straight[:, (turn + (-1 if mirror else 1) * np.arange(8)) % 8]
    np.testing.assert_allclose(corrected(worn, Orientation(45 * turn, mirror)), straight, rtol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_any_chunking_gives_the_same_samples_and_a_nan_channel_is_filled(seed):
    samples = wearing(20).samples.copy()
    samples[300:900, seed] = np.nan
    samples[1000] = np.nan
    whole, corrector = corrected(samples, Orientation(20)), RawCorrector(8, 200)
    corrector.wear(Orientation(20))
    np.testing.assert_allclose(np.concatenate([*map(corrector.push, chunks(samples, seed))]), whole)
    assert np.flatnonzero(np.isnan(whole).any(axis=1)).tolist() == [1000]


def test_features_turn_in_either_column_order():
    rings = np.random.default_rng(0).uniform(0, 9, (5, 3, 8)) - [[0], [0], [5]]
    worn = np.roll(rings, -2, axis=2)
    by_feature = correct_features(worn.reshape(5, -1), Orientation(90), 8, "by_feature")
    np.testing.assert_allclose(by_feature, rings.reshape(5, -1))
    by_channel = correct_features(
        worn.swapaxes(1, 2).reshape(5, -1), Orientation(90), 8, "by_channel"
    )
    np.testing.assert_allclose(by_channel, rings.swapaxes(1, 2).reshape(5, -1))
    peak = correct_features(np.eye(8)[:1], Orientation(22.5), 8, "by_feature")
    assert peak.min() >= 0
    assert peak[0, 0] == pytest.approx(peak[0, 1])
    with pytest.raises(eo.EmgOrientError, match="whole rings of 7"):
        correct_features(worn.reshape(5, -1), Orientation(), 7, "by_feature")


def test_the_transformers_work_in_a_scikit_learn_pipeline():
    def windows(recording):
        labels = recording.labels[49::20]
        cut = sliding_window_view(recording.samples, 50, axis=0)[::20].transpose(0, 2, 1)
        return cut[labels != ""], labels[labels != ""].astype(str)

    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5)
    pipeline = make_pipeline(WindowFeatures(), RingCorrector(features="log-covariance"), classifier)
    pipeline = clone(pipeline).fit(*windows(wearing()))
    turned = windows(wearing(130, True))
    assert pipeline.score(*turned) < 0.6
    pipeline.set_params(ringcorrector__angle=130, ringcorrector__reversed=True)
    assert pipeline.score(*turned) > 0.9
