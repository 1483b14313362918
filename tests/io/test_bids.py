"""A study as EMG-BIDS, and reading EMG-BIDS."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.data.study import Study
from timeflux_emgorient.io.bids_writer import BidsWriter, StudyDetails
from timeflux_emgorient.io.csv_text import write_recording
from timeflux_emgorient.io.formats.bids import read_tsv

STORED = Path(__file__).parents[1] / "stored" / "study-a5d5901"
NAMES = {"fist": "=1+1", "flexion": "<b>", "extension": 'é "out"'}


@pytest.fixture(scope="module")
def mne_bids():
    return pytest.importorskip("mne_bids", reason="Install the extra 'bids'.")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A released console's wearers, and one who was recorded otherwise, turned by 90 degrees."""
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("bids") / "study")
    (folder / "Zelda").mkdir()
    for day, angle in enumerate((0, 90), 1):
        made = simulate(["rest", *NAMES], 1, 2, angle=angle, seed=day)
        labels = [NAMES.get(it, it) for it in made.labels]
        with (folder / "Zelda" / f"day{day}.csv").open("w", encoding="utf-8") as file:
            write_recording(file, made.replace(samples=made.samples.round(), labels=labels))
    (folder / "Zelda" / "day3.csv").write_bytes(bytes(100))
    return folder


@pytest.fixture(scope="module")
def export(study, mne_bids):
    assert (
        main(["bids", str(study), "-o", str(study.parent / "out"), "--line-frequency", "60"]) == 0
    )
    return study.parent / "out"


def test_the_validator_finds_no_error_without_a_network(export):
    deno = pytest.importorskip("deno", reason="Install bids-validator-deno.")
    package = pytest.importorskip("bids_validator_deno")
    # Its own launcher would allow it the network.
    allowed = "--allow-read", "--allow-env", "--allow-write", "--allow-run=git", "--allow-sys"
    script = Path(package.__file__).with_name("bids-validator.js")
    command = [deno.find_deno_bin(), "run", *allowed, script, export, "--format", "json"]
    quiet = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    found = json.loads(subprocess.run(command, capture_output=True, env=quiet).stdout)
    assert [it for it in found["issues"]["issues"] if it["severity"] == "error"] == []
    assert sorted(found["summary"]["subjects"]) == ["01", "02"]


@pytest.mark.slow
def test_it_reads_back_with_the_same_samples_and_labels(study, export):
    before, after = (
        [it.read(file) for one in it.people for worn in one.wearings for file in worn.files]
        for it in (Study(study), Study(export))
    )
    assert before.pop() is None
    for old, new in zip(before, after, strict=True):
        assert (new.rate, list(new.labels)) == (old.rate, list(old.labels))
        np.testing.assert_allclose(new.samples, old.samples, 0, np.abs(old.samples).max() / 2**23)
    assert np.array_equal(after[-1].samples, before[-1].samples)
    assert set(NAMES.values()) < set(after[-1].labels)


@pytest.mark.slow
def test_it_opens_in_mne_bids(study, export, mne_bids):
    path = mne_bids.BIDSPath("02", "02", "gestures", run="01", root=export, datatype="emg")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    made = eo.read_recording(study / "Zelda" / "day2.csv")
    assert np.array_equal(raw.get_data("emg").T, made.samples)
    assert raw.info["line_freq"] == 60
    onsets = [span.start / made.rate for _, span in made.trials()]
    np.testing.assert_allclose(raw.annotations.onset, onsets)
    assert {"'=1+1", "<b>"} < set(raw.annotations.description)


@pytest.mark.slow
def test_it_says_where_the_electrodes_lay(export):
    first, second = (it.calibration for it in Study(export).people[1].wearings)
    assert (first.angle, second.reversed) == (0, False)
    assert 0 < second.confidence < 1
    assert second.angle == pytest.approx(90, abs=10)
    places = [float(it["x"]) for it in read_tsv(next(export.glob("sub-02/ses-02/*/*des.tsv")))]
    assert places == pytest.approx((second.angle / 3.6 + 12.5 * np.arange(8)) % 100, abs=0.01)


@pytest.mark.slow
def test_it_holds_no_name_date_picture_formula_or_made_up_field(export):
    files = [it for it in export.rglob("*") if it.is_file()]
    assert {it.suffix for it in files} == {"", ".json", ".tsv", ".bdf"}
    for file in files:
        text = file.read_bytes()[8:2304] if file.suffix == ".bdf" else file.read_bytes()
        unwanted = "Ann", "Zelda", "2026", "1985", "Biosemi", "TODO", "Unspecified", "uV", "\t="
        assert [it for it in unwanted if it.encode() in text] == [], file


