"""The binary formats, folders, and files as other tools really wrote them."""

import pickle
import random
from pathlib import Path

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from timeflux.nodes.hdf5 import Save

import timeflux_emgorient as eo
from simulated import wearing
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.io.formats.folder import gesture_names

FORMATS = Path(__file__).parents[3] / "shared" / "formats"
SAMPLES, LABELS = wearing().samples, wearing().labels.astype(str)
TIMES = np.arange(len(SAMPLES)) / 200


class Trap:
    """Makes a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def write_npz(path):
    with path.open("wb") as file:
        np.savez(file, emg=SAMPLES.T, acc=SAMPLES[:, :3], labels=LABELS, fs=200)


def write_structured(path):
    table = pd.DataFrame(SAMPLES).add_prefix("ch").assign(time=TIMES, label=LABELS)
    with path.open("wb") as file:
        np.save(file, table.to_records(column_dtypes={"label": "U12"}))


def write_dated_records(path):
    records = np.zeros(len(TIMES), [("time", "M8[ms]"), ("emg", float, 8), ("label", "U12")])
    records["time"] = np.datetime64("2026-03-01") + np.arange(len(TIMES)) * np.timedelta64(5, "ms")
    records["emg"], records["label"] = SAMPLES, LABELS
    with path.open("wb") as file:
        np.save(file, records)


def write_vectors(path):
    channels = {f"ch{n + 1}": SAMPLES[:, n] for n in range(8)}
    savemat(path, {**channels, "label": LABELS.astype(object), "fs": 200}, appendmat=False)


def write_other_rates(path):
    with path.open("wb") as file:
        np.savez(file, emg=SAMPLES[None], labels=LABELS, samplingrate=200, imu_rate=50, notch_hz=60)


def write_mat(path):
    fields = {"data": SAMPLES, "time": TIMES, "gesture": LABELS.astype(object)}
    savemat(path, {"session": fields}, appendmat=False, do_compression=True)


def write_edf(path, wide=False):
    signal, file = (edfio.BdfSignal, edfio.Bdf) if wide else (edfio.EdfSignal, edfio.Edf)
    signals = [signal(SAMPLES[:, n], 200, label=f"EMG {n + 1}") for n in range(8)]
    notes = [
        edfio.EdfAnnotation(span.start / 200, (span.stop - span.start) / 200, name)
        for name, span in wearing().trials()
    ]
    file([signal(TIMES[::4], 50, label="Acc X"), *signals], annotations=notes).write(path)


def write_plain_hdf5(path):
    with h5py.File(path, "w") as file:
        file["run/emg"], file["run/labels"] = SAMPLES, LABELS.astype("S")
        file["run/emg"].attrs["sampling_rate"] = 200


def write_timeflux(path, meta=None):
    start, node = pd.Timestamp("2026-03-01"), Save(path.name, str(path.parent), min_itemsize=40)
    node.i_emg.data = pd.DataFrame(SAMPLES, start + pd.to_timedelta(TIMES, "s")).add_prefix("ch")
    node.i_emg.meta = meta or {"segment": 3, "rate": 200.0}
    cues = [(TIMES[span.start] - 0.5, f"cue/{name}") for name, span in wearing().trials()]
    at, labels = zip(*cues, strict=True)
    node.i_events.data = pd.DataFrame(
        {"label": labels, "data": "{}"}, start + pd.to_timedelta(at, "s")
    )
    node.update()
    node.terminate()


WRITERS = {
    "npz": write_npz,
    "structured npy": write_structured,
    "dated records": write_dated_records,
    "a variable per channel": write_vectors,
    "a spare axis and other rates": write_other_rates,
    "mat": write_mat,
    "edf": write_edf,
    "bdf": lambda path: write_edf(path, wide=True),
    "hdf5": write_plain_hdf5,
    "timeflux": write_timeflux,
}


@pytest.mark.sweep
@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_is_known_by_its_content(tmp_path, kind):
    WRITERS[kind](tmp_path / "me.data")
    recording = eo.read_recording(tmp_path / "me.data")
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=0.05)
    assert recording.rate == 200
    if kind == "timeflux":  # Cues leave the wearer's reaction unlabelled.
        labelled = recording.labels != ""
        assert labelled.mean() > 0.6
        assert (recording.labels == LABELS)[labelled].all()
    else:
        assert recording.labels.tolist() == LABELS.tolist()


def test_a_bare_matrix_needs_a_rate_and_loses_its_label_column(tmp_path):
    np.save(tmp_path / "me.npy", np.column_stack([SAMPLES, TIMES // 2]))
    with pytest.raises(eo.EmgOrientError, match="--rate"):
        eo.read_recording(tmp_path / "me.npy")
    recording = eo.read_recording(tmp_path / "me.npy", 200)
    assert (recording.channels, len(recording.trials())) == (8, 6)


def test_a_matrix_called_emg_can_still_hold_times_and_labels(tmp_path):
    np.savez(tmp_path / "me.npz", emg=np.column_stack([TIMES, SAMPLES, TIMES // 2]))
    recording = eo.read_recording(tmp_path / "me.npz")
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.rate, len(recording.trials())) == (200, 6)


def test_labels_that_do_not_fit_the_samples_are_reported(tmp_path, caplog):
    np.savez(tmp_path / "me.npz", emg=SAMPLES, labels=LABELS[::50], fs=200)
    assert eo.read_recording(tmp_path / "me.npz").labels is None
    assert "one label per sample" in caplog.text


def test_edf_signals_come_in_one_unit_and_without_the_heart(tmp_path):
    units = [("uV", 1), ("mV", 1000)] * 4
    signals = [
        edfio.EdfSignal(SAMPLES[:, n] / size, 200, label=name, physical_dimension=unit)
        for n, (name, (unit, size)) in enumerate(zip("ABCDEFGH", units, strict=True))
    ]
    edfio.Edf([*signals, edfio.EdfSignal(SAMPLES[:, 0], 200, label="ECG")]).write(tmp_path / "e")
    np.testing.assert_allclose(eo.read_recording(tmp_path / "e").samples, SAMPLES, atol=0.05)


@pytest.mark.parametrize(
    ("files", "gestures"),
    [
        ("01_fist 02_open", "fist,open"),
        ("2_fingers 3_fingers rest", "2 fingers,3 fingers,rest"),
        ("fist_2026-01-01_10-00-01 open_2026-01-01_10-01-20", "fist,open"),
        ("20260101_100001_fist 20260101_100120_open", "fist,open"),
        ("class_1 class_2 rest", "class 1,class 2,rest"),
        ("radial_deviation ulnar_deviation", "radial deviation,ulnar deviation"),
        ("rep1/fist rep1/open rep2/fist", "fist,open,fist"),
        ("s1/fist s1/open", "fist,open"),
        ("fist/1 fist/2", "fist,fist"),
    ],
)
def test_only_the_gesture_is_kept_of_a_path(files, gestures):
    assert gesture_names([Path(f"{name}.csv") for name in files.split()]) == gestures.split(",")


def test_ninapro(tmp_path, caplog):
    moves = (TIMES // 2 % 3).astype(np.int8)[:, None]
    content = {"emg": np.hstack([SAMPLES, SAMPLES]), "glove": np.ones((len(TIMES), 22))}
    content |= {"stimulus": moves[::-1], "restimulus": moves[:-1], "frequency": 200, "subject": 1}
    savemat(tmp_path / "S1_E1_A1.mat", content)
    assert eo.read_recording(tmp_path / "S1_E1_A1.mat").channels == 16
    assert "--channels 1-8" in caplog.text
    recording = eo.read_recording(tmp_path / "S1_E1_A1.mat", channels="1-8")
    assert (recording.channels, recording.rate) == (8, 200)
    assert [name for name, _ in recording.trials()] == ["rest", "1", "2"] * 2


def test_nothing_is_ever_unpickled(tmp_path):
    trap = Trap(tmp_path / "sprung")
    write_timeflux(tmp_path / "me.hdf5", {"rate": 200, "trap": trap})
    assert eo.read_recording(tmp_path / "me.hdf5").rate == 200
    np.save(tmp_path / "me.npy", np.array([trap]))
    np.savez(tmp_path / "me.npz", emg=SAMPLES, labels=np.array([trap]))
    (tmp_path / "me.pkl").write_bytes(pickle.dumps(trap))
    for name, reason in {"me.npy": "unpickled", "me.npz": "unpickled", "me.pkl": "Cannot"}.items():
        with pytest.raises(eo.EmgOrientError, match=reason):
            eo.read_recording(tmp_path / name, 200)
    assert not trap.path.exists()


@pytest.mark.sweep
@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_cut_short_gives_a_recording_or_our_own_error(tmp_path, kind):
    WRITERS[kind](tmp_path / "whole")
    content, refused = (tmp_path / "whole").read_bytes(), 0
    for length in [9, 200, *random.Random(0).sample(range(len(content)), 8)]:
        (tmp_path / "cut").write_bytes(content[:length])
        try:
            assert eo.read_recording(tmp_path / "cut").channels == 8
        except eo.EmgOrientError:
            refused += 1
    assert refused


def test_a_folder_with_a_file_for_each_gesture_trains(tmp_path):
    recording = simulate(["rest", "wave in", "wave out"], 2)
    for number, (name, span) in enumerate(recording.trials()):
        file = tmp_path / f"p07_{name.replace(' ', '_')}_{number // 3 + 1}.csv"
        np.savetxt(file, recording.samples[span], delimiter=";")
    (tmp_path / "README.txt").write_text("Recorded on Tuesday.")
    found = eo.read_recording(tmp_path, 200)
    assert [name for name, _ in found.trials()] == ["rest", "wave in", "wave out"] * 2
    assert eo.train(found).gestures == ["rest", "wave in", "wave out"]


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ("fist.csv open.csv", "fist,open"),
        ("wave_in.csv wave_out.csv", "wave in,wave out"),
        ("gesture_1.txt gesture_2.txt", "1,2"),
        ("emg_p0_r0_fist.csv emg_p0_r1_fist.csv emg_p0_r0_two.csv", "fist,fist,two"),
        ("R_0_C_0.csv R_1_C_0.csv R_0_C_1.csv", "0,0,1"),
        ("fist/1.csv fist/2.csv open/1.csv", "fist,fist,open"),
    ],
)
def test_gestures_are_named_by_what_tells_the_files_apart(files, names):
    assert gesture_names([*map(Path, files.split())]) == names.split(",")


def test_names_match_across_files_and_with_the_shipped_model():
    def renamed(recording, names):
        return eo.Recording(recording.samples, 200, [names.get(it, it) for it in recording.labels])

    other = renamed(wearing(90), {"fist": "FIST ", "extension": "Wave Out", "rest": "No_Motion"})
    assert eo.train([wearing(), other]).gestures == eo.train(wearing()).gestures
    shipped = eo.load_model("myo-general").gestures
    for name in ("Wave Out", "wrist_extension"):
        assert shipped[find_gesture(name, shipped)] == "extension"


@pytest.fixture
def formats():
    if not FORMATS.is_dir():
        pytest.skip("The files from other tools are not beside this checkout.")
    return FORMATS


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "options", "shape", "rate", "first", "gestures"),
    [
        ("myo-data-capture.csv", {}, (7086, 8), 200, 1, None),
        ("myo-lsl-teaching-lab.csv", {}, (990, 8), 200, 0, None),
        ("pyomyo-raw.csv", {"rate": 200, "channels": "1-8"}, (1000, 8), 200, 2, None),
        ("uci-gestures.txt", {}, (19_999, 8), 1000, 1e-5, {"", "1", "2", "3", "4"}),
        ("openbci-gui-v6.txt", {}, (1495, 8), 250, 61379.36, None),
        ("delsys-trigno.csv", {}, (2519, 2), 1259.26, 0, None),
        ("minimal.xdf", {"stream": "SendDataC"}, (9, 3), 10, 192, None),
    ],
)
def test_files_from_other_tools(formats, name, options, shape, rate, first, gestures):
    recording = eo.read_recording(formats / name, **options)
    assert (recording.samples.shape, recording.rate, recording.samples[0, 0]) == (
        shape,
        rate,
        first,
    )
    assert (None if recording.labels is None else set(recording.labels)) == gestures


def test_pyomyo_needs_the_users_word(formats):
    with pytest.raises(eo.EmgOrientError, match="--channels 1-8"):
        eo.read_recording(formats / "pyomyo-raw.csv", 200)


@pytest.mark.parametrize(
    ("wearing_name", "warning"),
    [
        ("19999-2", "1 broken line"),
        ("64917-2", "2 broken lines"),
        ("69069-1", "3.txt is labelled '2'"),
        ("35622-1", ""),
    ],
)
def test_the_dirty_wearings_of_myo_readings(data_root, caplog, wearing_name, warning):
    recording = eo.read_recording(
        data_root / "myo-readings/_readings_right_hand" / wearing_name, 200
    )
    assert (recording.channels, set(recording.labels)) == (8, set("01234567"))
    assert warning in caplog.text
