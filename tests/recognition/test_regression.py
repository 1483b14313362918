"""Regression on measured targets, on the simulated arm."""

from functools import cache

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import r2_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

import timeflux_emgorient as eo
from simulated import chunks
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.recognition.regression import REGRESSORS


@cache
def measured(seed=0, **forearm):
    """Two slow swings of the wrist, then two squeezes, with no labels."""
    rest, fist, flexion, extension = (
        simulate([name], 1, 24.5, seed=seed, **forearm).samples[-4800:]
        for name in ("rest", "fist", "flexion", "extension")
    )
    time = np.arange(4800) / 200
    bend = np.sin(2 * np.pi * time / 7) * (time < 14)
    grip = np.maximum(-np.sin(2 * np.pi * (time - 14) / 5), 0) * (time > 14)
    parts = (np.maximum(-bend, 0), flexion), (np.maximum(bend, 0), extension), (grip, fist)
    samples = rest + sum(share[:, None] * it for share, it in parts)
    return eo.Recording(samples, 200, targets={"angle": 10 + 60 * bend, "force": 200 * grip})


def explained(model, recording, calibration=None):
    out = model.predict(recording, calibration)
    truth = np.column_stack([recording.targets[name][out["sample"]] for name in model.axes])
    return r2_score(truth, out["axes"], multioutput="raw_values").min()


def test_targets_alone_train_a_model_that_finds_a_turned_band():
    model, turned = eo.train(measured()), measured(1, angle=135, reversed=True)
    assert model.axes == ["angle", "force"]
    assert model.gestures == ["angle high", "angle low", "force high", "rest"]
    assert explained(model, measured(1)) > 0.85
    calibration = model.calibrate(turned)
    assert calibration.reversed
    assert explained(model, turned, calibration) > 0.8


def test_wearings_are_aligned_before_the_regressor_sees_them():
    model = eo.train([measured(), measured(2, angle=180)])
    assert explained(model, measured(1)) > 0.85


@pytest.mark.parametrize(
    "regressor",
    [
        "kernel-ridge",
        Ridge(),
        RandomForestRegressor(10, max_features=3, random_state=0),
        make_pipeline(StandardScaler(), SVR(C=100)),
    ],
)
def test_any_regressor_is_saved_and_gives_the_same_for_any_chunking(regressor, tmp_path):
    pytest.importorskip("skops", reason="Saving a scikit-learn object needs skops.")
    model = eo.train([measured()], settings={"regressor": regressor})
    assert explained(model, measured(1)) > 0.7
    model.save(tmp_path / "model")
    decoder = eo.load_model(tmp_path / "model").stream()
    pushed = [decoder.push(chunk)["axes"] for chunk in chunks(measured(1).samples, 0)]
    np.testing.assert_allclose(
        np.concatenate(pushed), model.predict(measured(1))["axes"], atol=1e-6
    )


class Mean(BaseEstimator):
    def fit(self, features, values):
        self.mean_ = values.mean(keepdims=True)

    def predict(self, features):
        return np.repeat(self.mean_, len(features))


def test_a_class_of_the_users_is_saved_by_its_registered_name(tmp_path, monkeypatch):
    pytest.importorskip("skops", reason="Saving a scikit-learn object needs skops.")
    monkeypatch.setattr(REGRESSORS, "registered", {})
    model = eo.train(measured(), settings={"regressor": Mean()})
    with pytest.raises(eo.EmgOrientError, match=r"eo.register\('regressor'"):
        model.save(tmp_path / "model")
    eo.register("regressor", "mean", Mean)
    model.save(tmp_path / "model")
    axes = eo.load_model(tmp_path / "model").predict(measured())["axes"]
    np.testing.assert_allclose(axes[-1], [10, measured().targets["force"].mean()], atol=1)


def test_a_blank_window_gives_zero():
    samples = measured(1).samples.copy()
    samples[400:500] = np.nan
    out = eo.train(measured()).stream().push(samples)
    blank = out["gesture"] == "unknown"
    assert blank.any()
    assert not out["axes"][blank].any()
    assert np.isfinite(out["axes"]).all()


def test_bad_targets_and_regressors_are_refused_with_the_remedy():
    good, count = measured(), len(measured().samples)
    with pytest.raises(eo.EmgOrientError, match=r"NaN.*'force', the first at sample 0. Fill"):
        good.replace(targets={"force": np.full(count, np.nan)})
    with pytest.raises(eo.EmgOrientError, match=r"4800 samples.*'force'.*one value per sample"):
        good.replace(targets={"force": np.ones(99)})
    flickering = np.arange(count) // 20 % 2
    for recordings, settings, message in [
        (good.replace(targets={"force": np.ones(count)}), {}, "never changes.*Check its sensor"),
        (good.replace(targets={"force": flickering}), {}, "never stay away from rest.*more slowly"),
        ([good, good.replace(targets={"x": good.targets["force"]})], {}, "the same targets"),
        (simulate(None, 1), {"regressor": Ridge()}, "nothing to learn.*measured targets"),
        (good, {"regressor": LogisticRegression()}, "not a regressor.*such as Ridge"),
        (good, {"classifier": Ridge()}, "not a classifier.*'regressor'"),
        (good, {"regressor": Ridge(), "regressor.alpah": 2}, "alpah"),
    ]:
        with pytest.raises(eo.EmgOrientError, match=message):
            eo.train(recordings, settings=settings)
