"""Enrolment, KEEP and learning in the recognize graph, with a real learner and real files."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import save_csv, trained, wearing
from support import wait_for
from timeflux_emgorient.devices.simulator import SimulatedForearm, simulate
from timeflux_emgorient.nodes.models import windows_of
from timeflux_emgorient.nodes.ports import Gathering, events_on, set_signal
from timeflux_emgorient.nodes.recognizer import Recognizer
from timeflux_emgorient.recognition.model_file import SHIPPED
from timeflux_emgorient.session.adaptation_jobs import UseBuffer
from unplugged import SAMPLE, START

THREE = ("fist", "flexion", "extension")
SWAP = {"fist": "flexion", "flexion": "fist"}


def answer(run, command=None, to=("learnt", "nothing_learnt", "undone", "learning_failed")):
    """The next of these markers. The signal stands still, so none is added to the use."""
    before = len(run.markers)
    run.tick(commands=[command] if command else [])
    return wait_for(lambda: run.tick() or [it for it in run.markers[before:] if it in to], 90)[0]


def use(run):
    for gesture in THREE * 2:
        assert run.perform(gesture) == [f"start/{gesture}", f"end/{gesture}"]


def show_each_gesture(run):
    run.wear(0.1)
    run.wear(run.details["calibration_started"]["seconds"] + 1)
    return answer(run, to=("calibrated", "calibration_failed"))


def stop(run):
    run.nodes["recognizer"].terminate()
    run.nodes["recognizer"].join()


def test_the_node_alone_cues_the_wearer_and_gives_events(capsys):
    node, arm, labels = Recognizer("simulated", hold=2), SimulatedForearm(angle=125, seed=2), []
    script = {}
    for step in range(250):
        node.clear()
        times = START + SAMPLE * (20 * step + np.arange(20))
        set_signal(node.i, arm.read(20), times, "abcdefgh", {"rate": 200})
        node.update()
        for _, marker in events_on(node.o_markers):
            if marker.cue:
                arm.follow(marker.cue)
            elif marker.label == "calibrated":
                script = {step + 20: "fist", step + 35: "rest"}
        if step in script:
            arm.follow(script[step])
        if found := [event.label for _, event in events_on(node.o)]:
            labels += found
            assert node.o.meta == {"paired": True}
    assert labels == ["start/fist", "end/fist"]
    assert node.o_control.meta["idle"] == 0
    said = capsys.readouterr().out
    assert f"> {node.model.calibration_gestures[0].upper()}  hold for 2 s" in said
    assert "Calibrated: the band is turned 12" in said


def test_keep_leaves_those_gestures_and_rest(session):
    run = session(KEEP="Wave In, fist")
    assert run.perform("flexion") == ["start/flexion", "end/flexion"]
    assert sorted(run.strengths[-1]) == ["fist", "flexion", "rest"]


@pytest.mark.sweep
@pytest.mark.parametrize(("settings", "other"), [({}, False), ({"step": 0.1}, True)])
def test_an_inlet_stops_gathering_for_a_model_with_other_windows(
    session, tmp_path, settings, other
):
    eo.train(simulate(THREE, 2, 1.5), settings=settings).save(tmp_path / "other")
    run = session()
    run.meta["gathering"] = gathering = Gathering(windows_of(trained()))
    run.wear(0.5)
    assert gathering
    run.meta = deepcopy(run.meta) | {"model": {"path": str(tmp_path / "other"), "as_trained": True}}
    run.wear(0.5)
    assert (not gathering) == other


@pytest.mark.slow
def test_enrolment_adds_a_new_gesture_and_keeps_the_file_that_was_there(session, tmp_path):
    trained().keep(["rest", *THREE]).save(tmp_path / "three")
    (path := tmp_path / "me.emgmodel").write_bytes(b"precious")
    variables = {"MODEL": tmp_path / "three", "KEEP": "fist, flexion, ulnar", "WAKE": "ulnar"}
    run = session(ENROL=path, CALIBRATE="cued", **variables)
    run.arm = SimulatedForearm(angle=90, reversed=True, seed=2)
    run.wear(3)
    run.tick(news=["stream_lost"])
    assert run.details["calibration_failed"]["code"] == "stream_lost"
    assert show_each_gesture(run) == "calibrated"
    assert (run.events, run.details["calibrated"]["reversed"]) == ([], True)
    assert sorted(eo.load_model(path).gestures) == ["fist", "flexion", "rest", "ulnar"]
    assert Path(run.details["enrolled"]["kept"]).read_bytes() == b"precious"
    assert run.perform("ulnar") == ["wake"]
    assert run.perform("fist") == ["start/fist", "end/fist"]


@pytest.mark.slow
def test_another_band_is_trained_from_scratch_but_not_on_a_still_arm(session, tmp_path):
    run = session(MODEL="", ENROL=(path := tmp_path / "me.emgmodel"), CALIBRATE="cued", REST=1.5)
    run.arm, run.obedient = SimulatedForearm(channels=10, seed=2), False
    assert show_each_gesture(run) == "calibration_failed"
    assert (run.details["calibration_failed"]["retrying"], path.exists()) == (True, False)
    run.obedient = True
    assert show_each_gesture(run) == "calibrated"
    model = eo.load_model(path)
    assert model.band.channels == 10
    assert model.gestures == ["extension", "fist", "flexion", "radial", "rest", "ulnar"]
    assert run.perform("flexion") == ["start/flexion", "end/flexion"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("slip", "words"), [({"ulnar": "rest"}, "'ulnar' was not seen"), (SWAP, "'fist'")]
)
def test_a_slip_in_an_enrolment_is_noticed(session, tmp_path, slip, words):
    run = session(ENROL=tmp_path / "me.emgmodel", CALIBRATE="cued", REST=1.5)
    follow = run.arm.follow
    run.arm.follow = lambda gesture: follow(slip.get(gesture, gesture))
    assert show_each_gesture(run) == "calibration_failed"
    assert words in run.details["calibration_failed"]["reason"]
    assert not (tmp_path / "me.emgmodel").exists()
    assert len(list(tmp_path.glob("me-*.csv"))) == 1


@pytest.mark.slow
def test_use_is_learnt_once_without_cutting_a_gesture_and_is_undone(session, tmp_path):
    run, path = session(LEARN=True, WAKE="ulnar"), tmp_path / "model"
    first = path.read_bytes()
    assert run.perform("ulnar") == ["wake"]
    use(run)
    before = len(run.events)
    assert answer(run, "learn") == "learnt"
    assert path.read_bytes() != first
    assert [run.details["learnt"]["movements"][name] for name in THREE] == [2, 2, 2]
    assert answer(run, "learn") == "nothing_learnt"
    assert run.perform("fist") == ["start/fist", "end/fist"]
    assert run.labels[before:] == ["start/fist", "end/fist"]  # It has stayed awake.

    run.hold("flexion")
    run.tick(run.arm.read(10), commands=["undo"])
    wait_for(lambda: run.tick(run.arm.read(10)) or "undone" in run.markers)
    run.wear(0.5)
    run.wear(1, "rest")
    assert (run.labels[-1], "reason" in run.events[-1][1].data) == ("end/flexion", False)
    assert path.read_bytes() == first
    assert answer(run, "undo") == "learning_failed"
    assert "nothing to undo" in run.details["learning_failed"]["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("period", ["", 23.3])
def test_a_stop_learns_the_use_even_if_a_periodic_lesson_is_under_way(
    session, tmp_path, capsys, period
):
    run = session(LEARN=True, LEARN_EVERY=period)
    use(run)
    run.tick()
    stop(run)
    assert capsys.readouterr().out.count("Learnt from") == 1
    assert len(list(tmp_path.glob("model.history/*"))) == 1
    assert eo.load_model(tmp_path / "model").reference.position == trained().reference.position


@pytest.mark.slow
def test_a_period_of_rest_changes_nothing(session, tmp_path):
    run, first = session(LEARN=True, LEARN_EVERY=5), (tmp_path / "model").read_bytes()
    run.wear(6, "rest")
    assert answer(run) == "nothing_learnt"
    assert [it.read_bytes() for it in tmp_path.iterdir()] == [first]


@pytest.mark.slow
def test_nothing_is_learnt_unless_asked_for(session, tmp_path):
    run, first = session(), (tmp_path / "model").read_bytes()
    use(run)
    assert answer(run, "learn") == "learning_failed"
    stop(run)
    assert [it.read_bytes() for it in tmp_path.iterdir()] == [first]


def test_use_is_bounded_and_ends_when_the_band_moves():
    model, kept = trained(), UseBuffer(10)
    for angle in (0, 90, 93):
        kept.push(np.full((600, 8), angle), model.band, eo.Calibration(angle))
    study = kept.take(model)
    assert (np.unique(study.samples).tolist(), study.calibration.angle) == ([90, 93], 90)
    for _ in range(5):
        kept.push(np.ones((900, 8)), model.band, eo.Calibration())
    assert kept.due
    assert len(kept.take(model).samples) == 2000
    assert study.samples.min() == 90
    assert kept.take(model) is None


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"learn": True}, "never changed.*ENROL=me.emgmodel"),
        ({"learn": True, "model": str(SHIPPED / "myo-general.emgmodel")}, "never changed"),
        ({"enrol": str(SHIPPED / "myo-general.emgmodel")}, "never changed"),
        ({"learn": True, "model": "simulated"}, "no model file"),
        ({"learn": True, "model": "me.csv"}, "no model file"),
        ({"learn": True, "model": "me.emgmodel", "keep": "fist"}, "without the gestures"),
        ({"enrol": "true"}, "ends in .emgmodel"),
        ({"enrol": "me.emgmodel", "wake": "supination"}, "wake gesture"),
        ({"keep": "fsit"}, "mean 'fist'"),
        ({"calibrate": "qued"}, "mean 'cued'"),
    ],
)
def test_a_mistake_fails_at_once(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    trained().save("me.emgmodel")
    if options.get("model") == "me.csv":
        save_csv(wearing(), tmp_path / "me.csv")
    with pytest.raises(eo.EmgOrientError, match=words):
        Recognizer(**options)
