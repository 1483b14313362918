"""A sensor's values in a recording, whatever the sensor does."""

import csv
import logging

import numpy as np
import pytest

from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.session.measured import MeasuredTargets
from timeflux_emgorient.session.recorder import CuedRecorder

START, PLAN = 10**18, {"gestures": "fist, open", "repetitions": 1, "hold": 3, "rest": 2}


def record(path, sends=None, lag=0.08, names=None, redo_at=None):
    """The first channel of the EMG is its time, and the sensor's value is three times its own."""
    targets = MeasuredTargets(names) if sends else None
    recorder = CuedRecorder(PLAN, logging.getLogger(), str(path), mode="cued", targets=targets)
    sensor, markers = np.arange(-1, 40, 1 / 37), []
    for tick in range(400):
        now = tick / 10
        due = sensor[(sensor >= now - lag) & (sensor < (tick + 1) / 10 - lag)]
        if sends and len(due := due[sends(due)]):
            stamps = START + (due * 1e9).astype(np.int64)
            targets.measure(Chunk(3 * due[:, None], stamps, ("Fz",), {"rate": 37}))
        times = now + np.arange(20) / 200
        chunk = Chunk(np.c_[times, times], START + (times * 1e9).astype(np.int64), (), {})
        markers += recorder.push(chunk, [Event("redo")] * (tick == redo_at))
        if markers and markers[-1].label == "recording_done":
            break
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    recorder.close()
    assert np.allclose(np.diff(column(rows, "ch1")), 1 / 200)
    return rows, [it for it in markers if it.label.startswith(("targets", "recording_done"))]


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def always(times):
    return times > -np.inf


def test_a_slower_later_sensor_is_joined_by_its_stamps(tmp_path):
    rows, (done,) = record(tmp_path / "a.csv", always, names="force")
    assert list(rows[0]) == ["time", "ch1", "ch2", "target:force", "label"]
    error = abs(column(rows, "target:force") - 3 * column(rows, "ch1"))
    assert error[:-30].max() < 1e-4
    assert error.max() < 0.4  # The last samples keep the last value.
    assert (done.data["targets"], done.data["unmeasured"]) == (["force"], 0)


@pytest.mark.parametrize("redo_at", [30, 52])
def test_the_labels_are_as_without_a_sensor_also_after_a_redo(tmp_path, redo_at):
    plain, _ = record(tmp_path / "plain.csv", redo_at=redo_at)
    rows, _ = record(tmp_path / "a.csv", always, lag=0.7, redo_at=redo_at)
    assert [row["label"] for row in rows] == [row["label"] for row in plain]


def test_a_dropout_is_said_and_leaves_empty_cells(tmp_path):
    rows, markers = record(tmp_path / "a.csv", lambda times: (times < 3) | (times > 6))
    assert [it.label for it in markers] == ["targets_missing", "targets_back", "recording_done"]
    empty = column(rows, "ch1")[np.isnan(column(rows, "target:Fz"))]
    assert (empty[0], empty[-1]) == pytest.approx((3.25, 5.75), abs=0.04)
    assert markers[-1].data["unmeasured"] == len(empty)


def test_the_cues_wait_a_little_for_the_sensor(tmp_path):
    rows, (done,) = record(tmp_path / "a.csv", lambda times: times > 2)
    assert 2 < float(rows[0]["ch1"]) < 2.3
    assert done.data["unmeasured"] == 0


def test_an_absent_sensor_costs_no_emg(tmp_path):
    plain, _ = record(tmp_path / "plain.csv")
    rows, (missing, done) = record(tmp_path / "a.csv", lambda times: times > 99)
    assert (len(rows), list(rows[0])) == (len(plain), list(plain[0]))
    assert (missing.label, done.data["targets"]) == ("targets_missing", [])


def test_a_late_sensor_gets_its_column_and_a_redo_still_works(tmp_path):
    plain, _ = record(tmp_path / "plain.csv", redo_at=45)
    rows, _ = record(tmp_path / "a.csv", lambda times: times > 9, redo_at=95)
    assert [row["label"] for row in rows] == [row["label"] for row in plain]
    assert (np.isnan(column(rows, "target:Fz")) == (column(rows, "ch1") < 8.75)).mean() > 0.95
    assert float(rows[-100]["target:Fz"]) == pytest.approx(3 * float(rows[-100]["ch1"]), abs=1e-4)
