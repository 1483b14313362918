"""The commands for files, with axes and with measured targets."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import timeflux_emgorient as eo
from simulated import save_csv, wearing
from timeflux_emgorient.cli import main as command_line
from timeflux_emgorient.devices.simulator import simulate


@pytest.fixture
def emgorient(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command_line, "show_messages", lambda debug: None)

    def run(line, status=0):
        found, (out, error) = command_line.main(line.split()), capsys.readouterr()
        assert found == status, error
        return error if status else out

    return run


def squeezes(seed, **forearm):
    """``(n, 9)``: the electrodes, and the force."""
    rest, fist = (
        simulate([name], 1, 20.5, seed=seed, **forearm).samples[-4000:] for name in ("rest", "fist")
    )
    effort = np.maximum(np.sin(2 * np.pi * np.arange(4000) / 800), 0)
    return np.c_[rest + effort[:, None] * fist, effort / 1000]


def test_axes_are_trained_shown_and_predicted_but_not_exported(emgorient, tmp_path):
    save_csv(wearing(), tmp_path / "holds.csv")
    axes = "--axis =x=flexion --axis gesture=fist"
    assert "has no name" in emgorient(f"train holds.csv -o m {axes}", 1)
    axes = "--axis @bend=flexion,extension --axis gesture=fist"
    assert "Did you mean 'fist'" in emgorient("train holds.csv -o m --axis a=fsit", 1)
    shown = "Axes: @bend (-flexion, +extension), gesture (+fist)"
    assert shown in emgorient(f"train holds.csv -o m {axes} --no-check")
    assert shown in emgorient("inspect m")
    printed = pd.read_csv(io.StringIO(emgorient("predict m holds.csv")))
    assert list(printed)[4:] == ["'@bend", "axis:gesture"]
    wanted = eo.load_model("m").predict(eo.read_recording("holds.csv"))["axes"]
    np.testing.assert_allclose(printed.iloc[:, 4:], wanted, atol=1e-4)
    assert json.loads(emgorient("predict m holds.csv --json"))["@bend"] == [*printed["'@bend"]]
    assert "no C for axes" in emgorient("export m -o c", 1)
    assert not (tmp_path / "c").exists()
    summary = emgorient(f"train holds.csv -o m {axes} --set regressor.reach=3 --json")
    assert "reason" not in json.loads(summary)["held_out"]
    assert eo.load_model("m").regression.regressor.reach == 3


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.slow
def test_a_models_targets_are_never_taken_for_electrodes(emgorient, header):
    names, turned = [f"ch{k + 1}" for k in range(9)], squeezes(1, angle=90)
    faulty = np.c_[turned[:, :8], np.where(np.arange(4000) == 9, np.nan, turned[:, 8])]
    files = {"a": squeezes(0), "b": turned, "bare": turned[:, :8], "faulty": faulty}
    for name, rows in files.items():
        frame = pd.DataFrame(rows, columns=names[: rows.shape[1]])
        frame.to_csv(f"{name}.csv", index=False, header=header)
    target = "ch9" if header else "column 9"
    summary = json.loads(emgorient("train a.csv -o m --rate 200 --json --target 9"))
    assert summary["axes"] == [target]
    assert 0.8 < summary["held_out"]["explained"][target] < 1
    assert f"Targets:  '{target}', 0 to 0.001" in emgorient("inspect a.csv --rate 200 --target 9")
    assert abs(json.loads(emgorient("calibrate m b.csv --rate 200 --json"))["angle"] - 90) < 20
    first, *others = (
        json.loads(emgorient(f"predict m {name}.csv --calibration b.csv --rate 200 --json"))
        for name in ("b", "bare", "faulty")
    )
    assert others == [first, first]
    assert np.corrcoef(first[target], turned[first["sample"], 8])[0, 1] > 0.9
    assert len(set(first[target])) > 100
