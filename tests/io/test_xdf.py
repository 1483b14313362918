"""Reading XDF files."""

import gzip
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import save_csv, wearing
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.errors import EmgOrientError
from xdf_files import CUES, SAMPLES, STAMPS, emg, markers, xdf

EXAMPLES = Path(__file__).parents[3] / "shared" / "formats"
HOLDS = [("rest", 1.7, 3), ("fist", 3.7, 6), ("open", 6.7, 9)]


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


def test_an_oversized_compressed_file_is_named_without_being_held(read, monkeypatch):
    monkeypatch.setattr("timeflux_emgorient.io.formats.xdf_file.MAX_UNZIPPED_BYTES", 1 << 26)
    content = gzip.compress(b"XDF:" + bytes(1 << 26), 1)
    tracemalloc.start()
    try:
        with pytest.raises(EmgOrientError, match=r"run: It unpacks to over the limit"):
            read(content=content)
        assert tracemalloc.get_traced_memory()[1] < 1 << 25
    finally:
        tracemalloc.stop()


def part(rows, **more):
    return emg(stamps=STAMPS[rows], values=SAMPLES[rows], **more)


def test_the_parts_of_a_restarted_band_are_joined(read, caplog):
    parts = part(slice(2200, None), source_id="b"), part(slice(2000), source_id="a")
    recording = read(*parts, markers())
    np.testing.assert_array_equal(recording.samples, np.delete(SAMPLES, slice(2000, 2200), 0))
    assert holds(recording) == HOLDS and "restarted" in caplog.text
    assert len(read(*parts, stream=1).samples) == 1800


def test_a_band_recorded_twice_is_read_once_but_two_bands_are_a_choice(read):
    twice = part(slice(3000), source_id="a"), part(slice(2000, None), source_id="a")
    np.testing.assert_array_equal(read(*twice).samples, SAMPLES)
    with pytest.raises(EmgOrientError, match="2 streams"):
        read(emg(source_id="a"), emg(values=-SAMPLES, source_id="a"))


@pytest.mark.parametrize(("value", "late"), [(3e30, 0.005), (3e30, 3), (0.5, 3)])
def test_a_stray_last_sample_and_its_clock_offset_are_left_out(read, caplog, value, late):
    stamps, values = np.append(STAMPS, STAMPS[-1] + late), np.vstack([SAMPLES, [value] * 8])
    offsets = [(105, 0), (110, 0), (750_000, -749_880)]
    recording = read(emg(stamps=stamps, values=values, offsets=offsets), markers())
    np.testing.assert_array_equal(recording.samples, SAMPLES)
    assert holds(recording) == HOLDS
    assert "stray" in caplog.text and "reset" not in caplog.text


@pytest.mark.parametrize("written_after", [0.01, 0.49])
@pytest.mark.parametrize(("band", "cues"), [(1.7e9, 0), (0, 1.7e9)])
def test_unix_stamps_are_aligned_by_the_order_of_writing(read, caplog, band, cues, written_after):
    theirs = markers(rows={at + cues: cue for at, cue in CUES.items()})
    content = xdf(emg(stamps=STAMPS + band), theirs, delays=[-band, written_after - cues])
    for found, true in zip(holds(read(content=content)), HOLDS, strict=True):
        assert found == pytest.approx(true, abs=0.31)
    assert "different clocks" in caplog.text


def test_cues_that_the_file_cannot_place_are_placed_by_the_user(read, caplog):
    streams = emg(stamps=STAMPS + 1.7e9), markers()
    assert read(*streams).labels is None
    assert "--first-cue" in caplog.text
    assert holds(read(*streams, first_cue=1)) == HOLDS
    spanning = markers(rows={100: "start", **CUES, 120: "end"})
    assert holds(read(streams[0], spanning)) == HOLDS


def test_markers_that_differ_by_a_last_zero_are_two_cues(read):
    theirs = markers("Task", {101: "1.1", 103: "1.10", 106: "2.50", 109: "0"})
    names = {"1.1": "rest", "1.10": "fist", 2.5: "open", 0: ""}
    assert holds(read(emg(), theirs, labels=names)) == HOLDS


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
