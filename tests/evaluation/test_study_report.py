"""The report on a study."""

import base64
import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import timeflux_emgorient as eo
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.data.study import Study
from timeflux_emgorient.evaluation.reporting import study_findings
from timeflux_emgorient.evaluation.reporting.study_methods import RECIPE_PAPERS, REFERENCES
from timeflux_emgorient.evaluation.reporting.study_report import StudyReport
from timeflux_emgorient.io.csv_text import write_recording
from timeflux_emgorient.io.formats.options import ReadOptions

ROOT = Path(__file__).parents[2]
ANN = ROOT / "tests" / "stored" / "study-a5d5901" / "Ann-Lee"
TEST, TASK = "test-20261225-001121", "task-20261225-001135"


def edit(path, to=None, **changes):
    (to or path).write_text(json.dumps(json.loads(path.read_text()) | changes))


def save(path, recording):
    path.parent.mkdir(exist_ok=True)
    with path.open("w") as file:
        write_recording(file, recording)


@pytest.fixture
def ann(tmp_path):
    return shutil.copytree(ANN, tmp_path / "study" / "ann")


def test_each_wearer_counts_once_with_their_complete_runs(ann):
    for name, accuracy in (("bo", 70), ("cy", 40)):
        edit(shutil.copytree(ann, ann.with_name(name)) / f"{TEST}.json", accuracy=accuracy)
    for day, changes in (("26", {"accuracy": 60}), ("27", {"accuracy": 0, "complete": False})):
        later = shutil.copy(ann / f"{TEST}.csv", ann / f"test-202612{day}-100000.csv")
        edit(ann / f"{TEST}.json", later.with_suffix(".json"), time=f"2026-12-{day}T10", **changes)
    tables = StudyReport(Study(ann.parent)).tables
    row, interval = tables["summary"][0], stats.ttest_1samp([80, 70, 40], 0).confidence_interval()
    assert (row["figure"], row["wearers"]) == ("accuracy", 3)
    assert (row["ci_low"], row["ci_high"]) == pytest.approx(interval, abs=1e-3)
    days = [(it["day"], it["mean"]) for it in tables["days"] if it["figure"] == "accuracy"]
    assert days == [(1, 70), (2, 60)]
    assert len(tables["test"]) == 5


def test_the_methods_follow_the_settings_and_conditions_stay_apart(ann):
    recording = eo.read_recording(ann / f"{TEST}.csv")
    settings = {"window": 0.2, "filter.notch": 60}
    eo.train(recording, "hudgins-lda", settings=settings).save(ann / "model.emgmodel")
    plan = {"postures": 8, "distance": 75, "motions": 2, "tolerance": 7, "dwell": 2, "speed": 50}
    for kind, changes in {
        "task": {"simultaneous": True, "libemg_throughput": 0.5},
        "tac": {"completion_time": 4.5, "plan": plan | {"timeout": 30}},
    }.items():
        table = shutil.copy(ann / f"{TASK}.csv", ann / f"{kind}-20261226-100000.csv")
        edit(ann / f"{TASK}.json", table.with_suffix(".json"), **changes)
    report = StudyReport(Study(ann.parent))
    text, page = " ".join(report.methods), report.html()
    for words in (
        "Windows of 200 ms",
        "notch at 60 Hz",
        "was 0.6",
        "for 0.8 s",
        "within 7 degrees",
    ):
        assert words in text
    assert set(re.findall(r"doi:(10\.\d+)", page)) == {"10.1109", "10.3390", "10.1016", "10.1682"}
    assert "Mongardi" not in page
    means = {(it["run"], it["figure"]): it["mean"] for it in report.tables["summary"]}
    assert means["Target task, one gesture at a time", "effective_throughput"] == 1.322
    assert means["Target task, two gestures at once", "libemg_throughput"] == 0.5
    assert means["TAC test", "completion_time"] == 4.5


