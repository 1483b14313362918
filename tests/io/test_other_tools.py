"""Files laid out as other programs write them: what they state is believed."""

import json
import sys
from pathlib import Path

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import timeflux_emgorient as eo

CASES = Path(__file__).parents[3] / "shared" / "formats" / "cases"
ROWS = 300
NOISE = np.random.default_rng(0).normal(size=(ROWS, 32))
EXG = (150 * NOISE[:, :16] + 3000 * np.arange(-8, 8)).round(2)
COUNTS = (32768 + 900 * NOISE).astype(np.uint16)
ACCELERATION = np.where(np.arange(ROWS)[:, None] % 10, 0, NOISE[:, 16:19].round(3))


def save(path, rows, above="", **options):
    table = pd.DataFrame(rows).to_csv(**{"header": False, "index": False, **options})
    path.write_text(above + table, newline="")
    return path


def assert_holds(recording, samples, rate):
    np.testing.assert_allclose(recording.samples, samples, atol=1e-3)
    assert recording.rate == rate


@pytest.mark.sweep
@pytest.mark.parametrize(("count", "rate"), [(4, 200), (8, 250), (16, 125)])
@pytest.mark.parametrize("version", [1, 2, 4, 5])
def test_openbci_without_column_names(tmp_path, version, count, rate):
    unix = 1_704_189_605_000 + np.arange(ROWS) * 1000 // rate
    clock = pd.to_datetime(unix, unit="ms").strftime("%H:%M:%S.%f").str[:-3]
    aux = [*ACCELERATION.T]
    ends = {1: [], 2: [*aux, clock], 4: [*aux, clock, unix], 5: [*aux, *[0] * 10, unix, clock]}
    columns = [np.arange(ROWS) % 256, *EXG.T[:count], *ends[version]]
    above = "%OpenBCI Raw EEG Data\n" + (f"%Number of channels = {count}" if version > 2 else "%")
    above += f"\n%Sample Rate = {rate}.0 Hz\n"
    above += ",".join(["0.0"] * len(columns)) if version == 5 else "%First Column = SampleIndex"
    file = save(tmp_path / "raw.txt", dict(enumerate(columns)), above + "\n")
    assert_holds(eo.read_recording(file), EXG[:, :count], rate)


def brainflow(count, time, rate):
    rows = np.zeros((ROWS, time + 2))
    rows[:, 0], rows[:, 1 : count + 1] = np.arange(ROWS) % 256, EXG[:, :count]
    if time > count + 1:
        rows[:, count + 1 : count + 4] = ACCELERATION
    rows[:, time], rows[100, -1] = 1_704_189_605 + np.arange(ROWS) / rate, 1
    return rows


@pytest.mark.sweep
@pytest.mark.parametrize(
    "board", [(8, 22, 250), (8, 22, 1000), (4, 13, 200), (16, 30, 125), (8, 9, 500)]
)
def test_brainflows_boards_however_the_matrix_was_saved(tmp_path, board):
    rows = brainflow(*board)
    np.save(tmp_path / "board.npy", rows.T)
    for file in (
        save(tmp_path / "own.csv", rows, sep="\t", float_format="%f"),
        save(tmp_path / "pandas.csv", rows, header=True, index=True),
        save(tmp_path / "padded.csv", rows, lineterminator=",\n"),
        tmp_path / "board.npy",
    ):
        assert_holds(eo.read_recording(file), EXG[:, : board[0]], board[2])


def test_a_table_that_is_only_as_wide_as_a_boards_keeps_its_electrodes(tmp_path):
    rows = brainflow(12, 13, 200)[:, :-1]
    assert_holds(eo.read_recording(save(tmp_path / "mine.csv", rows)), EXG[:, :12], 200)


def opensignals(path, *devices):
    """Devices are listed last first, as their position says where their columns are."""
    header, columns, signals = {}, [], iter(COUNTS.T)
    for position, sensors in enumerate(devices):
        names = ["nSeq", "DI", *(f"CH{n + 1}" for n in range(len(sensors)))]
        device = {"position": position, "sensor": sensors, "column": names, "sampling rate": 1000}
        header = {f"00:07:0{position}": device, **header}
        columns += [np.arange(ROWS), 0, *(next(signals) for _ in sensors)]
    above = f"# OpenSignals Text File Format\n# {json.dumps(header)}\n# EndOfHeader\n"
    return save(path, dict(enumerate([*columns, ""])), above, sep="\t")


