from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import assert_same, chunks, with_samples
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Trial
from timeflux_emgorient.evaluation.papers.trial_labels import contraction_labels, label_trials
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.methods.dtw_ann.dtw_classifier import (
    distance_features,
    dtw_distance,
    medoid,
)
from timeflux_emgorient.methods.dtw_ann.repeats import DropRepeats
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recognition.decoder import join
from timeflux_emgorient.recognition.perceptron import Network

GESTURES = ["flexion", "extension", "ulnar"]


@cache
def model():
    return eo.train([simulate(["rest", *GESTURES])], "dtw-ann")


def from_rest(**forearm):
    """Each gesture after a rest."""
    return simulate([name for it in GESTURES for name in ("rest", it)], 1, 2.5, seed=2, **forearm)


def named(decisions):
    """The gestures that were decided for half a second on end."""
    runs = [name for name, run in groupby(decisions["gesture"]) if len(list(run)) >= 10]
    return [name for name in runs if name in GESTURES]


def test_the_distance_sums_euclidean_steps_along_the_best_path():
    first, second = np.array([[0, 0], [3, 4], [6, 8]]), np.array([[0, 1], [6, 8]])
    assert dtw_distance(first, second) == pytest.approx(1 + np.hypot(3, 3) + 0)
    assert dtw_distance(first, first.repeat(3, axis=0)) == 0


def test_the_medoid_is_closest_to_all_and_features_are_standardised_by_row():
    points = [np.array([[x, 0.0]]) for x in (0, 1, 2, 3, 50)]
    assert medoid(points) is points[2]
    # Distances of 1, 2 and 3 have a mean of 2 and a sample deviation of 1.
    assert distance_features(points[:1], points[1:4]).tolist() == [[-1, 0, 1]]
    assert distance_features(points[1:2], points[0:3:2]).tolist() == [[0, 0]]


@pytest.mark.parametrize(("odds", "expected"), [(3.1, "extension"), (2.9, "unknown")])
def test_a_class_under_one_half_is_rejected(monkeypatch, odds, expected):
    classifier = model().classifier
    fixed = Network(((np.zeros((4, 4)), np.log([odds, 1, 1, 1])),), "tanh")
    monkeypatch.setattr(classifier, "_network", replace(classifier._network, network=fixed))
    decisions = model().predict(simulate(["rest", "ulnar"], 1, 1.5))
    assert decisions["gesture"][-1] == expected
    assert decisions["confidence"][-1] == pytest.approx(odds / (odds + 3) * (odds > 3))


def test_repeated_labels_are_removed():
    smoother = DropRepeats()
    said = [smoother.push(name, 1) for name in ["rest", "rest", "a", "a", "a", "b", "rest", "b"]]
    assert said == ["rest", "rest", "a", "unknown", "unknown", "b", "rest", "b"]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("channels", "rate", "unit", "rest"),
    [(8, 200, 1, ["rest"]), (10, 1000, 1e-6, []), (6, 500, 1e3, ["rest"])],
)
def test_a_turned_band_is_calibrated_and_read(channels, rate, unit, rest):
    def scaled(recording):
        return with_samples(recording, unit * recording.samples)

    band = {"channels": channels, "rate": rate}
    trained = eo.train([scaled(simulate([*GESTURES, *rest], 2, **band))], "dtw-ann")
    worn = {**band, "angle": 100, "reversed": True}
    found = trained.calibrate(scaled(simulate(trained.calibration_gestures, 1, seed=1, **worn)))
    assert found.reversed
    assert angle_between(found.angle, 100) < 10
    decisions = trained.predict(scaled(from_rest(**worn)), found)
    assert named(decisions) == GESTURES
    assert decisions["gesture"][0] == ("rest" if rest else "unknown")


@pytest.mark.slow
def test_a_saved_model_decides_alike_for_any_chunking(tmp_path):
    model().save(tmp_path / "me.emgmodel")
    decoder, recording = eo.load_model(tmp_path / "me.emgmodel").stream(), from_rest()
    pieces = [decoder.push(chunk) for chunk in chunks(recording.samples, 0)]
    assert_same(join(pieces), model().predict(recording))


@pytest.mark.slow
def test_wearings_are_aligned_and_a_long_hold_can_be_followed():
    wearings = [simulate(["rest", *GESTURES], 1, angle=angle) for angle in (0, 135)]
    trained = eo.train(wearings, "dtw-ann", settings={"classifier.edges": "none"})
    hold = simulate(["ulnar"], 1, 4, seed=3)
    assert trained.predict(hold)["gesture"][-1] == "ulnar"
    assert model().predict(hold)["gesture"][-1] == "unknown"


@pytest.mark.slow
def test_tuning_lifts_the_threshold_over_a_restless_arm():
    random, trials = np.random.default_rng(0), []
    for k in [0, 1] * 4:
        levels = np.full((400, 8), 7.0)
        levels[150:300, 4 * k : 4 * k + 3] = 60
        trials.append(levels * random.choice([-1, 1], levels.shape))
    recording = eo.Recording(np.concatenate(trials), 200, np.repeat(["a", "b"] * 4, 400))
    settings = {"features.full_scale": 128, "classifier.folds": 3}
    # A steady 7 on eight channels gives 8 * 7 / 128 times the window's summed spectrum.
    resting = 8 * 7 / 128 * np.abs(np.fft.rfft(np.hamming(25), 50)).sum()
    tuned = eo.train([recording], "dtw-ann", settings=settings).classifier.threshold
    assert 10 < resting < tuned <= resting + 1


def test_parts_mix_or_say_why_not():
    recording = simulate(["rest", *GESTURES], 2, 1)
    mixed = eo.train([recording], "dtw-ann", settings={"classifier": "lda", "window": 0.25})
    assert list(dict.fromkeys(named(mixed.predict(from_rest())))) == GESTURES
    with pytest.raises(eo.EmgOrientError, match="features=envelope"):
        eo.train([recording], settings={"classifier": "dtw-network"})
    with pytest.raises(eo.EmgOrientError, match="Tuning needs 4 trials"):
        eo.train([recording], "dtw-ann", settings={"classifier.folds": 4})


def test_only_the_contraction_of_a_training_trial_is_labelled():
    samples = np.ones((400, 8))
    assert set(contraction_labels(Trial("fist", 0, samples))) == {"fist"}
    samples[150:300] = 40
    labels = contraction_labels(Trial("fist", 0, samples))
    assert set(labels[150:300]) == {"fist"}
    assert set(labels[:100]) == set(labels[350:]) == {""}
    assert set(contraction_labels(Trial("relax", 0, samples))) == {"relax"}


def test_real_trials_are_labelled(data_root):
    data_set = DATA_SETS["benalcazar"]
    person = data_set.load(data_set.find_people(data_root)[1])
    training, testing = person.wearings
    fewer = replace(person, wearings=(training, replace(testing, trials=testing.trials[::6])))
    (outcome,) = label_trials(fewer, Method("dtw-ann"))
    assert outcome.confusions["lowest label"].sum(axis=1).tolist() == [5] * 5
    assert outcome.accuracy("lowest label") >= 75
