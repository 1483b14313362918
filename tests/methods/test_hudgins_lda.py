"""Côté-Allard et al. 2019: Hudgins features, LDA, and the comparison of two bands."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import timeflux_emgorient as eo
from simulated import accuracy, wearing
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.papers.cycles import compare_bands
from timeflux_emgorient.evaluation.protocols import Method, same
from timeflux_emgorient.evaluation.scoring import Outcome
from timeflux_emgorient.methods.three_dc.hudgins import Hudgins, Lda, hudgins
from timeflux_emgorient.orientation.corrector import AS_TRAINED
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.recognition.recipes import RECIPES


def test_the_four_features_of_a_window_worked_by_hand():
    window = np.array([[[1.0, -2, 3, 3, 0, -1, 1]]])
    # Steps -3, 5, 0, -3, -1, 2. Crossings: 1|-2, -2|3, -1|1. Turns: at -2 and at -1.
    assert hudgins(window).tolist() == [[11 / 7, 3, 2, 14]]
    assert hudgins(window, threshold=2.5).tolist() == [[11 / 7, 2, 1, 14]]


@pytest.mark.parametrize("classes", [2, 5])
def test_the_stored_matrix_gives_scikit_learns_probabilities(classes):
    random = np.random.default_rng(classes)
    labels = random.integers(classes, size=400)
    features = 50 + 9 * random.normal(size=(400, 16)) + labels[:, None] * random.normal(size=16)
    extractor, names = Hudgins(4, 200, 50), tuple("abcde"[:classes])
    lda = Lda(extractor, names)
    lda.fit(Examples(extractor, names, features, labels, labels, 0 * labels))
    expected = LinearDiscriminantAnalysis().fit(features, labels).predict_proba(features)
    np.testing.assert_allclose(lda.scorer()(features, AS_TRAINED), expected, atol=1e-9)


def test_wilcoxon_of_six_people_who_all_do_better_with_the_3dc():
    def outcome(gain):
        counts = {"3DC": np.array([[50 + gain, 50 - gain]]), "Myo": np.array([[50, 50]])}
        return Outcome("", "", ["a"], {f"{b} {n}": counts[b] for b in counts for n in range(1, 5)})

    # Two of the 2**6 ways to sign six ranks are this extreme.
    assert f"{2 / 2**6:.4f}" in compare_bands([outcome(gain) for gain in range(1, 7)])


@pytest.mark.parametrize("recipe", RECIPES)
def test_any_recipe_takes_a_mains_notch(recipe):
    hum = np.sin(2 * np.pi * 50 * np.arange(2000) / 1000)[:, None]
    notched = RECIPES[recipe].with_settings({"filter.notch": 50}).causal_filter(1000)
    assert np.abs(notched.push(hum)[1500:]).max() < 0.01


def test_a_notch_rescues_recognition_from_hum():
    worn = wearing()
    hum = 150 * np.sin(2 * np.pi * 60 * np.arange(len(worn.samples)) / 200)[:, None]
    humming = eo.Recording(worn.samples + hum, 200, worn.labels)
    assert accuracy(eo.train(simulate(), "hudgins-lda").predict(humming), worn) < 0.7
    notched = eo.train(simulate(), "hudgins-lda", settings={"filter.notch": 60})
    assert accuracy(notched.predict(humming), worn) > 0.9


@pytest.mark.parametrize(("name", "expected"), [("3dc", 88.8), ("3dc-myo", 82.1)])
def test_the_baseline_on_real_recordings(data_root, name, expected):
    data_set = DATA_SETS[name]
    people = map(data_set.load, data_set.find_people(data_root))
    scores = [same(p, Method("hudgins-lda"), False)[0].accuracy("unmoved") for p in people]
    assert np.mean(scores) == pytest.approx(expected, abs=1)
