"""The shipped recognize graph in Timeflux's scheduler, with the test in place of LSL."""

from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import chunks, trained
from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.nodes import control
from unplugged import SAMPLE, START

SEPARATE_NODES = Path(__file__).with_name("separate-nodes.yaml")
also_on_separate_nodes = pytest.mark.parametrize(
    "session", ["recognize", SEPARATE_NODES], indirect=True, ids=["one", "separate"]
)


@pytest.mark.slow
@also_on_separate_nodes
@pytest.mark.parametrize(
    "options", [{}, {"track": True, "sensitivity": 0.7}, {"wake": "fist", "sleep_after": 4}]
)
def test_any_chunking_gives_the_events_and_strengths_of_the_model(session, tmp_path, options):
    names = ["rest", "fist", "rest", "ulnar", "rest", "rest", "rest", "rest", "extension", "rest"]
    worn = simulate(names, 2, 1, angle=100, seed=4)
    calibration = trained().calibrate(worn)
    calibration.save(tmp_path / "today.json")
    variables = {"TRACK": False} | {key.upper(): value for key, value in options.items()}
    run = session(CALIBRATE="cued", CALIBRATION=tmp_path / "today.json", **variables)
    controller, expected = trained().controller(calibration, **options), []
    for chunk in chunks(worn.samples, len(options)):
        run.tick(chunk)
        found = controller.push(chunk)
        for sample, gesture, kind in zip(
            *(found[x] for x in ("sample", "gesture", "kind")), strict=True
        ):
            label = f"{kind}/{gesture}" if kind in ("start", "end") else kind
            expected.append((START + SAMPLE * sample, label))
        if run.strengths:
            np.testing.assert_allclose([*run.strengths[-1].values()], controller.strengths, 1e-5)
    assert len(expected) >= 8
    assert [(time, event.label) for time, event in run.events] == expected
    assert run.times == (START + SAMPLE * trained().predict(worn)["sample"]).tolist()
    assert list(run.strengths[0]) == trained().gestures


def lose_with_the_last_samples(run):
    run.tick(run.arm.read(20), ["stream_lost"])


def skip_samples(run):
    run.seen, run.meta = run.seen + 200, {**run.meta, "segment": run.seen}
    run.wear(2)


def stall(run):
    now = control.time.monotonic()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(control.time, "monotonic", lambda: now + 0.6)
        run.tick()


@pytest.mark.sweep
@also_on_separate_nodes
@pytest.mark.parametrize(
    ("mishap", "reason"),
    [
        (lambda run: run.tick(news=["stream_lost"]), "stream_lost"),
        (lose_with_the_last_samples, "stream_lost"),
        (lambda run: run.tick(news=["stream_gap"]), "stream_gap"),
        (skip_samples, "stream_gap"),
        (stall, "stalled"),
        (lambda run: run.wear(0.2, commands=["calibrate"]), "cues"),
        (lambda run: run.tick(commands=["cue/ulnar"]), "cues"),
    ],
)
def test_a_gesture_that_is_cut_short_gets_one_end_and_zeros(session, mishap, reason):
    run = session()
    run.hold("flexion")
    mishap(run)
    (started, start), (ended, end) = run.events
    assert end.label == "end/flexion"
    assert end.data == {
        **start.data,
        "seconds": round((ended - started) / 1e9, 3),
        "reason": reason,
    }
    assert not any(run.strengths[-1].values())
    assert (np.diff(run.times) > 0).all()
    run.tick(commands=["cancel"])
    assert run.perform("ulnar")[-2:] == ["start/ulnar", "end/ulnar"]
    assert [label.partition("/")[0] for label in run.labels] == ["start", "end"] * (
        len(run.labels) // 2
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_starts_and_ends_alternate_whatever_happens(session, seed):
    run, random = session(), np.random.default_rng(seed)
    for gesture in random.choice(trained().gestures, 14):
        run.wear(1.2, "rest")
        run.wear(random.uniform(0.3, 1.3), str(gesture))
        match random.integers(7):
            case 0:
                run.tick(np.full((random.integers(1, 150), 8), np.nan))
            case 1:
                run.tick(news=["stream_lost"])
            case 2:
                skip_samples(run)
            case 3:
                stall(run)
            case 4:
                run.tick(commands=[random.choice(["cue/rest", "cancel", "cue/", "start/fist"])])
    run.tick(news=["stream_lost"])
    assert len(run.events) >= 8
    assert all(label.startswith("start/") for label in run.labels[::2])
    assert run.labels[1::2] == [label.replace("start/", "end/") for label in run.labels[::2]]
    assert (np.diff([time for time, _ in run.events]) >= 0).all()
    assert (np.diff(run.times) > 0).all()
    assert np.isfinite([[*row.values()] for row in run.strengths]).all()
    assert not any(run.strengths[-1].values())


@pytest.mark.slow
@pytest.mark.parametrize("wake", ["", "ulnar", "extension"])
def test_a_change_of_model_ends_the_gesture(session, tmp_path, caplog, wake):
    eo.train(simulate(["rest", "flexion", "ulnar"], hold=1.5)).save(tmp_path / "other")
    run = session(WAKE=wake)
    assert not wake or run.perform(wake) == ["wake"]
    run.hold("flexion")
    run.meta = {**run.meta, "model": {"path": str(tmp_path / "other"), "as_trained": True}}
    before = len(run.events)
    run.tick(run.arm.read(50))
    assert run.labels[before:] == ["end/flexion"] + ["sleep"] * bool(wake)
    assert run.events[before][1].data["reason"] == "model_changed"
    assert run.strengths[-1] == {"flexion": 0, "rest": 0, "ulnar": 0}
    run.wear(1.5, "rest")
    expected = {"": ["start/ulnar", "end/ulnar"], "ulnar": ["wake"], "extension": []}
    assert run.perform("ulnar") == expected[wake]
    assert ("gives no events" in caplog.text) == (wake == "extension")


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["cued", "none"])
def test_our_cues_start_nothing_and_nor_does_the_last_one_held_on(session, mode):
    run = session(CALIBRATE=mode)
    run.wear(1, commands=["calibrate"])
    last = trained().calibration_gestures[-1]
    run.until(f"cue/{last}")
    run.obedient = False
    run.until("calibrated")
    run.wear(4)
    assert run.strengths
    assert not run.events
    assert not any(any(row.values()) for row in run.strengths)
    assert run.perform(last) == [f"start/{last}", f"end/{last}"]


