import json
from pathlib import Path

import pytest

import timeflux_emgorient as eo
from simulated import accuracy, save_csv, trained, wearing
from timeflux_emgorient.cli import main as command_line
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.orientation.ring import angle_between

KNOWN = ["extension", "fist", "flexion", "rest"]


@pytest.fixture
def emgorient(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    trained().keep(KNOWN).save("me.emgmodel")
    # This would redirect the warnings and logs of every later test.
    monkeypatch.setattr(command_line, "show_messages", lambda debug: None)
    return lambda line: (command_line.main(line.split()), *capsys.readouterr())


@pytest.mark.slow
def test_a_new_gesture_is_learnt_from_a_turned_wearing_and_undone(emgorient):
    save_csv(wearing(125, True), Path("turned.csv"))
    first = Path("me.emgmodel").read_bytes()
    status, out, _ = emgorient("learn me.emgmodel turned.csv --keep fist,flexion,ulnar --json")
    summary, model = json.loads(out), eo.load_model("me.emgmodel")
    assert (status, sorted(model.gestures)) == (0, ["fist", "flexion", "rest", "ulnar"])
    assert summary["gestures"] == model.gestures
    assert summary["learnt"][0]["movements"]["ulnar"] == 1
    assert angle_between(summary["learnt"][0]["calibration"]["angle"], 125) < 10
    straight = wearing(gestures=tuple(model.gestures))
    assert accuracy(model.predict(straight), straight) > 0.9
    assert emgorient("learn --undo me.emgmodel")[0] == 0
    assert Path("me.emgmodel").read_bytes() == first


@pytest.mark.slow
def test_use_without_labels_is_learnt_and_rest_is_not(emgorient):
    names = [name for gesture in KNOWN[:3] * 3 for name in ("rest", gesture)]
    use = simulate(names, 1, 1.5, angle=90, seed=4)
    save_csv(eo.Recording(use.samples, use.rate), Path("use.csv"))
    save_csv(eo.Recording(simulate(["rest"], 3, 1.5).samples, use.rate), Path("rest.csv"))
    eo.Calibration(90).save("today.json")
    first = Path("me.emgmodel").read_bytes()
    assert "me.emgmodel is unchanged" in emgorient("learn me.emgmodel rest.csv")[1]
    status, out, _ = emgorient("learn me.emgmodel use.csv --calibration today.json -o new.emgmodel")
    assert (status, "learnt from 3 extension, 3 fist, 3 flexion" in out) == (0, True), out
    assert Path("me.emgmodel").read_bytes() == first != Path("new.emgmodel").read_bytes()


@pytest.mark.slow
def test_equal_use_is_off_unless_it_is_asked_for(emgorient):
    use = simulate(KNOWN[:3], 3, 1.5, seed=4)
    save_csv(eo.Recording(use.samples, use.rate), Path("use.csv"))
    old, means = eo.load_model("me.emgmodel"), []
    for flag in ("", "--equal-use"):
        assert emgorient(f"learn me.emgmodel use.csv -o new.emgmodel {flag}")[0] == 0
        means.append(eo.load_model("new.emgmodel").reference.means)
        learnt = old.learn(eo.read_recording("use.csv"), equal_use=bool(flag))
        assert means[-1] == pytest.approx(learnt.reference.means)
    assert means[0] != pytest.approx(means[1])


def test_a_lack_of_memory_is_explained(emgorient, monkeypatch):
    monkeypatch.setattr("timeflux_emgorient.cli.learn.read_signal", lambda *_: bytes(1 << 60))
    status, _, error = emgorient("learn me.emgmodel long.csv")
    assert (status, "not enough memory. Close other programs" in error) == (1, True)


def test_keep_alone_makes_a_smaller_copy_of_the_shipped_model(emgorient):
    assert emgorient("learn myo-general --keep fist,extension -o two.emgmodel")[0] == 0
    assert sorted(eo.load_model("two.emgmodel").gestures) == ["extension", "fist", "rest"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("learn myo-general --keep fist", "-o me.emgmodel"),
        ("learn me.emgmodel", "Give a recording"),
        ("learn me.emgmodel --keep fist --equal-use", "Give a recording"),
        ("learn me.emgmodel --keep fsit", "mean 'fist'"),
        ("learn me.emgmodel --undo", "nothing to undo"),
        ("learn me.emgmodel a.csv --undo", "only the model"),
    ],
)
def test_a_mistake_is_explained(emgorient, line, words):
    status, _, error = emgorient(line)
    assert status == 1
    assert words in error
    assert [it.name for it in Path().iterdir()] == ["me.emgmodel"]