@pytest.mark.slow
def test_an_earlier_export_is_not_overwritten(study, export, capsys):
    assert main(["bids", str(study), "-o", str(export)]) == 1
    assert "will not be overwritten" in capsys.readouterr().err


@pytest.mark.slow
def test_a_terminal_is_asked_for_what_is_not_given(tmp_path, monkeypatch, capsys, mne_bids):
    answers = iter(["50 Hz", "mV", "Maker", "", "", "", ""])
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    for stream in (sys.stdin, sys.stdout):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    assert main(["bids", str(STORED), "-o", str(tmp_path), "--title", "Ours"]) == 0
    assert "sub-01  Ann Lee" in capsys.readouterr().out
    stated = json.loads(next(tmp_path.rglob("*_emg.json")).read_text())
    assert (stated["PowerLineFrequency"], stated["Manufacturer"]) == (50, "Maker")
    assert set(eo.read_recording(next(tmp_path.rglob("*.bdf"))).units) == {"mV"}


@pytest.mark.sweep
@pytest.mark.parametrize("rate", [199.87, 7.7, 200, 256, 1111.111, 2048, 4000])
def test_any_rate_length_and_scale_reads_back_unpadded(tmp_path, rate, mne_bids):
    random, writer = np.random.default_rng(round(rate)), BidsWriter(tmp_path, StudyDetails())
    for run, scale in enumerate((1e-5, 1, 1e6), 1):
        count = int(random.integers(50, 9000))
        labels = np.repeat(["a", "", "b", "a"], np.diff([0, 1, 7, count - 1, count]))
        targets = {"grip force, in newtons": random.random(count)}
        samples = scale * random.standard_normal((count, 4)) * [1, 1, 0, 1]
        made = eo.Recording(samples, rate, labels, targets=targets)
        writer.add_recording("01", "01", "recording", made, False)
        read = eo.read_recording(next(tmp_path.rglob(f"*run-0{run}_emg.bdf")))
        assert (read.rate, list(read.labels)) == (rate, list(labels))
        np.testing.assert_allclose(read.samples, samples, 0, scale * 1e-5)
        np.testing.assert_allclose(
            *(it.targets[next(iter(targets))] for it in (read, made)), 0, 1e-6
        )


@pytest.fixture
def foreign(tmp_path):
    """Another program's: EDF, no sessions, an inherited table, and a sensor that is no EMG."""
    (folder := tmp_path / "sub-a" / "emg").mkdir(parents=True)
    kinds = dict.fromkeys(["m1", "m2", "m3", "m4"], "EMG") | {"m5": "ECG"}
    noise = np.random.default_rng(0).standard_normal((5, 1000))
    signals = [edfio.EdfSignal(it, 200, label=name) for it, name in zip(noise, kinds, strict=True)]
    edfio.Edf(signals).write(folder / "sub-a_task-x_emg.edf")
    rows = "".join(f"{name}\t{kind}\tuV\n" for name, kind in kinds.items())
    (tmp_path / "task-x_channels.tsv").write_text(f"name\ttype\tunits\n{rows}")
    (tmp_path / "task-y_channels.tsv").write_text("of another task")
    (tmp_path / "dataset_description.json").write_text("{}")
    return folder / "sub-a_task-x_events.tsv"


def test_another_program_s_data_set_is_read_by_its_tables(foreign, tmp_path):
    foreign.write_text("onset\tduration\tvalue\n1\t1\t7\n0\t4\trest\n3\tn/a\tclick\n")
    read = eo.read_recording(tmp_path, labels={7: "fist"})
    assert read.channel_names == ("m1", "m2", "m3", "m4")
    spans = [(name, it.start, it.stop) for name, it in read.trials()]
    assert spans == [("rest", 0, 200), ("fist", 200, 400), ("rest", 400, 800)]
    assert [len(it.files) for it in Study(tmp_path).people[0].wearings] == [1]


def test_events_without_durations_are_cues(foreign, tmp_path):
    foreign.write_text("onset\tduration\ttrial_type\n0\t0\trest\n2\t0\tfist\n")
    assert [name for name, _ in eo.read_recording(tmp_path).trials()] == ["rest", "fist"]


@pytest.mark.parametrize(
    "text",
    ["", "onset\n1\n", "onset\tduration\tvalue\n1\t1\n", "onset\tduration\tvalue\nnan\t1\ta"],
)
def test_a_damaged_table_is_named(foreign, tmp_path, text):
    foreign.write_text(text)
    with pytest.raises(eo.EmgOrientError, match=foreign.name):
        eo.read_recording(tmp_path)
