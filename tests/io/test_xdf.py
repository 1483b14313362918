"""Reading XDF files, written here byte by byte from the format's specification."""

import gzip
import struct
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import save_csv, wearing
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.errors import EmgOrientError

EXAMPLES = Path(__file__).parents[3] / "shared" / "formats"
STAMPS = 100 + np.arange(4000) / 200
SAMPLES = np.random.default_rng(0).normal(size=(4000, 8)).astype(np.float32)
CUES = {101: "cue/rest", 103: "cue/fist", 106: "cue/open", 109: "cue/rest"}
HOLDS = [("rest", 1.7, 3), ("fist", 3.7, 6), ("open", 6.7, 9)]


def stream(name, kind, rate, stamps, values, source_id="", offsets=()):
    return name, kind, rate, stamps, np.asarray(values), source_id, offsets


def emg(name="Band", rate=200, stamps=STAMPS, values=SAMPLES, **more):
    return stream(name, "emg", rate, stamps, values, **more)


def markers(name="EmgOrient-Markers", rows=CUES):
    return stream(name, "Markers", 0, list(rows), np.array(list(rows.values()))[:, None])


def chunk(tag, body):
    return struct.pack("<BIH", 4, len(body) + 2, tag) + body


def sample(stamp, row):
    if row.dtype.kind == "U":
        return struct.pack("<BdBI", 8, stamp, 4, len(row[0].encode())) + row[0].encode()
    return struct.pack("<Bd", 8, stamp) + row.astype("<f4").tobytes()


def xdf(*streams):
    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate, stamps, values, source_id, offsets) in enumerate(streams):
        key = struct.pack("<I", number)
        fields = {"name": name, "type": kind, "nominal_srate": rate, "source_id": source_id}
        fields["channel_count"] = values.shape[1]
        fields["channel_format"] = "string" if values.dtype.kind == "U" else "float32"
        header = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())
        parts.append(chunk(2, key + f"<info>{header}</info>".encode()))
        rows = list(map(sample, stamps, values))
        for block in (rows[start : start + 100] for start in range(0, len(rows), 100)):
            parts.append(chunk(3, key + struct.pack("<BI", 4, len(block)) + b"".join(block)))
        parts += [chunk(4, key + struct.pack("<dd", *offset)) for offset in offsets]
        parts.append(chunk(6, key + b"<info></info>"))
    return b"".join(parts)


@pytest.fixture
def read(tmp_path):
    def read(*streams, content=None, **options):
        (tmp_path / "run").write_bytes(xdf(*streams) if content is None else content)
        return eo.read_recording(tmp_path / "run", **options)

    return read


def holds(recording):
    return [(x, round(s.start / 200, 1), round(s.stop / 200, 1)) for x, s in recording.trials()]


@pytest.mark.parametrize("name", ["EmgOrient-Markers", "EmgOrient-Commands"])
def test_our_cues_label_the_raw_stream(read, caplog, name):
    corrected = emg("EmgOrient-Corrected", values=2 * SAMPLES, source_id="x:derived")
    empty, decisions = emg("Spare", stamps=[]), markers("EmgOrient-Gestures", {102: "cue/no"})
    recording = read(corrected, empty, emg(), decisions, markers(name))
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert (recording.rate, holds(recording), caplog.text) == (200, HOLDS, "")


def test_echoed_commands_and_the_end_of_a_calibration(read):
    echo = {at + 0.02: cue for at, cue in CUES.items()} | {109.03: 'calibrated {"angle": 0}'}
    commands = CUES | {115: "cue/fist", 116: "unlabelled"}
    recording = read(emg(), markers(rows=echo), markers("EmgOrient-Commands", commands))
    assert holds(recording) == [*HOLDS, ("fist", 15.4, 16)]


def test_a_last_gesture_lasts_as_long_as_the_others(read):
    assert holds(read(emg(), markers(rows=dict(list(CUES.items())[:3])))) == HOLDS


@pytest.mark.parametrize("texts", [[1, 2, 77, 3, 0], ["1.0", "2", "beep", "3", "0"]])
def test_another_programs_markers_are_mapped(read, caplog, texts):
    theirs = markers("Stimulus", dict(zip([101, 103, 104, 106, 109], texts, strict=True)))
    assert read(emg(), theirs).labels is None
    assert "--label FROM=TO" in caplog.text
    names = {1: "rest", "2": "fist", 3.0: "open", 0: "", "typo": "x"}
    assert holds(read(emg(), theirs, markers(rows={112: "cue/x"}), labels=names)) == HOLDS
    assert "No marker reads 'typo'" in caplog.text


