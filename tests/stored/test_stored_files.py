"""Files that tools/keep_stored_files.py kept from each format version decide as they did."""

import json
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.recognition.model_file import VERSION
from timeflux_emgorient.recognition.recipes import RECIPES

HERE = Path(__file__).parent
MODELS = sorted(HERE.glob("version-*/*.emgmodel"))


def test_every_version_and_every_recipe_is_kept():
    assert {path.parent.name for path in MODELS} == {f"version-{n + 1}" for n in range(VERSION)}
    newest = {path.stem for path in HERE.glob(f"version-{VERSION}/*.emgmodel")}
    assert newest == {*RECIPES, "axes", "regressor"}


@pytest.mark.sweep
@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_kept_model_and_calibration_give_the_same_decisions(path):
    if path.stem.endswith("-cnn"):
        pytest.importorskip("torch", reason="The neural methods need torch.")
    model, turned = eo.load_model(path), eo.read_recording(path.with_name("turned.csv"))
    calibration = eo.load_calibration(path.with_suffix(".calibration.json"))
    expected = json.loads(path.with_suffix(".decisions.json").read_text())
    decisions = model.predict(turned, calibration)
    assert decisions["sample"].tolist() == expected["sample"]
    assert decisions["gesture"].tolist() == expected["gesture"]
    np.testing.assert_allclose(decisions["confidence"], expected["confidence"], atol=1e-3)
    assert model.axes == list(expected.get("axes", {}))
    for column, values in enumerate(expected.get("axes", {}).values()):
        np.testing.assert_allclose(decisions["axes"][:, column], values, atol=1e-3)
    assert model.calibrate(turned).angle == pytest.approx(calibration.angle, abs=0.1)
