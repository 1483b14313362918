"""Model and calibration files that parse, but contradict themselves."""

import json
import zipfile

import pytest

import timeflux_emgorient as eo
from simulated import trained, wearing
from timeflux_emgorient.orientation.calibration import load_calibration


def test_a_model_that_names_a_gesture_twice_is_refused(tmp_path):
    trained().save(tmp_path / "good")
    with zipfile.ZipFile(tmp_path / "good") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        manifest = json.loads(good.read("manifest.json"))
        manifest["gestures"][2] = twice = manifest["gestures"][1]
        bad.writestr("manifest.json", json.dumps(manifest))
        for name in set(good.namelist()) - {"manifest.json"}:
            bad.writestr(name, good.read(name))
    with pytest.raises(eo.EmgOrientError, match=f"{twice!r} twice"):
        eo.load_model(tmp_path / "bad")


@pytest.mark.parametrize(("gestures", "length"), [(1, 8), (1, -1), (9, 3), (9, 0)])
def test_a_calibration_with_a_short_profile_is_refused(tmp_path, gestures, length):
    file = tmp_path / "me.json"
    trained().calibrate(wearing(90)).save(file)
    content = json.loads(file.read_text())
    for seen in list(content["seen"].values())[:gestures]:
        seen["profile"] = seen["profile"][:length]
    file.write_text(json.dumps(content))
    with pytest.raises(eo.EmgOrientError, match=r"profile of .* lacks some values"):
        load_calibration(file)
