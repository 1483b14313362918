import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import timeflux_emgorient as eo
from simulated import accuracy, only, save_csv, trained, wearing
from support import EMGORIENT, running
from timeflux_emgorient.cli import main as command_line
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.orientation.ring import angle_between


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    trained().save(folder / "me.emgmodel")
    eo.Calibration(45).save(folder / "good.json")
    save_csv(wearing(125, True), folder / "turned.csv")
    save_csv(wearing(channels=7), folder / "seven.csv")
    save_csv(only(wearing(), ["rest"]), folder / "rest.csv")
    lines = save_csv(wearing(), folder / "straight.csv").read_text().splitlines()
    (folder / "nan.csv").write_text("\n".join([*lines, "12,nan,1,1,1,1,1,1,1,fist"]))
    (folder / "short.csv").write_text("\n".join(lines[:10]))
    (folder / "header.csv").write_text(lines[0])
    (folder / "empty.csv").touch()
    (folder / "cut.emgmodel").write_bytes((folder / "me.emgmodel").read_bytes()[:500])
    return folder


@pytest.fixture
def emgorient(files, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "files"))
    # This would redirect the warnings and logs of every later test.
    monkeypatch.setattr(command_line, "show_messages", lambda debug: None)
    return lambda line: (command_line.main(line.split()), *capsys.readouterr())


def test_train_calibrate_predict(emgorient):
    status, out, _ = emgorient("train straight.csv -o new.emgmodel --set filter.notch=50 --json")
    assert (status, json.loads(out)["gestures"]) == (0, trained().gestures)
    status, out, _ = emgorient("calibrate new.emgmodel turned.csv -o good.json --json")
    found = json.loads(out)
    assert set(found) == {
        "angle",
        "reversed",
        "confidence",
        "doubtful",
        "position",
        "electrode_faults",
    }
    assert (status, found["reversed"], found["doubtful"]) == (0, True, False)
    assert angle_between(found["angle"], 125) < 6
    saved = emgorient("predict new.emgmodel turned.csv --calibration good.json")
    assert saved == emgorient("predict new.emgmodel turned.csv --calibration turned.csv")
    table = pd.read_csv(io.StringIO(saved[1]))
    assert list(table) == ["sample", "gesture", "confidence", "strength"]
    assert accuracy(table, wearing(125, True)) > 0.9


@pytest.mark.slow
def test_predict_prints_the_events_of_the_model(emgorient):
    save_csv(worn := simulate(["rest", "fist", "rest", "ulnar"], 2, 1, seed=4), Path("use.csv"))
    for flags, options in (
        ("", {}),
        ("--sensitivity 0.8 --wake fist", {"sensitivity": 0.8, "wake": "fist"}),
        ("--wake fist --sleep-after 0.5", {"wake": "fist", "sleep_after": 0.5}),
    ):
        expected = pd.DataFrame(trained().events(worn, **options))
        assert len(expected) >= 4
        line = f"predict me.emgmodel use.csv --events {flags}"
        table = pd.read_csv(io.StringIO(emgorient(line)[1]))
        pd.testing.assert_frame_equal(table, expected, atol=2e-4)
        assert json.loads(emgorient(f"{line} --json")[1]) == table.to_dict("list")
    save_csv(simulate(["rest"], 1), Path("still.csv"))
    assert (
        emgorient("predict me.emgmodel still.csv --events")[1] == "sample,gesture,kind,confidence\n"
    )


