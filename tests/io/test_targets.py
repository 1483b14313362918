"""Measured targets in each kind of file."""

import json

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import timeflux_emgorient as eo
from timeflux_emgorient.io.csv_text import write_recording
from xdf_files import SAMPLES, STAMPS, emg, markers, stream, xdf

TIMES = np.arange(len(SAMPLES)) / 200
FORCE = 50 - 50 * np.cos(TIMES)


def table(path, **columns):
    electrodes = {f"ch{k + 1}": it for k, it in enumerate(SAMPLES.T)}
    pd.DataFrame({"time": TIMES, **columns, **electrodes}).to_csv(path, index=False)
    return path


def assert_read(recording, atol=1e-4, **targets):
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=atol)
    assert list(recording.targets) == list(targets)
    for name, values in targets.items():
        np.testing.assert_allclose(recording.targets[name], values, atol=atol)


@pytest.mark.parametrize("labels", [None, np.repeat(["rest", "fist"], 2000)])
def test_written_targets_come_back_whatever_their_names(tmp_path, labels):
    names = ["force", "time", "label", "ch9", "=A1", 'a, "b"', "angle [deg]", "力", "none"]
    targets = {name: FORCE + k for k, name in enumerate(names)}
    with (tmp_path / "a.csv").open("w", encoding="utf-8") as file:
        write_recording(file, eo.Recording(SAMPLES, 200, labels, targets=targets))
    found = eo.read_recording(tmp_path / "a.csv")
    assert_read(found, **targets)
    assert np.array_equal(found.labels, labels)
    assert_read(eo.read_recording(tmp_path / "a.csv", target="ch9"), ch9=FORCE + 3)
    assert_read(eo.read_recording(tmp_path / "a.csv", target="none"))


def test_a_column_is_chosen_by_name_or_number_and_the_others_keep_theirs(tmp_path):
    path = table(tmp_path / "a.csv", **{"Force (N)": FORCE, "target": -FORCE})
    found = eo.read_recording(path, target=["force", 3], channels="4-11")
    assert_read(found, force=FORCE, target=-FORCE)
    assert found.labels is None
    np.savetxt(path, np.c_[SAMPLES, FORCE])
    assert_read(eo.read_recording(path, 200, target=9), **{"column 9": FORCE})


def test_targets_stay_with_their_rows(tmp_path):
    rows = pd.read_csv(table(tmp_path / "a.csv", force=FORCE))
    rows.loc[1000:1499, "ch2"] = np.nan
    rows[::-1].to_csv(tmp_path / "a.csv", index=False)
    found = eo.read_recording(tmp_path / "a.csv", target="force")
    assert len(found.samples) == 3500
    np.testing.assert_allclose(found.targets["force"], np.interp(found.times, TIMES, FORCE))


def test_a_slower_sensor_is_interpolated_only_on_request(tmp_path):
    path = table(tmp_path / "a.csv", force=np.where(np.arange(4000) % 3, np.nan, FORCE))
    with pytest.raises(eo.EmgOrientError, match=r"'force' is missing or NaN.*sample 1.*mend-nan"):
        eo.read_recording(path, target="force")
    assert_read(eo.read_recording(path, target="force", mend_nan=True), 0.01, force=FORCE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "froce"}, "column for --target 'froce'. Did you mean 'force'"),
        ({"target": "note"}, "holds no numbers.*--label-column"),
        ({"target": "force", "channels": "2,4-11"}, "column 2, which is a target"),
    ],
)
def test_a_wrong_choice_is_refused(tmp_path, options, message):
    with pytest.raises(eo.EmgOrientError, match=message):
        eo.read_recording(table(tmp_path / "a.csv", force=FORCE, note="x"), **options)


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        for name, values in variables.items():
            file[f"trial/{name}"] = values


@pytest.mark.parametrize("save", [savemat, save_hdf5, lambda path, it: np.savez(path, **it)])
def test_variables(tmp_path, save):
    path, glove = tmp_path / "a.npz", np.c_[FORCE, -FORCE]
    save(str(path), {"emg": SAMPLES, "Force": FORCE[None], "glove": glove, "slow": FORCE[::2]})
    assert_read(eo.read_recording(path, 200))
    assert_read(eo.read_recording(path, 200, target="Force"), Force=FORCE)
    assert_read(eo.read_recording(path, 200, target="glove"), glove1=FORCE, glove2=-FORCE)
    assert_read(eo.read_recording(path, 200, target="glove2"), glove2=-FORCE)
    with pytest.raises(eo.EmgOrientError, match=r"'slow' has 2000 values.*4000 samples.*resample"):
        eo.read_recording(path, 200, target="slow")
    with pytest.raises(eo.EmgOrientError, match=r"variable for --target 'grip'.*Force"):
        eo.read_recording(path, 200, target="grip")


