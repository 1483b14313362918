"""Axes in the recognize graph and in separate nodes, through faults, cues and changes."""

from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import trained
from support import wait_for
from timeflux_emgorient.devices.simulator import SimulatedForearm, simulate
from timeflux_emgorient.errors import EmgOrientError
from unplugged import SAMPLE, START

AXES = {"bend": ("flexion", "extension"), "grip": (None, "fist")}
TEXT = "bend=flexion,extension; grip=,fist"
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


def test_a_signal_that_does_not_fit_moves_nothing(steering):
    run = steering(AXIS_OUTPUT="position")
    bend(run)
    run.arm = SimulatedForearm(angle=110, reversed=True, seed=2)
    for gesture in ("fist", "flexion", "extension", "radial", "ulnar") * 3:
        if "misfit_found" not in run.markers:
            run.perform(gesture)
    assert "misfit_found" in run.markers
    run.wear(0.5, "flexion")
    assert run.axes[-10:] == [STILL] * 10


def test_a_position_outlasts_rest_and_a_gap_but_not_a_lost_stream(session):
    run = session(AXES=TEXT, AXIS_OUTPUT="bend=position", AXIS_GAIN=2)
    bend(run)
    run.wear(1, "rest")
    reached = run.axes[-1]
    run.tick(news=["stream_gap"])
    run.wear(0.5)
    assert run.axes[-1] == reached != STILL
    run.tick(news=["stream_lost"])
    assert run.axes[-1] == STILL
    run.wear(0.5)
    assert run.axes[-1] == STILL


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"AXES": "bend=flexoin,extension"}, "Did you mean 'flexion'"),
        ({"AXES": TEXT, "KEEP": "fist, flexion"}, "on the axis 'bend': 'extension'"),
        ({"AXES": TEXT, "WAKE": "fist"}, "moves an axis"),
        ({"AXES": TEXT, "WAKE": "fist", "ENROL": "me.emgmodel"}, "moves an axis"),
        ({"AXES": "turn=pronation", "ENROL": "me.emgmodel"}, "on the axis 'turn'"),
        ({"AXES": TEXT, "AXIS_GAIN": "bnd=2"}, "Did you mean 'bend'"),
    ],
)
def test_mistakes_stop_the_graph_at_once(session, tmp_path, monkeypatch, variables, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(EmgOrientError, match=words):
        session(**variables).tick()


def switch(run, model, path):
    model.save(path)
    run.meta = run.meta | {"model": {"path": str(path), "as_trained": True}}
    run.tick(run.arm.read(1))


def test_the_stream_follows_a_change_of_model(steering, tmp_path, caplog):
    bend(run := steering(AXIS_GAIN="grip=2"))
    switch(run, trained().with_axes({"tilt": ("ulnar", "radial")}), tmp_path / "tilt")
    assert run.axes[-1] == {"tilt": 0}
    assert "no axis 'grip'" in caplog.text
    run.wear(1.5, "radial")
    assert run.axes[-1]["tilt"] > 0.3
    switch(run, trained(), tmp_path / "none")
    assert run.nodes["axes"].i.meta["labels"] == []


def test_given_axes_go_on_to_each_model_that_has_their_gestures(session, tmp_path, caplog):
    bend(run := session(AXES=TEXT))
    switch(run, trained().keep("rest, fist, flexion, extension"), tmp_path / "fewer")
    assert run.axes[-1] == STILL
    bend(run)
    switch(run, trained().keep("rest, fist, flexion"), tmp_path / "too few")
    assert run.nodes["axes"].i.meta["labels"] == []
    assert "gives no axes" in caplog.text


@pytest.mark.slow
def test_an_enrolment_saves_the_axes_and_goes_on_with_them(session, tmp_path):
    path, keep = tmp_path / "me.emgmodel", "fist, flexion, extension"
    run = session(ENROL=path, AXES=TEXT, KEEP=keep, CALIBRATE="cued", REST=1.5)
    run.wear(0.1)
    run.wear(run.details["calibration_started"]["seconds"] + 1)
    wait_for(lambda: run.tick() or "calibrated" in run.markers, 90)
    assert eo.load_model(path).axis_gestures == AXES
    bend(run)