@pytest.mark.slow
def test_a_cued_wake_gesture_does_not_wake(session):
    run = session(WAKE=(wake := trained().calibration_gestures[0]))
    run.wear(1, commands=["calibrate"])
    run.until("calibrated")
    assert not run.events
    assert run.perform("radial" if wake == "fist" else "fist") == []
    assert run.perform(wake) == ["wake"]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["none", "free"])
def test_another_programs_cues_start_nothing_until_they_run_out(session, tmp_path, mode):
    eo.Calibration(0).save(tmp_path / "today.json")
    run = session(CALIBRATE=mode, CALIBRATION=tmp_path / "today.json")
    for gesture in ("rest", "fist", "rest", "flexion", "fist"):
        run.wear(2, gesture, [f"cue/{gesture}"])
    run.obedient = False
    run.wear(7, commands=["cue/rest"])
    assert not run.events
    assert run.perform("fist") == ["start/fist", "end/fist"]


@pytest.mark.slow
def test_events_resume_once_another_program_has_calibrated(session):
    run = session()
    for gesture in trained().calibration_gestures:
        run.wear(1, commands=["cue/rest"])
        run.wear(2.5, commands=[f"cue/{gesture}"])
    run.tick(commands=["cue/rest"])
    assert ("calibrated" in run.markers, run.events) == (True, [])
    assert run.perform("fist") == ["start/fist", "end/fist"]


@pytest.mark.slow
@also_on_separate_nodes
def test_the_consoles_recorder_starts_nothing(session):
    run = session(CONSOLE=True)
    run.hold("flexion")
    record = {"action": "record", "gestures": "fist, ulnar", "repetitions": 1, "hold": 2, "rest": 2}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ConsoleServer, "commands", lambda _: [record])
        run.tick()
    run.until("recording_done")
    assert run.labels == ["start/flexion", "end/flexion"]
    assert run.perform("ulnar") == ["start/ulnar", "end/ulnar"]


@pytest.mark.parametrize(
    ("options", "words"), [({"wake": "fsit"}, "mean 'fist'"), ({"sensitivity": 5}, "from 0 to 1")]
)
def test_a_bad_option_fails_at_once(options, words):
    with pytest.raises(eo.EmgOrientError, match=words):
        control.Controller("simulated", **options)


@pytest.mark.slow
@also_on_separate_nodes
def test_a_stale_calibration_is_said_once_and_holds_back_starts(session, capsys):
    run = session(TRACK=False)
    run.arm.wear(135)
    for gesture in ("flexion", "extension", "fist", "radial") * 2:
        labels = run.perform(gesture)
    assert not labels
    assert run.markers.count("misfit_found") == 1
    assert run.details["misfit_found"]["kind"] == "moved"
    assert capsys.readouterr().out.count("Calibrate again") == 1
    run.wear(0.1, "rest", commands=["calibrate"])
    run.until("calibrated")
    assert run.perform("flexion") == ["start/flexion", "end/flexion"]
    assert (run.markers.count("misfit_found"), run.markers.count("misfit_gone")) == (1, 1)
