"""Classifiers and features of a user's own, and the model files that hold them."""

import io
import subprocess
import sys
import zipfile
from functools import cache

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import timeflux_emgorient as eo
from simulated import TINY_EST_CNN, UNLIKE, accuracy, assert_same, chunks, wearing, with_samples
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.orientation.estimators import ESTIMATORS
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recognition.decoder import join
from timeflux_emgorient.recognition.model_file import read_model_file, write_model_file
from timeflux_emgorient.recognition.recipes import RECIPES


def log_length(windows):
    return np.log(np.abs(np.diff(windows, axis=1)).sum(axis=1))


def crossings(windows):
    return (windows[:, 1:] * windows[:, :-1] < 0).sum(axis=1)


class Centroids(ClassifierMixin, BaseEstimator):
    def __init__(self, power=2):
        self.power = power

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        self.centres_ = np.array([X[y == k].mean(axis=0) for k in self.classes_])
        return self

    def predict(self, X):
        distances = (np.abs(X[:, None] - self.centres_) ** self.power).sum(axis=2)
        return self.classes_[distances.argmin(axis=1)]


class Halves(BaseEstimator):
    def fit(self, X, y):
        return self

    def transform(self, X):
        return X / 2


def forest():
    return RandomForestClassifier(10, random_state=0)


@cache
def straight(gestures=None):
    return simulate(gestures, hold=1.5)


def train(**settings):
    return eo.train([straight()], settings=settings)


def assert_survives_its_file(model, path):
    model.save(path)
    assert_same(eo.load_model(path).predict(wearing()), model.predict(wearing()))


@pytest.mark.sweep
@pytest.mark.parametrize("estimator", ESTIMATORS.ours)
def test_both_work_behind_every_estimator_with_events(estimator):
    settings = {"features": [crossings, log_length], "classifier": forest(), "estimator": estimator}
    gestures = None
    if estimator == "transformer-angle":
        pytest.importorskip("torch", reason="The neural methods need torch.")
        settings["estimator.network"], gestures = TINY_EST_CNN, UNLIKE
    model, worn = eo.train(straight(gestures), settings=settings), wearing(135, gestures=gestures)
    found = model.calibrate(worn)
    assert angle_between(found.angle, 135) < 22.5
    decisions, decoder = model.predict(worn, found), model.stream(found)
    assert accuracy(decisions, worn) > max(0.85, accuracy(model.predict(worn), worn) + 0.3)
    assert_same(join([decoder.push(chunk) for chunk in chunks(worn.samples, 0)]), decisions)
    events = model.events(worn, found)
    made = [name for name, _ in worn.trials() if name != "rest"]
    assert events["gesture"][events["kind"] == "start"].tolist() == made


@pytest.mark.sweep
@pytest.mark.parametrize("classifier", ["student", "lda", RidgeClassifier()], ids=str)
def test_features_without_an_amplitude_find_the_turn_and_are_all_that_is_classified(classifier):
    def first_sign(windows):
        return np.sign(windows[:, 0])

    model, worn = train(features=[first_sign], classifier=classifier), wearing(90, True)
    found = model.calibrate(worn)
    assert angle_between(found.angle, 90) < 10 and found.reversed
    assert accuracy(model.predict(worn, found), worn) < 0.3
    model = train(features=[first_sign, log_length], classifier=classifier)
    assert accuracy(model.predict(worn, model.calibrate(worn), track=True), worn) > 0.85


def test_the_users_object_is_left_alone_and_parameters_go_to_its_clone():
    mine = RidgeClassifier(class_weight={"fist": 2})
    model = train(**{"classifier": mine, "classifier.alpha": 3})
    assert (mine.alpha, mine.class_weight, hasattr(mine, "coef_")) == (1, {"fist": 2}, False)
    assert model.classifier.estimator.alpha == 3
    assert model.classifier.estimator.class_weight == {model.gestures.index("fist"): 2}


def test_a_channel_without_a_finite_feature_is_filled_in():
    model, worn = train(features=[log_length], check_electrodes=False), wearing()
    dead = with_samples(worn, worn.samples * (np.arange(8) != 3))
    assert accuracy(model.predict(dead), worn) > 0.8
    assert set(model.predict(with_samples(worn, 0 * worn.samples))["gesture"]) == {"unknown"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"features": [lambda x: x.mean(axis=2)]}, r"into \(9, 50\).*axis 1"),
        ({"features": [lambda x: x.nothing]}, "'<lambda>' failed.*nothing"),
        ({"features": []}, "empty"),
        ({"features": ["hudgins", crossings]}, "'hudgins' is a whole feature set"),
        ({"features": ["absent"]}, r"eo.register\('features', 'absent'"),
        ({"classifier": LinearRegression()}, "not a classifier"),
        ({"classifier": StandardScaler()}, "not a classifier"),
        ({"classifier": SVC(), "classifier.kernal": "rbf"}, "Did you mean 'kernel'"),
        ({"classifier": SVC(C=-1)}, "'SVC' could not be fitted"),
        ({"classifier": "scikit-learn"}, "classifier itself"),
    ],
)
def test_a_bad_part_is_explained(settings, message):
    with pytest.raises(eo.EmgOrientError, match=message):
        train(**settings)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "classifier",
    [
        forest(),
        make_pipeline(StandardScaler(), SelectKBest(k=20), SVC()),
        KNeighborsClassifier(algorithm="kd_tree"),
        CalibratedClassifierCV(RidgeClassifier(), cv=2),
        GridSearchCV(RidgeClassifier(), {"alpha": [1, 2]}, cv=2),
    ],
    ids=lambda it: type(it).__name__,
)
def test_scikit_learns_own_are_saved_also_with_fewer_gestures(classifier, tmp_path):
    model = train(classifier=classifier)
    assert_survives_its_file(model, tmp_path / "whole")
    kept = eo.load_model(tmp_path / "whole").keep(["rest", "fist", "flexion"])
    assert set(kept.predict(wearing())["gesture"]) >= {"rest", "fist", "flexion"}
    assert_survives_its_file(kept, tmp_path / "kept")