@pytest.mark.slow
def test_train_takes_several_background_files(emgorient):
    moves = [simulate(["rest", name], 3, 1, seed=6) for name in ("pinch", "open")]
    for name, move in zip("ab", moves, strict=True):
        save_csv(eo.Recording(move.samples, move.rate), Path(f"{name}.csv"))
    assert emgorient("train straight.csv -o new --background a.csv --background b.csv")[0] == 0
    background = [eo.read_recording(name) for name in ("a.csv", "b.csv")]
    eo.train(eo.read_recording("straight.csv"), background=background).save("expected")
    with zipfile.ZipFile("new") as new, zipfile.ZipFile("expected") as expected:
        assert {x: new.read(x) for x in new.namelist()} == {
            x: expected.read(x) for x in expected.namelist()
        }


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("predict me.emgmodel seven.csv", "7 channels"),
        ("predict me.emgmodel turned.csv --rate 1000", "1000 Hz"),
        ("predict me.emgmodel nan.csv", "NaN"),
        ("predict me.emgmodel short.csv", "too short"),
        ("predict cut.emgmodel turned.csv", "cut short"),
        ("predict turned.csv me.emgmodel", "not a model"),
        ("predict me.emgmodel turned.csv --wake fist", "Add --events"),
        ("predict me.emgmodel turned.csv --events --wake fsit", "mean 'fist'"),
        ("predict me.emgmodel turned.csv --events --sensitivity 50", "from 0 to 1"),
        ("calibrate cut.emgmodel turned.csv -o good.json", "cut short"),
        ("calibrate me.emgmodel nan.csv -o good.json", "NaN"),
        ("calibrate me.emgmodel short.csv -o good.json", "too short"),
        ("calibrate me.emgmodel rest.csv -o good.json", "no usable signal"),
        ("calibrate me.emgmodel turned.csv -o me.emgmodel", "is an input"),
        ("calibrate me.emgmodel turned.csv -o straight.csv", "not be overwritten"),
        ("train straight.csv seven.csv -o me.emgmodel", "7 channels"),
        ("train straight.csv -o me.emgmodel --background absent.csv", "absent.csv"),
        ("train straight.csv -o me.emgmodel --background seven.csv", "7 channels"),
        ("train nan.csv -o me.emgmodel", "NaN"),
        ("train empty.csv -o me.emgmodel", "empty.csv"),
        ("train header.csv -o me.emgmodel --rate 200", "empty"),
        ("train absent.csv -o me.emgmodel", "absent.csv"),
        ("train rest.csv -o me.emgmodel", "one class"),
        ("train straight.csv -o me.emgmodel --recipe defualt", "mean 'default'"),
        ("train straight.csv -o me.emgmodel --set filter.noch=50", "mean 'notch'"),
        ("train straight.csv -o me.emgmodel --set window=long", "must be a number"),
        ("train straight.csv -o absent/me.emgmodel", "no folder"),
        ("train -o straight.csv turned.csv", "not be overwritten"),
        ("run replay", "FILE"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(emgorient, line, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = emgorient(line)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert words in err
    assert "--debug" not in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_graph_with_a_damaged_model_fails_in_one_line(files, unique_name):
    command = [*EMGORIENT, "run", "recognize", "--local", "-e", f"PREFIX={unique_name}"]
    with running([*command, "-e", "MODEL=cut.emgmodel"], cwd=files) as run:
        assert (run.wait(), run.stderr.count("\n")) == (1, 1)
        assert "cut short" in run.stderr


def test_redirected_output_is_utf8_whatever_the_code_page(tmp_path):
    worn = wearing()
    labels = [label.replace("fist", "кулак") for label in worn.labels]
    renamed = eo.Recording(worn.samples, worn.rate, labels)
    eo.train(renamed).save(tmp_path / "model")
    command = [*EMGORIENT, "predict", tmp_path / "model", save_csv(worn, tmp_path / "worn.csv")]
    with running(command, {"PYTHONIOENCODING": "cp1252"}) as run:
        assert run.wait() == 0
        assert ",кулак," in run.stdout


@pytest.mark.slow
@pytest.mark.parametrize("line", ["train {} -o new", "calibrate me.emgmodel {}", "inspect {}"])
def test_a_dead_electrode_is_named_once(emgorient, caplog, line):
    worn = simulate(hold=1.5)
    save_csv(eo.Recording(worn.samples * (np.arange(8) != 2), 200, worn.labels), Path("dead.csv"))
    said = emgorient(line.format("dead.csv"))[1] + caplog.text
    assert said.count("Channel 3 looks dead for 100% of the recording (36 s).") == 1
    (fault,) = json.loads(emgorient(line.format("dead.csv --json"))[1])["electrode_faults"]
    assert fault.items() >= {"channel": 3, "fault": "dead", "percent": 100}.items()


@pytest.mark.slow
def test_train_says_how_good_the_model_is(emgorient):
    worn = simulate(["rest", "fist", "flexion", "Fist"])
    labels = np.where(worn.labels == "Fist", "twin", worn.labels)
    save_csv(eo.Recording(worn.samples, 200, labels), Path("twins.csv"))
    held_out = json.loads(emgorient("train twins.csv -o new --json")[1])["held_out"]
    out = emgorient("train twins.csv -o new")[1]
    assert f"{held_out['accuracy']}% of windows, with whole repetitions left out in 3" in out
    assert "Confused: fist and twin (" in out
    assert "One repetition leaves none" in emgorient("train straight.csv -o new")[1]
    assert "not measured" in emgorient("train twins.csv -o new --no-check")[1]
    slow = "train straight.csv -o new --recipe energy-svm --set window=0.5"
    assert "Add --check" in emgorient(slow)[1]
    assert "One repetition" in emgorient(f"{slow} --check")[1]
