"""A calibration belongs to the reference position of the model that made it."""

import json
from pathlib import Path

import pytest

import timeflux_emgorient as eo
from simulated import trained, wearing
from timeflux_emgorient.devices.simulator import simulate

VERSION_1 = Path(__file__).parent.parent / "stored" / "version-1"


@pytest.fixture(scope="module")
def other():
    return eo.train(wearing(90))


@pytest.mark.parametrize("labelled", [True, False])
def test_another_models_calibration_is_refused_wherever_it_is_used(other, labelled, tmp_path):
    worn = simulate(angle=125, reversed=True, seed=1)
    shown = worn if labelled else eo.Recording(worn.samples, worn.rate)
    trained().calibrate(shown).save(tmp_path / "today.json")
    saved = eo.load_calibration(tmp_path / "today.json")
    decoder = trained().stream(saved, track=True)
    decoder.push(wearing(300).samples)
    for calibration in (saved, decoder.calibration):
        for use in (other.stream, other.controller):
            with pytest.raises(eo.EmgOrientError, match="another model"):
                use(calibration)
        for use in (other.predict, other.events):
            with pytest.raises(eo.EmgOrientError, match="another model"):
                use(worn, calibration)


def test_old_and_stated_calibrations_fit_any_model(other):
    for calibration in (
        eo.load_calibration(VERSION_1 / "default.calibration.json"),
        eo.Calibration(45),
    ):
        assert other.stream(calibration).calibration == calibration


def test_the_first_recording_alone_sets_the_position(other):
    model = eo.train([simulate(hold=1.5), wearing(90)], "hudgins-lda")
    assert model.reference.position == trained().reference.position != other.reference.position


def test_the_position_survives_the_model_file(tmp_path):
    for model in (trained(), eo.load_model(VERSION_1 / "default.emgmodel")):
        model.save(tmp_path / "again")
        assert eo.load_model(tmp_path / "again").reference.position == model.reference.position


def test_the_shipped_model_keeps_its_position():
    assert eo.load_model("myo-general").reference.position == "2f320595011c"


@pytest.mark.parametrize("field", [{"position": 5}, {"doubt": None}, {"swapped": [1, 2]}])
def test_a_file_with_other_than_text_is_refused(field, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps({"angle": 0, "reversed": False, **field}))
    with pytest.raises(eo.EmgOrientError, match="not a calibration"):
        eo.load_calibration(tmp_path / "bad.json")