def test_a_folder_of_people_gets_angles_and_faults(tmp_path):
    save(tmp_path / "p1" / "day1.csv", simulate(repetitions=1))
    turned = simulate(repetitions=1, angle=135, seed=1)
    turned.samples[:, 2] = 0
    save(tmp_path / "p1" / "day2.csv", turned)
    report = StudyReport(Study(tmp_path))
    assert [it["angle"] for it in report.tables["wearings"]] == pytest.approx([0, 135], abs=10)
    faults = [(it["file"], it["channel"], it["fault"]) for it in report.tables["faults"]]
    assert faults == [("day2.csv", 3, "dead")]
    assert "estimated afterwards" in report.html()


def test_names_stay_text_in_the_page_and_in_every_table(ann, tmp_path):
    edit(ann / "wearer.json", name="=1+1")
    edit(shutil.copytree(ann, ann.with_name("@bo")) / "wearer.json", name="<b>")
    result = ann / f"{TEST}.json"
    result.write_text(result.read_text().replace("fist", "<b>").replace("radial", "=2"))
    page, folder = tmp_path / "report.html", tmp_path / "tables"
    assert main(["report", str(ann.parent), "-o", str(page), "--csv", str(folder)]) == 0
    text = page.read_text(encoding="utf-8")
    assert "<td>&lt;b&gt;</td>" in text
    assert text.count("<b>") == text.count("</b>")
    linked = dict(re.findall(r'download="(.+?)" href="data:text/csv;base64,(.+?)"', text))
    assert {name: base64.b64decode(it) for name, it in linked.items()} == {
        it.name: it.read_bytes() for it in folder.iterdir()
    }
    rows = [row for it in folder.iterdir() for row in csv.reader(it.read_text().splitlines())]
    cells = {cell for row in rows for cell in row}
    assert {"'=1+1", "'=2", "'@bo", "<b>", "-0.6"} < cells
    assert not any(cell.startswith(("=", "@")) for cell in cells)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("model.emgmodel", "PK"),
        (f"{TEST}.csv", "time,ch1,label\n"),
        (f"{TEST}.csv", None),
        (f"{TEST}.json", '{"time": "2026", "trials": 4, "accuracy": "high"}'),
        (f"{TASK}.json", '{"time": "2026", "trials": 4, "plan": 3}'),
        (f"{TASK}.csv", "trial,outcome\n1"),
    ],
)
def test_a_damaged_file_is_named_in_the_page(ann, name, content):
    (ann / name).unlink()
    if content:
        (ann / name).write_text(content)
    report = StudyReport(Study(ann.parent))
    assert [it["file"] for it in report.tables["left_out"]] == [f"ann/{name}"]
    assert f"<td>ann/{name}</td>" in report.html()
    assert report.tables["summary"]


def test_the_quick_reading_agrees_with_the_general_one_and_hides_no_damage(ann):
    path = ann / f"{TEST}.csv"
    quick, general = study_findings._read_flawless(path)[0], eo.read_recording(path)
    np.testing.assert_allclose(quick.samples, general.samples, 1e-12)
    assert (quick.rate, list(quick.labels)) == (general.rate, list(general.labels))
    lines = path.read_text().splitlines(keepends=True)
    for broken in (lines[99][:30] + "\n", lines[99].replace(",", ",x", 1)):
        path.write_text("".join([*lines[:99], broken, *lines[100:]]))
        assert "broken line" in study_findings._read(path, ReadOptions())[1].warnings[0]


def test_no_recording_is_overwritten(ann, capsys):
    assert main(["report", str(ann.parent), "-o", str(ann / f"{TEST}.csv")]) == 1
    assert "report.html" in capsys.readouterr().err


def test_the_references_are_those_of_the_manual():
    manual = (ROOT / "docs" / "sources.md").read_text(encoding="utf-8")
    for authors, (title, doi) in REFERENCES.items():
        assert f"{authors}, *{title}* | {f'[{doi}]' if doi else '|'}" in manual
    for recipe, authors in RECIPE_PAPERS.items():
        assert re.search(rf"`{recipe}`.* \| {authors}", manual)