def test_an_edf_signal_keeps_its_unit_and_comes_to_the_rate_of_the_emg(tmp_path):
    signals = [
        edfio.EdfSignal(it.astype(float), 200, label=f"EMG{k}", physical_dimension="uV")
        for k, it in enumerate(SAMPLES.T)
    ]
    load = edfio.EdfSignal(FORCE[::2], 100, label="Load", physical_dimension="V")
    edfio.Edf([load, *signals]).write(tmp_path / "a.edf")
    assert_read(eo.read_recording(tmp_path / "a.edf", target="load"), 0.3, load=FORCE)


def test_an_xdf_stream_is_brought_to_the_stamps_of_the_emg(tmp_path):
    cell = stream("Cell", "Force", 50, STAMPS[::4], FORCE[::4, None])
    glove = stream("Glove", "Mocap", 100, STAMPS[::2], np.c_[FORCE, -FORCE][::2])
    bar = stream("Bar", "", 0, [99, 110], [[1.0], [2.0]])
    short = stream("Short", "Force", 200, STAMPS[:2000], FORCE[:2000, None])
    (path := tmp_path / "a.xdf").write_bytes(xdf(emg(), cell, glove, bar, short, markers()))
    found = eo.read_recording(path, target=["cell", "Glove", "Bar"])
    assert_read(found, 0.8, cell=FORCE, Glove1=FORCE, Glove2=-FORCE, Bar=1 + (STAMPS >= 110))
    assert set(found.labels) == {"", "rest", "fist", "open"}
    assert_read(eo.read_recording(path, target="Glove2"), 0.8, Glove2=-FORCE)
    with pytest.raises(eo.EmgOrientError, match=r"'Short' is missing or NaN at 1799 of 4000"):
        eo.read_recording(path, target="Short")
    with pytest.raises(eo.EmgOrientError, match=r"No stream or channel fits.*'Cell'"):
        eo.read_recording(path, target="grip")


def test_a_channel_of_the_xdf_signal_is_no_electrode_once_it_is_a_target(tmp_path):
    labels = "".join(f"<channel><label>{it}</label></channel>" for it in [*"abcdefgh", "grip"])
    content = xdf(
        emg(values=np.c_[SAMPLES, FORCE]), desc=f"<desc><channels>{labels}</channels></desc>"
    )
    (tmp_path / "a.xdf").write_bytes(content)
    assert_read(eo.read_recording(tmp_path / "a.xdf", target="grip"), grip=FORCE)


def test_runs_in_a_folder_are_joined_and_their_names_are_no_gestures(tmp_path):
    table(tmp_path / "monday.csv", **{"target:force": FORCE})
    table(tmp_path / "tuesday.csv", **{"Target: force": FORCE})
    found = eo.read_recording(tmp_path)
    assert not found.trials()
    np.testing.assert_allclose(found.targets["force"], np.tile(FORCE, 2))
    table(tmp_path / "wednesday.csv")
    with pytest.raises(eo.EmgOrientError, match=r"wednesday.csv has the targets \[\]"):
        eo.read_recording(tmp_path)


def libemg_folder(folder, classes):
    (folder / "collection_details.json").write_text(
        json.dumps({"class_map": dict(enumerate(classes))})
    )
    for number in range(len(classes)):
        for repetition in (0, 1):
            rows = SAMPLES[: 301 + 100 * repetition]
            np.savetxt(folder / f"C_{number}_R_{repetition}_emg.csv", rows)


def test_libemgs_prompts_are_stretched_over_each_repetition(tmp_path):
    libemg_folder(tmp_path, ["bend", "turn", "rest"])
    np.savetxt(tmp_path / "C_0.txt", [[0, 0, 0], [1, 0, 0], [0, 0, 0]], delimiter=",")
    with pytest.raises(eo.EmgOrientError, match=r"no prompts for 'turn'.*--target none"):
        eo.read_recording(tmp_path, 200)
    (tmp_path / "C_1.csv").write_text("x,y,z\n0,0,0\n0,-1,0\n")
    found = eo.read_recording(tmp_path, 200)
    assert list(found.targets) == ["dof1", "dof2"]
    assert [name for name, _ in found.trials()] == ["bend", "turn", "rest"] * 2
    assert found.targets["dof1"][[0, 75, 150, 300, 903 + 200]].tolist() == [0, 0.5, 1, 0, 1]
    assert found.targets["dof2"][[301, 451, 601, 700]].tolist() == [0, -0.5, -1, 0]
    assert list(eo.read_recording(tmp_path, 200, target="dof2").targets) == ["dof2"]
    assert not eo.read_recording(tmp_path, 200, label_column="none").trials()
    (tmp_path / "C_0.txt").write_text("0,0\n1\n")
    with pytest.raises(eo.EmgOrientError, match=r"C_0.txt should hold LibEMG's prompts"):
        eo.read_recording(tmp_path, 200)
    assert not eo.read_recording(tmp_path, 200, target="none").targets


def test_one_video_of_libemgs_is_no_gesture(tmp_path):
    libemg_folder(tmp_path, ["video"])
    np.savetxt(tmp_path / "labels.txt", [0, 1])
    found = eo.read_recording(tmp_path, 200)
    assert (found.trials(), found.targets["dof1"][150]) == ([], 0.5)
