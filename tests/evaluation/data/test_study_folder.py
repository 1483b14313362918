"""Listing the people and wearings of a study."""

import shutil
from pathlib import Path

import pytest

from timeflux_emgorient import Calibration, EmgOrientError
from timeflux_emgorient.evaluation.data.study import Study

STORED = Path(__file__).parents[2] / "stored" / "study-a5d5901"
ENROLMENT, TEST = "recording-20261225-001107", "test-20261225-001121"


@pytest.fixture
def ann(tmp_path):
    return shutil.copytree(STORED, tmp_path / "study") / "Ann-Lee"


def add_test(folder, stamp, angle):
    for suffix in (".csv", ".json"):
        shutil.copy(folder / f"{TEST}{suffix}", folder / f"test-{stamp}{suffix}")
    Calibration(angle).save(folder / f"test-{stamp}.calibration.json")


def test_a_released_console_folder_is_listed_whole():
    study = Study(STORED)
    ann, bo = study.people
    (wearing,) = ann.wearings
    assert (ann.name, wearing.day, wearing.calibration.angle) == ("Ann Lee", "2026-12-25", 0)
    assert [file.kind for file in wearing.cued] == ["recording", "test"]
    assert [result.kind for result in ann.results] == ["test", "task"]
    assert study.read(wearing.files[1]).channels == 8
    assert bo.wearings == []
    assert [it.path.suffix for it in study.left_out] == [".unfinished"]


def test_another_angle_or_another_day_is_another_wearing(ann):
    for stamp, angle in [
        ("20261225-100000", 90),
        ("20261225-100000x", 90),
        ("20261226-090000", 90),
    ]:
        add_test(ann, stamp, angle)
    shutil.copy(ann / f"{ENROLMENT}.csv", ann / f"{ENROLMENT}-background.csv")
    wearings = Study(ann.parent).people[0].wearings
    found = [(it.day[-2:], it.calibration.angle, len(it.files), len(it.cued)) for it in wearings]
    assert found == [("25", 0, 3, 2), ("25", 90, 2, 2), ("26", 90, 1, 1)]


@pytest.mark.parametrize("content", [b"", b"[1]", b"\xff\x00{"])
@pytest.mark.parametrize(
    "name", ["wearer.json", f"{TEST}.csv", f"{TEST}.json", f"{TEST}.calibration.json"]
)
@pytest.mark.sweep
def test_a_damaged_file_is_named_and_the_rest_is_kept(ann, name, content, caplog):
    (ann / name).write_bytes(content)
    study = Study(ann.parent)
    read = [study.read(file) for it in study.people[0].wearings for file in it.files]
    assert {it.path.name for it in study.left_out if it.path.parent == ann} == {name}
    assert name in caplog.text
    assert read[0].channels == 8


def test_in_a_folder_of_people_each_recording_is_a_wearing(tmp_path):
    (tmp_path / "p1").mkdir()
    for name in ("day10.csv", "day2.csv", "day2-background.csv", "me.emgmodel", "README.txt"):
        (tmp_path / "p1" / name).touch()
    (tmp_path / "p2.csv").touch()
    study = Study(tmp_path)
    found = [(it.name, len(it.files), it.calibration) for it in study.people[0].wearings]
    assert found == [("day2.csv", 2, None), ("day10.csv", 1, None)]
    assert [it.path.name for it in study.left_out] == ["p2.csv"]


def test_a_folder_without_people_is_refused(tmp_path):
    with pytest.raises(EmgOrientError, match="no people"):
        Study(tmp_path)
