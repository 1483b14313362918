import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import assert_same, only, trained, wearing
from timeflux_emgorient.recognition.model_file import VERSION


def short():
    return eo.Recording(wearing().samples[:10], 200, ["fist"] * 5 + ["rest"] * 5)


MISTAKES = {
    "7 channels": lambda: trained().predict(wearing(channels=7)),
    "has 6 channels": lambda: trained().stream().push(np.ones((5, 6))),
    "1000 Hz": lambda: trained().predict(eo.Recording(wearing().samples, 1000)),
    "one kind of band": lambda: eo.train([wearing(), wearing(channels=7)]),
    "NaN": lambda: eo.Recording(np.full((99, 8), np.nan), 200),
    "empty": lambda: eo.Recording(np.empty((0, 8)), 200),
    "one row per sample": lambda: eo.Recording(wearing().samples.T, 200),
    "one label per sample": lambda: eo.Recording(wearing().samples, 200, ["fist"]),
    "rate": lambda: eo.Recording(wearing().samples, 0),
    "too short": lambda: trained().predict(short()),
    "short: 10 samples": lambda: trained().calibrate(short()),
    "Record for longer": lambda: eo.train(short()),
    "Only one class": lambda: eo.train(only(wearing(), ["fist"])),
    "no gesture labels": lambda: eo.train(eo.Recording(wearing().samples, 200)),
    "no recording": lambda: eo.train([]),
    "Expected a Recording": lambda: eo.train(Path("me.csv")),
    "not NoneType": lambda: eo.train(None),
    "Expected a Calibration": lambda: trained().predict(wearing(), 45),
    "mean 'default'": lambda: eo.train(wearing(), "defualt"),
    "mean 'window'": lambda: eo.train(wearing(), settings={"windw": 1}),
    "mean 'notch'": lambda: eo.train(wearing(), settings={"filter.noch": 50}),
    "mean 'votes'": lambda: eo.train(wearing(), settings={"smoother.vote": 3}),
    "no model file": lambda: eo.load_model("absent.emgmodel"),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_gets_one_clear_line(words):
    with pytest.raises(eo.EmgOrientError, match=words) as error:
        MISTAKES[words]()
    assert "\n" not in str(error.value)


@pytest.fixture
def path(tmp_path):
    trained().save(tmp_path / "me.emgmodel")
    return tmp_path / "me.emgmodel"


def entries_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, entries):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in entries.items():
            archive.writestr(name, content)


def test_saved_files_decide_as_before(path, tmp_path):
    worn = wearing(125, True)
    calibration = trained().calibrate(worn)
    calibration.save(tmp_path / "today.json")
    loaded = eo.load_model(path).predict(worn, eo.load_calibration(tmp_path / "today.json"))
    assert_same(loaded, trained().predict(worn, calibration))


def test_a_truncated_or_foreign_file_is_refused(path):
    whole = path.read_bytes()
    for content in (b"", whole[:100], whole[:-30], b"time,a,b\n", pickle.dumps({"version": 1})):
        path.write_bytes(content)
        with pytest.raises(eo.EmgOrientError, match="not a model file"):
            eo.load_model(path)
        with pytest.raises(eo.EmgOrientError, match="not a calibration"):
            eo.load_calibration(path)


def test_a_model_from_the_future_asks_for_an_upgrade(path):
    entries = entries_of(path)
    manifest = json.loads(entries["manifest.json"])
    assert manifest["version"] == VERSION
    rewrite(path, {**entries, "manifest.json": json.dumps({**manifest, "version": VERSION + 1})})
    with pytest.raises(eo.EmgOrientError, match="upgrade"):
        eo.load_model(path)


@pytest.mark.sweep
@pytest.mark.parametrize("array", [np.array([{}]), np.array([np.nan]), np.ones((2, 3, 5))])
def test_each_array_is_checked_on_loading(path, array):
    entries, buffer = entries_of(path), io.BytesIO()
    np.save(buffer, array)
    accepted = []
    for name in entries:
        rewrite(path, {**entries, name: buffer.getvalue()})
        try:
            eo.load_model(path)
        except eo.EmgOrientError:
            continue
        accepted.append(name)
    assert not accepted


def test_importing_the_package_is_light():
    code = "import sys, timeflux_emgorient; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "pandas", "sklearn", "timeflux", "pylsl", "torch"} & set(loaded)