@pytest.mark.parametrize(
    ("streams", "options", "words"),
    [
        ([], {}, "no streams"),
        ([markers()], {}, "no raw EMG.*EmgOrient-Markers"),
        ([emg("Left"), emg("Right")], {}, "1: 'Left'.*2: 'Right'.*--stream"),
        ([emg(stamps=[])], {}, "'Band' is empty"),
        ([emg()], {"stream": "Bend"}, "No stream fits.*'Band'"),
        ([markers()], {"stream": 1}, "holds text"),
        ([emg(values=SAMPLES * np.nan)], {}, "all NaN"),
        ([emg(), markers(), markers("Other")], {}, "--markers"),
        ([emg(), markers("A-Gestures")], {"markers": "A-Gestures"}, "decisions"),
        ([emg()], {"labels": ["fist"]}, "must map"),
    ],
)
def test_what_cannot_be_chosen_is_explained(read, streams, options, words):
    with pytest.raises(EmgOrientError, match=words):
        read(*streams, **options)


@pytest.mark.parametrize("stated", [0, 50, 500])
@pytest.mark.parametrize("burst", [1, 10])
def test_a_wrong_rate_is_overruled(read, caplog, stated, burst):
    band = emg(rate=stated, stamps=np.repeat(STAMPS[::burst], burst))
    recording = read(band, markers())
    assert (recording.rate, holds(recording)) == (200, HOLDS)
    assert "show 200 Hz" in caplog.text
    assert read(band, rate=199).rate == 199


def test_gaps_and_nan_are_reported_and_left_unlabelled(read, caplog):
    values, kept = SAMPLES.copy(), (STAMPS < 107) | (STAMPS >= 108)
    values[900:1000, 2] = values[:, 5] = np.nan
    recording = read(emg(stamps=STAMPS[kept], values=values[kept]), markers())
    fists, opens = [("fist", 3.7, 4.5), ("fist", 5, 6)], [("open", 6.7, 7), ("open", 7.3, 8)]
    assert holds(recording) == [HOLDS[0], *fists, *opens]
    for words in ("1.0 s of signal", "100 samples are NaN", "Channel 6"):
        assert caplog.text.count(words) == 1


@pytest.mark.parametrize("jump", [-90, -4, 5000])
def test_labels_stay_in_place_across_a_clock_reset(read, caplog, jump):
    stamps = STAMPS + 30 + jump * (STAMPS >= 105)
    offsets = [(130, -30), (134, -30), *((at + jump, -30 - jump) for at in (136, 141, 146))]
    assert holds(read(emg(stamps=stamps, offsets=offsets), markers())) == HOLDS
    assert "was reset" in caplog.text


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_cut_anywhere_gives_only_true_samples(read, caplog, pack):
    content = pack(xdf(markers(), emg()))
    for length in np.random.default_rng(1).integers(9000, len(content) - 50, 15):
        caplog.clear()
        samples = read(content=content[:length]).samples
        np.testing.assert_array_equal(samples, SAMPLES[: len(samples)])
        assert "cut short" in caplog.text
    for length in range(4, 400, 7):
        with pytest.raises(EmgOrientError):
            read(content=content[:length])


def test_the_formats_own_examples(caplog):
    if not EXAMPLES.is_dir():
        pytest.skip("Needs the example files of the XDF project.")
    for name, words in (("minimal", "SendDataC"), ("empty_streams", "empty")):
        with pytest.raises(EmgOrientError, match=f"no raw EMG.*{words}"):
            eo.read_recording(EXAMPLES / f"{name}.xdf")
    recording = eo.read_recording(
        EXAMPLES / "clock_resets.xdf", stream="BioSemi", labels={"Test": "a", "Blah": "b"}
    )
    assert recording.samples.shape == (27815, 8)
    assert any(recording.labels[:5000]) and any(recording.labels[-5000:])
    assert "was reset" in caplog.text and "jump back" not in caplog.text


def test_train_takes_the_options(tmp_path):
    arm = wearing()
    codes = {100 + 2 * k: f"class={k}" for k in range(6)}
    band = emg(stamps=STAMPS[: len(arm.samples)], values=arm.samples)
    (tmp_path / "a.xdf").write_bytes(xdf(emg("Left"), band, markers(), markers("Task", codes)))
    names = [name for name, _ in arm.trials()]
    options = [f"--label=class={k}={name}" for k, name in enumerate(names)]
    options += ["--stream", "Band", "--markers", "Task", "-o", str(tmp_path / "model")]
    assert main(["train", str(tmp_path / "a.xdf"), *options]) == 0
    assert sorted(eo.load_model(tmp_path / "model").gestures) == sorted(names)


def test_the_map_also_renames_the_labels_of_a_csv_file(tmp_path):
    file = save_csv(wearing(), tmp_path / "arm.csv")
    labels = set(eo.read_recording(file, labels={"fist": "grip", "ulnar": ""}).labels)
    assert labels == set(wearing().labels) - {"fist", "ulnar"} | {"grip"}