def test_the_same_model_gives_the_same_bytes(tmp_path):
    for name in "ab":
        train(classifier=RidgeClassifier()).save(tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("sort", "part", "setting"),
    [
        ("features", log_length, [log_length]),
        ("features", [log_length, crossings], [log_length, crossings]),
        ("classifier", Centroids, Centroids(power=1)),
        ("classifier", Centroids, make_pipeline(StandardScaler(), Centroids())),
    ],
)
def test_other_parts_are_saved_by_name_alone(sort, part, setting, tmp_path, forget_parts):
    model, path = train(**{sort: setting}), tmp_path / "model"
    with pytest.raises(eo.EmgOrientError, match=rf"cannot be saved.*eo.register\('{sort}'"):
        model.save(path)
    assert not path.exists()
    eo.register(sort, "mine", part)
    assert_survives_its_file(model, path)
    assert_survives_its_file(train(**{sort: "mine"}), tmp_path / "named")
    with zipfile.ZipFile(path) as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert b"test_own_parts" not in content and b"Centroids" not in content
    forget_parts()
    with pytest.raises(eo.EmgOrientError, match=rf"install.*eo.register\('{sort}', 'mine'"):
        eo.load_model(path)


def test_a_users_step_in_a_pipeline_is_saved_once_registered(tmp_path):
    eo.register("classifier", "halves", Halves)
    assert_survives_its_file(train(classifier=make_pipeline(Halves(), SVC())), tmp_path / "model")
    with pytest.raises(eo.EmgOrientError, match="not a classifier"):
        train(classifier="halves")


def test_a_function_inside_a_classifier_is_not_saved(tmp_path):
    model = train(classifier=make_pipeline(FunctionTransformer(np.nan_to_num), SVC()))
    with pytest.raises(eo.EmgOrientError, match="nan_to_num cannot be saved"):
        model.save(tmp_path / "model")


@pytest.mark.sweep
@pytest.mark.parametrize(
    "module", ["this", "sklearn.datasets._base", "sklearn.pipeline", "numpy.lib.npyio"]
)
def test_a_file_that_names_other_code_is_refused_without_importing_it(module, tmp_path):
    train(classifier=RidgeClassifier()).save(path := tmp_path / "model")
    manifest, states = read_model_file(path)
    changed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(states["classifier"]["skops"].tobytes())) as old,
        zipfile.ZipFile(changed, "w") as new,
    ):
        for name in old.namelist():
            content = old.read(name).replace(b"sklearn.linear_model._ridge", module.encode())
            new.writestr(name, content.replace(b'"RidgeClassifier"', b'"Counter"'))
    states["classifier"]["skops"] = np.frombuffer(changed.getvalue(), np.uint8)
    write_model_file(path, manifest, states)
    with pytest.raises(eo.EmgOrientError, match=f"holds {module}.Counter"):
        eo.load_model(path)
    assert "this" not in sys.modules


def test_without_skops_the_extra_is_named(tmp_path, monkeypatch):
    model = train(classifier=RidgeClassifier())
    model.save(tmp_path / "model")
    monkeypatch.setitem(sys.modules, "skops.io", None)
    for act in (model.save, eo.load_model):
        with pytest.raises(eo.EmgOrientError, match=r"pip install \"\.\[sklearn\]\""):
            act(tmp_path / "model")


@pytest.mark.parametrize("settings", [{"classifier": SVC()}, {"features": [log_length]}])
def test_export_and_learn_refuse_them(settings, tmp_path, capsys):
    eo.register("feature", "length", log_length)
    model = train(**settings)
    with pytest.raises(eo.EmgOrientError, match=r"cannot learn.*Train it again"):
        model.learn(wearing())
    model.save(tmp_path / "model")
    assert main(["export", str(tmp_path / "model"), "-o", str(tmp_path / "c")]) != 0
    assert "There is no C for" in capsys.readouterr().err


def test_a_recipe_is_added_by_name(tmp_path):
    eo.register("recipe", "ridge", {"classifier": RidgeClassifier(), "window": 0.2})
    model = eo.train(straight(), "ridge")
    assert (model.band.recipe.name, model.window, RECIPES["ridge"].window) == ("ridge", 0.2, 0.2)
    assert_survives_its_file(model, tmp_path / "model")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("clasifier", "mine", SVC), "Did you mean 'classifier'"),
        (("classifier", "lda", SVC), "one of ours"),
        (("classifier", SVC, "mine"), "name must be text"),
        (("classifier", "mine", "os:system"), "not the text"),
        (("smoother", "mine", object()), "a name or a class"),
        (("recipe", "mine", {"windw": 1}), "Did you mean 'window'"),
    ],
)
def test_a_bad_registration_is_explained(arguments, message):
    with pytest.raises(eo.EmgOrientError, match=message):
        eo.register(*arguments)


def test_registering_imports_neither_scikit_learn_nor_timeflux():
    code = (
        "import sys, timeflux_emgorient as eo; eo.register('features', 'mine', abs);"
        "assert not {'sklearn', 'skops', 'timeflux', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
