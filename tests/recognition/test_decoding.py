import copy

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import accuracy, assert_same, chunks, only, trained, wearing, with_samples
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recognition.decoder import join
from timeflux_emgorient.recognition.smoothing import MajorityVote


@pytest.fixture(scope="module")
def calibration():
    return trained().calibrate(only(wearing(125, True), trained().calibration_gestures))


def as_int8(samples):
    return np.clip(samples, -128, 127).astype(np.int8)


def with_holes(samples):
    samples = samples.copy()
    samples[500:520], samples[900:1200, 3], samples[1500, 0] = np.nan, np.nan, np.inf
    return samples


@pytest.mark.sweep
@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("prepare", [np.copy, as_int8, with_holes])
@pytest.mark.parametrize("seed", range(3))
def test_any_chunking_gives_the_same_decisions(calibration, seed, prepare, track):
    samples = prepare(np.concatenate([wearing(125, True).samples, wearing(20).samples]))
    samples.flags.writeable = False
    decoder = trained().stream(calibration, track)
    pieces = join([decoder.push([]), *map(decoder.push, chunks(samples, seed))])
    assert_same(pieces, trained().stream(calibration, track).push(samples))
    if prepare is not with_holes:
        assert_same(pieces, trained().predict(eo.Recording(samples, 200), calibration, track))


def test_int8_decides_like_the_same_numbers_as_floats():
    samples = as_int8(wearing().samples)
    assert samples.min() == -128
    small, large = (trained().stream().push(x) for x in (samples, samples.astype(float)))
    assert_same(small, large)


def test_nan_is_unknown_and_does_no_lasting_harm():
    out = trained().stream().push(with_holes(wearing().samples))
    blank = (out["sample"] >= 500) & (out["sample"] < 560)
    assert set(out["gesture"][blank]) == {"unknown"}
    assert np.isfinite(out["confidence"]).all()
    assert accuracy({key: x[out["sample"] > 1600] for key, x in out.items()}, wearing()) > 0.95


@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("cut", [50, 777, 1900])
def test_no_decision_depends_on_later_samples(calibration, cut, track):
    worn = wearing(125, True)
    whole = trained().predict(worn, calibration, track)
    early = trained().predict(eo.Recording(worn.samples[:cut], 200), calibration, track)
    assert_same(early, {key: x[whole["sample"] < cut] for key, x in whole.items()})


@pytest.mark.parametrize("track", [False, True])
def test_predicting_changes_neither_model_nor_calibration_nor_input(calibration, track, tmp_path):
    model, worn = trained(), wearing(20)
    before = copy.deepcopy((calibration, worn.samples))
    model.save(tmp_path / "before")
    assert_same(model.predict(worn, calibration, track), model.predict(worn, calibration, track))
    model.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()
    assert calibration == before[0]
    np.testing.assert_array_equal(worn.samples, before[1])


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("channels", "rate", "angle"),
    [(4, 200, 90), (7, 500, 125), (10, 1000, 125), (32, 200, 125), (8, 4000, 125)],
)
def test_correction_restores_recognition_on_any_band(channels, rate, angle):
    model, worn = trained(channels, rate), wearing(angle, True, channels, rate)
    found = model.calibrate(only(worn, model.calibration_gestures))
    assert found.reversed
    assert angle_between(found.angle, angle) < 8
    assert accuracy(model.predict(worn), worn) < 0.6
    assert accuracy(model.predict(worn, found), worn) > 0.9


@pytest.mark.sweep
@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e4, 0), (1, 2048)])
def test_units_do_not_matter(gain, offset):
    straight, worn = simulate(hold=1.5), wearing(125, True)
    model = eo.train(with_samples(straight, straight.samples * gain + offset))
    scaled = with_samples(worn, worn.samples * gain + offset)
    out = model.predict(scaled, model.calibrate(scaled))
    expected = trained().predict(worn, trained().calibrate(worn))
    assert np.mean(out["gesture"] == expected["gesture"]) > 0.99


def test_further_wearings_are_aligned_to_the_first():
    model = eo.train([simulate(hold=1.5), simulate(hold=1.5, angle=135, reversed=True, seed=2)])
    assert accuracy(model.predict(wearing()), wearing()) > 0.95
    assert accuracy(model.predict(wearing(135, True)), wearing(135, True)) < 0.6


def test_the_vote_hides_a_blip_and_rejects_doubt():
    vote = MajorityVote(votes=3, min_confidence=0.5)
    assert "".join(vote.push(gesture, 0.9) for gesture in "aabaabbb") == "aaaaaabb"
    assert [vote.push("b", 0.4) for _ in range(2)] == ["b", "unknown"]
