"""Calibrating and correcting inside a scikit-learn pipeline, without a model."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import timeflux_emgorient as eo
from simulated import wearing
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.methods.three_dc.hudgins import hudgins
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.transformers import (
    RingCorrector,
    WindowCorrector,
    WindowFeatures,
    calibrate,
)


def cut(samples):
    return sliding_window_view(samples, 50, axis=0)[::10].transpose(0, 2, 1)


def windows(recording):
    labels = recording.labels[49::10]
    return cut(recording.samples)[labels != ""], labels[labels != ""].astype(str)


def by_feature(x):
    return hudgins(x.transpose(0, 2, 1))


def by_channel(x):
    return by_feature(x).reshape(len(x), 4, -1).transpose(0, 2, 1).reshape(len(x), -1)


def fitted(*steps, data=None):
    steps = [it if hasattr(it, "fit") else FunctionTransformer(it) for it in steps]
    pipeline = make_pipeline(*steps, StandardScaler(), LinearDiscriminantAnalysis("lsqr", 0.3))
    return clone(pipeline).fit(*(data or windows(simulate(hold=1.5))))


PIPELINES = {
    "raw": (WindowCorrector(), by_feature),
    "channels first": (lambda x: x.swapaxes(1, 2), WindowCorrector(channels_first=True), hudgins),
    "amplitudes": (np.abs, WindowCorrector(rate=50), lambda x: x.mean(axis=1)),
    "our features": (WindowFeatures(), RingCorrector(features="log-covariance")),
    "by feature": (by_feature, RingCorrector()),
    "by channel": (by_channel, RingCorrector(order="by_channel", amplitude=3)),
}


@pytest.mark.parametrize("name", PIPELINES)
def test_a_pipeline_is_calibrated_from_two_gestures_or_free_movement(name):
    pipeline, (x, y) = fitted(*PIPELINES[name]), windows(wearing(130, True))
    assert pipeline.score(x, y) < 0.6
    shown = np.isin(y, ["flexion", "radial"])
    for data in ((x[shown], y[shown]), (x,)):
        found = calibrate(pipeline, *data)
        assert angle_between(found.angle, 130) < 10 and found.reversed
        assert pipeline.score(x, y) > 0.9


@pytest.mark.parametrize("name", ["raw", "our features", "by feature"])
def test_an_angle_set_before_fit_still_corrects(name, caplog):
    steps = [clone(it) if hasattr(it, "fit") else it for it in PIPELINES[name]]
    next(it for it in steps if hasattr(it, "angle")).set_params(angle=130, reversed=True)
    assert fitted(*steps).score(*windows(wearing(130, True))) > 0.9
    assert "taken to be in the reference position" in caplog.text


def test_without_labels_fit_transform_corrects_and_whole_channels_only_move():
    x, _ = windows(wearing())
    turned = WindowCorrector(angle=45).fit_transform(np.roll(x, -1, axis=2))
    np.testing.assert_allclose(turned, x, atol=1e-6)


def test_libemg_windows_are_recognised():
    x, y = windows(wearing())
    for step in (WindowFeatures(), WindowCorrector()):
        with pytest.raises(eo.EmgOrientError, match=r"channels, samples\).*channels_first=True"):
            step.fit_transform(x.swapaxes(1, 2), y)
    first = WindowFeatures(channels_first=True).transform(x.swapaxes(1, 2))
    np.testing.assert_allclose(first, WindowFeatures().transform(x))


def test_bad_calls_are_explained_and_set_nothing():
    x, y = windows(wearing())
    with pytest.raises(eo.EmgOrientError, match="First call fit"):
        WindowCorrector().calibrate(x, y)
    with pytest.raises(eo.EmgOrientError, match="use WindowCorrector"):
        RingCorrector().fit(x, y)
    with pytest.raises(eo.EmgOrientError, match="scaler after the corrector"):
        calibrate(fitted(by_feature, StandardScaler(), RingCorrector()), x, y)
    corrector = WindowCorrector(angle=10).fit(x, y)
    with pytest.raises(eo.EmgOrientError, match="Unknown label 'FIST'"):
        corrector.calibrate(x[y == "fist"], np.char.upper(y[y == "fist"]))
    with pytest.raises(eo.CalibrationError):
        corrector.calibrate(x[y == "rest"], y[y == "rest"])
    assert corrector.angle == 10


def labelled(worn, repetitions):
    trials = [(cut(t.samples), t.gesture) for t in worn.trials if t.repetition in repetitions]
    labels = np.repeat([name for _, name in trials], [len(x) for x, _ in trials])
    return np.concatenate([x for x, _ in trials]), labels


def test_on_real_bands_the_wrong_order_is_refused_and_a_turn_is_corrected(data_root):
    ciil, scores = DATA_SETS["ciil"], []
    for person in map(ciil.load, ciil.find_people(data_root)):
        x, y = labelled(person.wearings[0], range(5))
        for features, other in ((by_feature, "by_channel"), (by_channel, "by_feature")):
            RingCorrector(order=features.__name__).fit(features(x), y)
            with pytest.raises(eo.EmgOrientError, match=f"Set order='{features.__name__}'"):
                RingCorrector(order=other).fit(features(x), y)
        pipeline = fitted(WindowCorrector(), by_feature, data=(x, y))
        test = labelled(person.wearings[1], [1])
        before = pipeline.score(*test)
        calibrate(pipeline, *labelled(person.wearings[1], [0]))
        scores.append((before, pipeline.score(*test)))
    before, after = np.mean(scores, axis=0)
    print(f"\nBefore and after: {before:.3f}, {after:.3f}")
    assert after > max(0.8, before + 0.25)