def opensignals_hdf5(path, *devices, rates=(1000, 1000)):
    signals = iter(COUNTS.T)
    with h5py.File(path, "w") as file:
        for number, sensors in enumerate(devices):
            group = file.create_group(f"00:07:0{number}")
            group.attrs["sampling rate"] = rates[number]
            group["raw/nSeq"] = group["digital/digital_1"] = np.arange(ROWS)[:, None]
            group["support/level_10/channel_1/mean"] = np.ones((ROWS // 10, 1))
            for port, sensor in enumerate(sensors, 8):
                group[f"raw/channel_{port}"] = next(signals)[:, None]
                group[f"raw/channel_{port}"].attrs["sensor"] = sensor
    return path


@pytest.mark.parametrize("write", [opensignals, opensignals_hdf5])
@pytest.mark.parametrize(
    ("devices", "emg"),
    [
        ([["EMG", "EMG", "XYZ"]], [0, 1]),
        ([["ECG", "EDA", "EMGBITREV", "XYZ", "XYZ", "XYZ"]], [2]),
        ([["RAW", "RAW"]], [0, 1]),
        ([["EMG", "XYZ", "EMG"], ["EMG", "EMG"]], [0, 2, 3, 4]),
    ],
)
def test_opensignals_says_which_sensors_are_emg(tmp_path, write, devices, emg):
    assert_holds(eo.read_recording(write(tmp_path / "signals", *devices)), COUNTS[:, emg], 1000)


@pytest.mark.parametrize("write", [opensignals, opensignals_hdf5])
def test_opensignals_without_emg_says_so(tmp_path, caplog, write):
    with pytest.raises(eo.EmgOrientError, match=r"None of its sensors is EMG.*\[XYZ\]"):
        eo.read_recording(write(tmp_path / "mixed", ["ECG", "XYZ", "XYZ", "XYZ"]))
    assert eo.read_recording(write(tmp_path / "heart", ["ECG"])).channels == 1
    assert "'ECG', not EMG" in caplog.text


def test_opensignals_devices_at_two_rates_are_chosen_by_name(tmp_path):
    file = opensignals_hdf5(tmp_path / "two.h5", ["EMG"], ["EMG"], rates=(1000, 100))
    with pytest.raises(eo.EmgOrientError, match=r"--stream.*00:07:01 \(100 Hz"):
        eo.read_recording(file)
    assert_holds(eo.read_recording(file, stream="00:07:01"), COUNTS[:, [1]], 100)


@pytest.mark.parametrize("labels", [["Unit 1", "Unit 2"], ["Trigno sensor 1"] * 5, list("AB") * 4])
@pytest.mark.parametrize("other", ["g", "G", "deg/s", "a.u."])
def test_edf_units_tell_emg_from_signals_of_the_same_name(tmp_path, labels, other):
    signals = [
        edfio.EdfSignal(NOISE[:, n + 16 * at], 100, label=label, physical_dimension=unit)
        for n, label in enumerate(labels)
        for at, unit in enumerate(("mV", other))
    ]
    edfio.Edf(signals).write(tmp_path / "cut.edf")
    assert_holds(eo.read_recording(tmp_path / "cut.edf"), NOISE[:, : len(labels)], 100)


def write_wfdb(folder, name, names, units):
    wfdb = pytest.importorskip("wfdb")
    fields = {"p_signal": NOISE[:, : len(names)], "fmt": ["16"] * len(names)}
    wfdb.wrsamp(name, 2048, units, names, **fields, write_dir=str(folder))


def test_wfdb_by_any_of_its_names_or_in_a_folder(tmp_path):
    for gesture in ("fist", "open"):
        write_wfdb(tmp_path, gesture, ["FCR", "FCU", "ECR", "ECU", "tilt"], ["mV"] * 4 + ["g"])
    for name in ("fist.hea", "fist.dat", "fist"):
        assert_holds(eo.read_recording(tmp_path / name), NOISE[:, :4], 2048)
    assert eo.read_recording(tmp_path).trials() == [
        ("fist", slice(0, ROWS)),
        ("open", slice(ROWS, 2 * ROWS)),
    ]


def test_wfdb_names_what_it_lacks(tmp_path, monkeypatch):
    write_wfdb(tmp_path, "two", [f"{ring}{n}" for ring in "FW" for n in range(1, 7)], ["mV"] * 12)
    with pytest.raises(eo.EmgOrientError, match=r"--channels.*7: 'W1 \[mV\]'"):
        eo.read_recording(tmp_path / "two.hea")
    assert_holds(eo.read_recording(tmp_path / "two.hea", channels="7-12"), NOISE[:, 6:12], 2048)
    (tmp_path / "two.dat").unlink()
    with pytest.raises(eo.EmgOrientError, match=r"two\.dat, which is missing"):
        eo.read_recording(tmp_path / "two.hea")
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(eo.EmgOrientError, match="'wfdb' extra"):
        eo.read_recording(tmp_path / "two.hea")


@pytest.mark.parametrize("shape", [(-1,), (-1, 1), (1, -1)])
def test_a_single_vector(tmp_path, shape):
    vector = NOISE[:, 0].reshape(shape)
    np.save(tmp_path / "one.npy", vector)
    assert_holds(eo.read_recording(tmp_path / "one.npy", 500), NOISE[:, :1], 500)
    for name in ("x", "emg", "biceps"):
        savemat(tmp_path / "one.mat", {name: vector, "t": np.arange(ROWS) / 500, "band": [20, 450]})
        assert_holds(eo.read_recording(tmp_path / "one.mat"), NOISE[:, :1], 500)


def test_several_vectors_are_channels_by_name_or_else_a_choice(tmp_path):
    savemat(tmp_path / "a.mat", {"emg1": NOISE[:, 0], "emg2": NOISE[:, 1], "fs": 500})
    assert_holds(eo.read_recording(tmp_path / "a.mat"), NOISE[:, :2], 500)
    savemat(tmp_path / "b.mat", {"healthy": NOISE[:, 0], "tired": NOISE[:200, 1], "fs": 500})
    with pytest.raises(eo.EmgOrientError, match="--stream, from: healthy, tired"):
        eo.read_recording(tmp_path / "b.mat")
    assert_holds(eo.read_recording(tmp_path / "b.mat", stream="tired"), NOISE[:200, 1:2], 500)


def libemg(folder, gestures, version=0):
    folder.mkdir(exist_ok=True)
    notes = {"continuous": False}
    for number, gesture in enumerate(gestures):
        name = f"C_{number}_R_0_emg.csv" if version else f"R_0_C_{number}.csv"
        save(folder / name, NOISE[:40, :8] + 100 * len(gesture))
        notes[f"data\\elsewhere\\{name}"] = {"class_idx": number, "class_name": gesture}
        if version:
            save(folder / name.replace("emg", "imu"), NOISE[:10, :10])
    if version:
        notes = {"classes": gestures, "class_map": dict(enumerate(gestures))}
    (folder / ("collection_details.json" if version else "metadata.json")).write_text(
        json.dumps(notes)
    )


def shown(recording):
    """Each trial's name, once its samples have been found to be that gesture's."""
    for name, span in recording.trials():
        assert round(recording.samples[span].mean() / 100) == len(name)
    return [name for name, _ in recording.trials()]


@pytest.mark.parametrize("version", [0, 1])
def test_libemg_names_the_gestures_of_each_session(tmp_path, caplog, version):
    libemg(tmp_path / "trial_1", ["Hand_Close", "No_Motion"], version)
    libemg(tmp_path / "trial_2", ["No_Motion", "Hand_Close"], version)
    assert shown(eo.read_recording(tmp_path / "trial_1", 200)) == ["Hand_Close", "No_Motion"]
    assert not caplog.text
    (tmp_path / "stream").mkdir()
    save(tmp_path / "stream" / "raw_emg.csv", NOISE[:50, :8])
    whole = eo.read_recording(tmp_path, 200)
    assert (set(shown(whole)), len(whole.samples)) == ({"Hand_Close", "No_Motion"}, 210)
    assert "raw_emg.csv. Those samples are unlabelled" in caplog.text


def test_libemg_classes_keep_their_numbers_for_the_user_and_without_notes(tmp_path):
    libemg(tmp_path / "trial_1", ["Hand_Close", "No_Motion"])
    libemg(tmp_path / "training", ["Hand_Close", "No_Motion"])
    assert set(eo.read_recording(tmp_path, 200, labels={0: "grip"}).labels) == {"grip", "No_Motion"}
    (tmp_path / "training" / "metadata.json").write_text('{"data/R_0')
    with pytest.raises(eo.EmgOrientError, match=r"metadata\.json.*damaged"):
        eo.read_recording(tmp_path, 200)
    for notes in tmp_path.glob("*/metadata.json"):
        notes.unlink()
    assert set(eo.read_recording(tmp_path, 200).labels) == {"0", "1"}


def test_real_libemg_folders(data_root):
    recording = eo.read_recording(data_root / "ciil/ElectrodeShift/subject0/trial_1", 200)
    assert {"Hand_Close", "No_Motion", "Wrist_Flexion"} < set(recording.labels)


@pytest.mark.parametrize(("stem", "step", "first"), [("channel", 1e-5, ""), ("emg", 1, "0")])
def test_class_0_is_unmarked_only_in_ucis_layout(tmp_path, stem, step, first):
    held = np.repeat((20 * NOISE[:30, :8]).round() * step, 10, axis=0)
    rows = np.column_stack([np.arange(ROWS), held, np.arange(ROWS) // 100])
    header = ["time", *(f"{stem}{n}" for n in range(1, 9)), "class"]
    file = save(tmp_path / "raw.txt", rows, header=header, sep="\t")
    assert eo.read_recording(file).labels[::100].tolist() == [first, "1", "2"]
    assert eo.read_recording(file, labels={0: "rest"}).labels[0] == "rest"


def test_the_cases_beside_the_checkout():
    if not CASES.is_dir():
        pytest.skip("The files from other tools are not beside this checkout.")
    for name, case in json.loads((CASES / "expected.json").read_text()).items():
        found = eo.read_recording(CASES / name, **case["options"])
        labels = None if found.labels is None else set(found.labels) - {""}
        assert found.samples.shape == (case["samples"], case["channels"]), name
        assert (found.rate, labels) == (case["rate"], case["labels"] and {*case["labels"]}), name
        np.testing.assert_allclose(found.samples[0], case["first_row"], err_msg=name)
