"""Strength is 0 at rest, 1 at the effort of training, and linear up to 4."""

from functools import cache

import numpy as np
import pytest

import timeflux_emgorient as eo
from performing import THREE, between_rests, performed
from simulated import trained, wearing, with_samples
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.evaluation.data.readers import MYO_READINGS_GESTURES, read_numbers
from timeflux_emgorient.orientation.corrector import AS_TRAINED
from timeflux_emgorient.recognition.decoder import join

LESSON = between_rests(THREE * 3, 2)


@cache
def model_of(recipe, rest="rest"):
    lesson = performed(LESSON, 0)
    labels = np.where(lesson.labels == "rest", rest, lesson.labels)
    return eo.train(eo.Recording(lesson.samples, lesson.rate, labels), recipe)


def strength_of(model, gesture, effort=1):
    """The median over the settled part of the lesson's cues, with the signal scaled."""
    lesson = performed(LESSON, 0)
    decisions = model.predict(with_samples(lesson, effort * lesson.samples))
    ends = decisions["sample"]
    settled = (lesson.labels[ends] == gesture) & (lesson.labels[ends - 200] == gesture)
    return np.median(decisions["strength"][settled])


@pytest.mark.sweep
@pytest.mark.parametrize("rest", ["rest", ""])
@pytest.mark.parametrize("recipe", ["default", "hudgins-lda", "energy-svm"])
def test_it_is_0_at_rest_and_1_as_trained(recipe, rest):
    model = model_of(recipe, rest)
    assert 0 <= strength_of(model, "rest") < 0.03
    assert [strength_of(model, name) for name in THREE] == pytest.approx([1] * 3, abs=0.15)


@pytest.mark.sweep
@pytest.mark.parametrize("gesture", THREE)
def test_it_is_linear_in_the_effort(gesture):
    efforts = [0.5, 1, 1.5, 2, 3]
    strengths = [strength_of(model_of("default"), gesture, effort) for effort in efforts]
    # Scaling also scales the resting noise, which adds a few per cent.
    assert np.divide(strengths, strengths[1]) == pytest.approx(efforts, rel=0.1, abs=0.06)
    assert np.corrcoef(efforts, strengths)[0, 1] > 0.999


@pytest.mark.sweep
@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("recipe", ["default", "hudgins-lda"])
def test_predict_and_push_agree(recipe, track):
    model = model_of(recipe)
    calibration = model.calibrate(wearing(125, True))
    worn = performed(between_rests([*THREE, "pinch", "radial"]), angle=125, reversed=True)
    decoder = model.stream(calibration, track)
    single = join([decoder.push(it) for it in np.split(worn.samples, len(worn.samples) // 10)])
    whole = model.predict(worn, calibration, track)
    np.testing.assert_allclose(single["strength"], whole["strength"], atol=1e-6)


@pytest.mark.parametrize("pieces", [1, 100])
def test_a_window_without_a_signal_has_none(pieces):
    decoder = trained().stream()
    decisions = join([decoder.push(it) for it in np.split(np.full((1000, 8), np.nan), pieces)])
    assert set(decisions["strength"]) == {0}


def test_the_controller_has_a_strength_for_the_gesture_in_progress_alone():
    controller, samples = trained().controller(), performed(between_rests(["fist"], 2)).samples
    controller.push(samples[:700])
    expected = [name == "fist" for name in trained().gestures]
    assert (controller.strengths > 0).tolist() == expected
    assert controller.strengths.max() == pytest.approx(1, abs=0.4)
    controller.push(samples[700:])
    assert not controller.strengths.any()


def test_it_is_never_over_4():
    model, arm = model_of("default"), performed((("rest", 1), ("fist", 2)), 2)
    knock = np.where(np.arange(len(arm.samples)) < 500, 1, 8)[:, None]
    samples, decoder, controller = knock * arm.samples, model.stream(), model.controller()
    assert model.predict(with_samples(arm, samples))["strength"].max() == 4
    chunks, strongest = np.split(samples, len(samples) // 10), 0
    assert join(list(map(decoder.push, chunks)))["strength"].max() == 4
    for chunk in chunks:
        controller.push(chunk)
        strongest = max(strongest, controller.strengths.max())
    assert strongest == 4


def test_a_gesture_as_quiet_as_rest_is_named_and_has_a_strength_of_about_1(data_root, caplog):
    folder = data_root / "myo-readings" / "_readings_right_hand" / "10000-1"
    rows = np.concatenate([read_numbers(folder / f"{k}.txt", 9)[:4000] for k in (1, 2, 3, 4, 7)])
    lesson = eo.Recording(rows[:, :8], 200, np.array(MYO_READINGS_GESTURES)[rows[:, 8].astype(int)])
    decisions = eo.train(lesson).predict(lesson)
    assert "'flexion' is too faint to steer with" in caplog.text
    assert caplog.text.count("too faint") == 1
    assert 0 <= decisions["strength"].min() <= decisions["strength"].max() <= 4
    flexion = lesson.labels[decisions["sample"]] == "flexion"
    assert np.median(decisions["strength"][flexion]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("effort", "unsure"), [(0.5, 0.5), (1, 1), (1.5, 1)])
def test_an_unsure_decision_lowers_only_a_strength_over_1(effort, unsure):
    model = model_of("default")
    strength = Strength(model.movements, model.band.extractor)
    k = int(strength.spans.argmin())
    strength.cautious[k] = 2 * strength.spans[k]
    features = model.reference.means[[k]]
    features[:, :8] = np.log(strength.floors[k] + effort * strength.spans[k])
    found = strength.of([(features, AS_TRAINED)] * 2, np.array([k, k]), np.array([1, 0.5]))
    assert found == pytest.approx([effort, unsure])
