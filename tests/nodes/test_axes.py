"""Axes in the recognize graph and in separate nodes, through faults, cues and changes."""

from pathlib import Path

import numpy as np
import pytest

from simulated import trained
from timeflux_emgorient.devices.simulator import simulate
from unplugged import SAMPLE, START

AXES = {"bend": ("flexion", "extension"), "grip": (None, "fist")}
STILL = {"bend": 0, "grip": 0}
GRAPHS = ["recognize", str(Path(__file__).with_name("separate-nodes.yaml"))]
in_both = pytest.mark.parametrize("session", GRAPHS, ids=["one node", "separate"], indirect=True)


@pytest.fixture
def steering(session, tmp_path):
    trained().with_axes(AXES).save(tmp_path / "axes")
    return lambda **variables: session(**{"MODEL": tmp_path / "axes", "TRACK": False} | variables)


def bend(run):
    run.wear(1, "rest")
    run.wear(1, "flexion")
    assert run.axes[-1]["bend"] < -0.3


@in_both
def test_the_axes_are_those_of_predict_for_any_chunks(steering):
    run, worn = steering(), simulate(("flexion", "fist", "extension"), 1, 1, seed=3)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(worn.samples), 60))
    for chunk in np.split(worn.samples, cuts):
        run.tick(chunk)
    out = trained().with_axes(AXES).predict(worn)
    assert run.axis_times == (START + SAMPLE * out["sample"]).tolist()
    assert np.allclose([list(row.values()) for row in run.axes], out["axes"])
    assert (abs(out["axes"]).max(axis=0) > 0.5).all()


@in_both
@pytest.mark.parametrize("fault", ["stream_lost", "stream_gap", "stalled"])
def test_a_fault_sends_zeros_once_and_a_held_movement_then_steers_again(
    steering, monkeypatch, fault
):
    bend(run := steering())
    rows = len(run.axes)
    if fault == "stalled":
        monkeypatch.setattr("time.monotonic", lambda: 1e12)
    for _ in range(2):
        run.tick(news=[] if fault == "stalled" else [fault])
    assert run.axes[rows:] == [STILL]
    assert run.axis_times[-1] > run.axis_times[-2]
    run.wear(0.5)
    assert run.axes[-1]["bend"] < -0.3


@in_both
def test_a_cued_movement_moves_nothing_until_it_is_let_go(steering):
    bend(run := steering())
    rows, run.obedient = len(run.axes), False
    run.wear(1, commands=["cue/flexion"])
    run.wear(1, commands=["cancel"])
    assert len(run.axes) > rows + 20
    assert all(row == STILL for row in run.axes[rows:])
    bend(run)


def test_nothing_moves_in_sleep(steering):
    run = steering(WAKE="ulnar")
    run.perform("flexion")
    assert run.axes
    assert all(row == STILL for row in run.axes)
    assert run.perform("ulnar") == ["wake"]
    bend(run)
    assert run.perform("ulnar")[-1] == "sleep"
    rows = len(run.axes)
    run.perform("flexion")
    assert all(row == STILL for row in run.axes[rows:])


def test_a_model_without_axes_leaves_the_port_empty(session):
    run = session()
    run.tick()
    assert not run.nodes["axes"].i.meta
    run.hold("fist")
    assert not run.axes
