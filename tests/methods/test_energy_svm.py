"""The equations of Barona López et al. 2020, and the recipe made of them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.signal import savgol_filter
from sklearn.svm import SVC

import timeflux_emgorient as eo
from simulated import accuracy, assert_same, chunks, only, with_samples
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Trial
from timeflux_emgorient.evaluation.papers import rotations
from timeflux_emgorient.evaluation.papers.rotations import (
    classified,
    overlap,
    recognised,
    sample_labels,
)
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.methods.energy_svm.block_mode import BlockMode
from timeflux_emgorient.methods.energy_svm.energy import (
    EnergyFeatures,
    area_weights,
    choose_sync,
    energy,
    prominence,
)
from timeflux_emgorient.methods.energy_svm.svm import (
    CubicSvm,
    energy_groups,
    hinge_losses,
    positive_scores,
)
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.recognition.decoder import join

GESTURES = ["rest", "fist", "flexion", "extension"]
METHOD = Method("energy-svm")


@cache
def held(seed=0, **band):
    return simulate(GESTURES, 2 if seed else 4, 2.0, seed=seed, **band)


@cache
def trained():
    return eo.train(held(), "energy-svm")


def right(model, recording, calibration=None):
    """The share of right decisions among the windows that lie inside a hold."""
    decisions, labels = model.predict(recording, calibration), recording.labels
    first = decisions["sample"] - round(model.window * recording.rate) + 1
    inside = labels[first] == labels[decisions["sample"]]
    return accuracy({name: column[inside] for name, column in decisions.items()}, recording)


def test_the_features_of_a_window_worked_by_hand():
    # A cosine at a quarter of the rate has an envelope of 2 throughout, over 7 intervals.
    wave = np.array([2.0, 0, -2, 0, 2, 0, -2, 0])
    features = EnergyFeatures(4, 200, 8).compute(np.tile(wave, (1, 4, 1)))
    assert features[0, ::4] == pytest.approx([1, np.sqrt(16 / 7), 14, 28, np.sqrt(2)])


def test_energy_keeps_the_sign_of_each_square():
    assert energy(np.array([1, -2, 3, 3])) == 5 + 13 + 0


@pytest.mark.parametrize("length", [7, 28, 29, 200])
def test_the_area_weights_smooth_and_integrate(length):
    envelope = np.random.default_rng(length).random(length)
    assert envelope @ area_weights(length) == pytest.approx(
        trapezoid(savgol_filter(envelope, 7, 1))
    )


def test_the_strongest_channel_is_averaged_over_the_holds_and_shifted_home():
    model = trained()
    home = round(float(model.estimator.peak_angle) / 45)
    features = np.tile(np.roll([9.0, 5, 2, 1, 1, 1, 2, 5], 5), (4, 5))
    features[0, 3 * 8 + 4] = 15  # The strongest channel of one window, but not of the mean.
    calibration = model.calibrate_holds(model.band, {"extension": 10 * features})
    assert calibration.angle == (home - 5) * 45 % 360
    [(turned, _)] = model.corrector(calibration).push(np.tile(np.arange(1.0, 9), (1, 5)))
    assert np.roll(turned[0, :8], -home).tolist() == [6, 7, 8, 1, 2, 3, 4, 5]  # The paper's case.


def test_confidence_falls_with_a_distant_rival_only():
    assert prominence(np.array([9.0, 1, 2, 1, 9, 10])) == pytest.approx(0.8)
    assert prominence(np.ones(4)) == 0


def test_without_wave_out_the_sync_gesture_is_strong_and_has_a_clear_peak():
    energies = np.array([[0.1, 0, 0, 0], [9, 9, 1, 1], [9, 4, 1, 1]])
    assert choose_sync(("a", "b", "c"), energies) == 2
    assert choose_sync(("a", "waveOut", "c"), energies) == 1


def test_the_groups_start_at_the_strongest_channel():
    sync = np.array([2.0, 1, 1, 1, 1, 8, 6, 4])
    assert sync @ energy_groups(sync) == pytest.approx([5, 1])
    assert np.arange(5) @ energy_groups(np.arange(5)) == pytest.approx([5 / 3, 2.5])


@pytest.mark.parametrize(
    ("high", "low", "gain", "gated"),
    [(0.16, 0.16, 1, True), (0.18, 0, 1, False), (0, 0.18, 1, False), (0.6, 0.6, 2, True)],
)
def test_either_group_opens_the_gate_at_17_per_cent(high, low, gain, gated):
    fitted = trained().classifier
    svm = CubicSvm(fitted.extractor, fitted.gestures, min_score=1)  # Only the gate can score.
    svm.restore({**fitted.state(), "sync": np.array([8.0, 4, 4, 4, 1, 1, 1, 1])})
    features = np.tile(svm.sync * np.repeat([high, low], 4) / 4, (1, 5))  # Four are summed.
    scores = svm.scorer()(features, Conditions(gain=np.log(gain)))
    assert scores[0].tolist() == [gated and name == "rest" for name in svm.gestures]


def test_the_gate_follows_the_strength_of_the_sync_gesture():
    model, worn = trained(), only(held(), ["extension"])
    calibration = model.calibrate(with_samples(worn, worn.samples * 2))
    [(_, conditions)] = model.corrector(calibration).push(np.ones((1, 40)))
    assert conditions.gain == pytest.approx(np.log(2), abs=0.01)


def test_scores_worked_by_hand():
    losses = hinge_losses(np.array([[2, 0.5, -1]]), 3)
    assert losses[0] == pytest.approx([(0 + 0.25) / 2, (1.5 + 1) / 2, (0.75 + 0) / 2])
    assert positive_scores(losses)[0] == pytest.approx([0.9, 0, 0.7])


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_the_arrays_give_the_margins_of_scikit_learn_and_weak_scores_are_unknown(classes):
    labels, names = np.arange(200) % classes, tuple("abcde"[:classes])
    features = np.random.default_rng(0).normal(size=(400, 20)) + np.tile(labels, 2)[:, None] / 3
    extractor = EnergyFeatures(4, 200, 200)
    svm = CubicSvm(extractor, names, gate=0)
    svm.fit(Examples(extractor, names, features[:200], labels, labels, 0 * labels))
    standard = (features - features[:200].mean(axis=0)) / features[:200].std(axis=0)
    theirs = SVC(kernel="poly", gamma=1 / 20, coef0=1, decision_function_shape="ovo")
    margins = theirs.fit(standard[:200], labels).decision_function(standard).reshape(400, -1)
    assert svm.margins(features) == pytest.approx(margins if classes > 2 else -margins, abs=1e-6)
    sure = positive_scores(hinge_losses(svm.margins(features), classes)).max(axis=1) > 0.9
    assert 0 < sure.mean() < 1
    assert (svm.scorer()(features, Conditions()).any(axis=1) == sure).all()


def test_the_mode_of_each_four_is_held_and_a_gesture_wins_a_tie():
    smoother = BlockMode()
    decisions = ["a", "b", "a", "c", "b", "b", "rest", "rest"]
    assert [smoother.push(name, 1) for name in decisions] == ["unknown"] * 3 + ["a"] * 4 + ["b"]


def test_overlap_worked_by_hand():
    assert overlap((2, 8), np.arange(12) >= 6) == pytest.approx(2 * 2 / (6 + 6))


@pytest.mark.parametrize(
    ("text", "gesture", "expected"),
    [
        ("..aaa.....", "a", True),
        ("...aaaa...", "a", False),  # An overlap of exactly 0.25.
        ("aa.aa.....", "a", False),
        ("aaab......", "a", False),
        ("bbbb......", "b", False),
        ("..........", "", False),
    ],
)
def test_recognition_needs_one_right_run_in_the_right_place(text, gesture, expected):
    labels = np.array([letter.strip(".") for letter in text])
    assert classified(labels) == gesture
    assert recognised(labels, Trial("a", 0, np.zeros((10, 8)), (0, 4))) is expected


def test_labels_are_placed_in_the_middle_of_their_windows():
    quiet, fist = (held().samples[held().labels == name][:400] for name in ("rest", "fist"))
    recording = eo.Recording(np.concatenate([quiet, fist, quiet]), 200)
    found = np.flatnonzero(sample_labels(trained(), recording, None) == "fist")
    assert found.mean() == pytest.approx(600, abs=40)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("channels", "rate", "units", "gestures"),
    [(8, 200, 1, GESTURES), (5, 500, 1e-6, GESTURES[1:]), (10, 200, 1e4, GESTURES[:3])],
)
def test_any_ring_and_units_with_or_without_rest(channels, rate, units, gestures, tmp_path):
    first, later = (only(held(seed, channels=channels, rate=rate), gestures) for seed in (0, 1))
    eo.train(with_samples(first, first.samples * units), "energy-svm").save(tmp_path / "model")
    model = eo.load_model(tmp_path / "model")
    worn = with_samples(later, np.roll(later.samples, -2, axis=1) * units)
    calibration = model.calibrate(worn)
    assert calibration.angle == pytest.approx(720 / channels)
    assert right(model, worn, calibration) > 0.9 > 0.7 > right(model, worn)
    still = model.predict(eo.Recording(np.zeros((rate + 9, channels)), rate))
    assert still["gesture"].tolist() == ["rest" if "rest" in gestures else "unknown"]


def test_any_chunking_gives_the_same_decisions():
    decoder = trained().stream()
    pieces = join([decoder.push(chunk) for chunk in chunks(held(1).samples, 0)])
    assert_same(pieces, trained().predict(held(1)))


@pytest.mark.parametrize(
    ("recipe", "settings"),
    [
        ("default", {"estimator": "max-energy", "classifier": "cubic-svm"}),
        ("hudgins-lda", {"estimator": "max-energy", "classifier": "cubic-svm"}),
        ("energy-svm", {"estimator": "profile-match", "classifier": "lda"}),
        ("energy-svm", {"classifier": "student"}),
    ],
)
def test_the_parts_mix_with_others(recipe, settings):
    model = eo.train(held(), recipe, settings=settings)
    worn = with_samples(held(1), np.roll(held(1).samples, 3, axis=1))
    assert right(model, worn, model.calibrate(worn)) > 0.85


@pytest.fixture(scope="module")
def person(data_root):
    """A real person, with few enough trials to be quick."""
    epn = DATA_SETS["epn612"]
    whole = epn.load(epn.find_people(data_root)[0])
    wearings = (
        replace(w, trials=tuple(t for t in w.trials if t.repetition < 4)) for w in whole.wearings
    )
    return replace(whole, wearings=tuple(wearings))


def test_correction_undoes_the_collapse_on_a_real_person(person):
    [outcome] = rotations.user_specific(person, METHOD)
    one, two, three, four = (outcome.accuracy(f"{n} classified") for n in "1234")
    # Correction must lose nothing. The paper's 90 and more needs all 25 trials; here are 4.
    assert min(three, four) >= one > 80
    assert two < 60
    assert outcome.accuracy("2 recognised") < 40 < outcome.accuracy("3 recognised")


def test_a_general_model_turns_each_person_by_their_sync_gestures(person):
    wearings = tuple(w.reordered(np.roll(np.arange(8), 3)) for w in person.wearings)
    twin = replace(person, name="twin", wearings=wearings)
    synced = rotations._synced([person, twin], METHOD, True, ("training",)).model.classifier.sync
    alone = rotations._synced([person], METHOD, True, ("training",)).model.classifier.sync
    assert synced == pytest.approx(alone, rel=0.1)


def test_a_general_model_needs_the_correction_for_a_stranger_who_wears_it_turned(person):
    few = (
        replace(w, trials=tuple(t for t in w.trials if t.repetition < 2)) for w in person.wearings
    )
    known = replace(person, wearings=tuple(few))
    turned = tuple(w.reordered(np.roll(np.arange(8), 4)) for w in known.wearings)
    [outcome] = rotations.user_general([known], [replace(known, wearings=turned)], METHOD)
    assert outcome.accuracy("1 classified") < 60 < 90 < outcome.accuracy("4 classified")
