"""What every entry of ESTIMATORS must do."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import UNLIKE, only, trained, wearing, with_samples
from timeflux_emgorient.orientation.estimators import ESTIMATORS
from timeflux_emgorient.orientation.ring import angle_between


@pytest.fixture(params=ESTIMATORS.kinds)
def kind(request):
    return request.param


@pytest.fixture
def model(kind):
    return trained(estimator=kind)


def cued(model, *position, **band):
    recording = wearing(*position, **band, gestures=UNLIKE if "open" in model.gestures else None)
    return only(recording, [*model.calibration_gestures, "rest"])


def test_it_asks_for_one_or_two_active_gestures(model):
    wanted = model.calibration_gestures
    assert len(set(wanted)) == len(wanted) in (1, 2)
    assert set(wanted) <= set(model.gestures) - {"rest"}


@pytest.mark.parametrize("channels", [7, 8, 10])
@pytest.mark.parametrize("direction", [1, -1])
def test_every_roll_and_mirror_is_recovered(kind, channels, direction):
    model = trained(channels, estimator=kind)
    straight = cued(model, channels=channels)
    learnt = kind == "transformer-angle"  # Here from a tiny network, and three trials.
    allowed = model.estimator.resolution * 360 / channels if learnt else 6
    for turn in range(channels):
        order = (turn + direction * np.arange(channels)) % channels
        try:
            found = model.calibrate(with_samples(straight, straight.samples[:, order]))
        except eo.CalibrationError:
            if direction < 0 and not model.estimator.sees_reversal:
                continue  # It may refuse what it cannot see.
            raise
        if direction > 0 or model.estimator.sees_reversal:
            assert angle_between(found.angle, turn * 360 / channels) < allowed
        assert found.reversed is (direction < 0 and model.estimator.sees_reversal)
        assert 0 <= found.angle < 360
        assert 0 < found.confidence <= 1


@pytest.mark.parametrize(("angle", "reversed"), [(20, False), (160, True), (340, False)])
def test_a_turn_between_channels_is_found_to_its_resolution(model, angle, reversed):
    reversed = reversed and model.estimator.sees_reversal
    found = model.calibrate(cued(model, angle, reversed))
    assert angle_between(found.angle, angle) <= 45 * model.estimator.resolution
    assert found.reversed is reversed


@pytest.mark.parametrize("gain", [1e-6, 0.5, 1e3])
def test_the_strength_of_the_signal_does_not_move_the_estimate(model, gain):
    worn = cued(model, 90, True)
    plain, scaled = model.calibrate(worn), model.calibrate(with_samples(worn, worn.samples * gain))
    assert angle_between(plain.angle, scaled.angle) < 1
    assert plain.reversed == scaled.reversed


def test_it_survives_the_model_file_and_keeps_no_memory(model, tmp_path):
    model.calibrate(cued(model, 20))
    model.save(tmp_path / "model")
    worn = cued(model, 160, True)
    assert eo.load_model(tmp_path / "model").calibrate(worn) == model.calibrate(worn)


def test_an_arm_that_did_not_move_is_refused(model):
    worn = cued(model)
    still = np.resize(worn.samples[worn.labels == "rest"], worn.samples.shape)
    with pytest.raises(eo.CalibrationError) as refusal:
        model.calibrate(with_samples(worn, still))
    assert refusal.value.code == "no_movement"


def test_rest_alone_is_refused_with_the_gestures_to_make(model):
    with pytest.raises(eo.CalibrationError, match=model.calibration_gestures[0]):
        model.calibrate(only(wearing(), ["rest"]))
