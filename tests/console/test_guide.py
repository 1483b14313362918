"""The path through a study without a browser, on a simulated arm and faster than life."""

import json
import random

import numpy as np
import pandas as pd
import pytest

import timeflux_emgorient as eo
from screen import own_screen
from simulated import trained, wearing
from support import wait_for
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.console.guide import STEPS, Guide
from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.console.sources import Sources
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.evaluation.data.study import Study
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.sequencer import choose_timings
from timeflux_emgorient.session.study import recording
from timeflux_emgorient.session.study.wearers import WearerFolder
from unplugged import Session

THREE = ["fist", "flexion", "extension"]


class Day:
    """A run of the console. ``mistakes`` maps a cue to what the arm does in its place."""

    def __init__(self, folder, track=False, **worn):
        self.server, self.sources = ConsoleServer("127.0.0.1", 0), Sources("Test", folder)
        self.sources.choose(f"none-{folder.name}")
        timings = choose_timings("default", {"hold": 2})
        self.guide = Guide(self.server, self.sources, folder, timings, (2, 1.5), track)
        self.arm, self.mistakes = SimulatedForearm(seed=1, **worn), {}
        self.style = lambda efforts: efforts
        self.markers, self.events, self._asked, self._seen = [], [], [], 0
        self.server.commands = lambda: [self._asked.pop() for _ in range(len(self._asked))]
        self.wear(0.1)

    @property
    def state(self):
        return json.loads(json.dumps(self.guide.state(), allow_nan=False))

    @property
    def visit(self):
        return self.state["path"]["visit"]

    @property
    def verdicts(self):
        return [it["kind"] for it in self.visit["sitting"]["takes"]]

    @property
    def problem(self):
        return (self.state["problem"] or {}).get("reason", "")

    def tick(self, samples=None, news=()):
        chunk = None
        if samples is not None:
            times = 10**18 + 5_000_000 * (self._seen + np.arange(len(samples)))
            chunk = Chunk(samples, times, (), {"rate": 200, "segment": 0})
            self._seen += len(samples)
        report = self.guide.decide(chunk, news)
        markers, last = self.guide.attend()
        for control in (it.control for it in (report, last) if it and it.control):
            self.events += [event.label for _, event in control.events]
        for event in [*report.markers, *(event for _, event in markers)]:
            self.markers.append(event.label)
            if event.cue:
                self.arm.follow(self.mistakes.get(event.cue, event.cue))
        if (efforts := self.guide.efforts()) is not None:
            self.arm.exert(self.style(efforts))

    def wear(self, seconds, gesture=None):
        if gesture:
            self.arm.follow(gesture)
        for _ in range(round(seconds * 10)):
            self.tick(self.arm.read(20))

    def ask(self, action, until=None, **details):
        self._asked.append({"action": action, **details})
        self.markers.clear()
        self.wear(0.1)
        wait_for(lambda: self.tick() or not self.state["path"]["learning"])
        for _ in range(1500):
            if until is None or until in self.markers:
                return
            self.wear(0.1)
        raise AssertionError(f"No {until} in {self.markers}: {self.problem}")

    def play(self, action, **details):
        """To the end of a task, and of any learning from it. Returns its result."""
        self.ask(action, f"{action}_done", **details)
        self.ask("dismiss")
        return (self.visit["game"] if action == "task" else self.visit["hand"]["tac"])["result"]

    def perform(self, gesture):
        self.wear(1.5, "rest")
        self.events.clear()
        self.wear(1.2, gesture)
        self.wear(1, "rest")
        return self.events


@pytest.fixture
def day(tmp_path, monkeypatch):
    """Starts a day, and ends the one before. Only test_study.py learns in another process."""
    monkeypatch.setattr(BackgroundJobs, "start_process", lambda _: None)
    monkeypatch.setattr(BackgroundJobs, "in_process", lambda _, job, urgent=True: job())
    days = []

    def start(**worn):
        while days:
            days.pop().guide.close()
        days.append(Day(tmp_path, **worn))
        return days[-1]

    yield start
    days.pop().guide.close()


@pytest.fixture
def ready(day, tmp_path):
    """A calibrated wearer, who came with a model file."""
    trained().save(tmp_path / "Bo.emgmodel")
    today = day(angle=90)
    today.ask("wearer", id="Bo.emgmodel")
    today.ask("calibrate", "calibrated")
    return today


@pytest.mark.slow
def test_every_route_makes_the_same_model_of_the_same_signal(day, tmp_path, monkeypatch):
    def arm():
        """It gives the same samples for as long as it gets the same cues at the same times."""
        return SimulatedForearm(angle=70, seed=5)

    def cue_all(name, graph, until, **variables):
        (folder := tmp_path / name).mkdir()
        run = Session({"HOLD": 2, "REST": 1.5, "FOLDER": folder, **variables}, graph)
        if variables.get("CONSOLE"):
            asked.append({"action": "record", "repetitions": 1, "hold": 2, "rest": 1.5, **names})
            wait_for(lambda: run.tick() or not asked)
        run.arm = arm()
        run.wear(11)
        wait_for(lambda: run.tick() or until in run.markers)
        return run

    asked, names, listed = [], {"gestures": THREE}, ", ".join(THREE)
    monkeypatch.setattr(ConsoleServer, "commands", lambda _: [asked.pop()] if asked else [])

    today = day()
    today.ask("wearer", name="Al")
    today.ask("record", **names)
    today.arm = arm()
    today.ask("dismiss", "recording_done")
    today.ask("make", "enrolled")

    enrolled = cue_all(
        "enrol", "recognize", "enrolled", ENROL=tmp_path / "enrol/me.emgmodel", KEEP=listed
    )
    enrolled.scheduler.terminate()

    run = cue_all("record", "record", "recording_done", GESTURES=listed, REPETITIONS=1)
    run.scheduler.terminate()
    file = run.details["recording_done"]["path"]
    assert main(["train", file, "-o", str(tmp_path / "record/me.emgmodel")]) == 0

    run = cue_all("page", "recognize", "recording_done", CONSOLE=True, CONSOLE_PORT=0)
    asked.append({"action": "train"})
    wait_for(lambda: run.tick() or not asked)

    def saved():  # That is refused until the model is there.
        asked[:] = [{"action": "save", "name": "me"}]
        return run.tick() or "model_changed" in run.markers

    wait_for(saved)
    run.scheduler.terminate()

    later, found = wearing(), []
    for name in ("Al", "enrol", "record", "page"):
        (model,), (file,) = ((tmp_path / name).glob(f"*.{it}") for it in ("emgmodel", "csv"))
        found.append((eo.read_recording(file), eo.load_model(model).predict(later)))
    for kept, decisions in found[1:]:
        np.testing.assert_allclose(kept.samples, found[0][0].samples)
        assert kept.trials() == found[0][0].trials()
        assert list(decisions["gesture"]) == list(found[0][1]["gesture"])
        for column in ("confidence", "strength"):
            np.testing.assert_allclose(decisions[column], found[0][1][column], atol=1e-4)


@pytest.mark.slow
def test_a_wearer_can_just_begin_and_the_band_is_followed(day, tmp_path):
    trained().save(tmp_path / "Bo.emgmodel")
    today = day(track=True, angle=135)
    today.ask("wearer", id="Bo.emgmodel")
    today.ask("begin")
    assert (today.state["path"]["step"], today.state["path"]["calibrated"]) == ("use", False)
    for angle in (135, 270):
        today.arm.wear(angle)
        for gesture in (*THREE, "radial") * 2:
            today.perform(gesture)
        assert today.perform("flexion") == ["start/flexion", "end/flexion"]
        # What is learnt or recorded next must be turned by the new angle.
        assert today.guide.wearing.calibration.angle == pytest.approx(angle, abs=12)
        assert today.state["calibration"]["angle"] == pytest.approx(angle, abs=12)
    assert "Tracking has followed it" in today.state["path"]["note"]


@pytest.mark.slow
def test_without_tracking_the_page_says_what_to_do_about_a_move(ready):
    ready.arm.wear(225)
    for gesture in (*THREE, "radial") * 2:
        ready.perform(gesture)
    assert "Calibrate again" in ready.state["misfit"]
    assert not ready.perform("flexion")
    ready.ask("calibrate", "calibrated")
    assert not ready.state["misfit"]


@pytest.mark.slow
def test_each_repetition_is_judged_and_any_can_be_redone(day, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "EVERYDAY_SECONDS", 3)
    today = day()
    today.ask("wearer", name="../=Ann")
    today.mistakes = {"fist": "rest", "extension": "flexion"}
    today.ask("record", "recording_done", gestures=THREE)
    assert today.verdicts == ["still", "good", "alike"]
    today.mistakes = {}
    today.ask("redo", "recording_done")
    today.ask("redo", "cue/fist", numbers=[1])
    today.tick(news=[Event("stream_lost")])
    today.ask("dismiss", "recording_done")
    assert today.verdicts == ["good"] * 3
    today.ask("background", "background_started")
    today.wear(5, "rest")
    today.wear(3, "typing")
    today.wear(1, "rest")
    today.ask("make", "enrolled")

    assert today.state["path"]["step"] == "test"
    assert today.perform("extension") == ["start/extension", "end/extension"]
    everyday, gestures = sorted((tmp_path / "Ann").glob("recording*"))
    assert [name for name, _ in eo.read_recording(gestures).trials() if name != "rest"] == THREE
    assert len(eo.read_recording(everyday).samples) == pytest.approx(600, abs=20)
    assert len(eo.load_model(tmp_path / "Ann" / "model.emgmodel").movements.background)


@pytest.mark.slow
def test_an_unfinished_recording_is_found_and_completed_in_another_wearing(day):
    today = day()
    today.ask("wearer", name="Ann")
    today.ask("record", "cue/ulnar", gestures=[*THREE, "ulnar"])

    today = day(angle=135, reversed=True)
    assert today.state["path"]["wearers"][0]["unfinished"]
    today.ask("wearer", id="Ann")
    today.ask("redo", numbers=[4])
    assert (today.verdicts, today.markers) == (["good", "good", "good", None], [])
    today.ask("make", "enrolled")
    assert today.state["path"]["step"] == "calibrate"
    today.ask("calibrate", "calibrated")
    assert (today.state["path"]["step"], today.visit["wanted"]) == ("record", ["ulnar"])
    today.ask("record", "recording_done", gestures=["ulnar"])
    today.ask("make", "learnt")
    for gesture in ("ulnar", "fist"):
        assert today.perform(gesture) == [f"start/{gesture}", f"end/{gesture}"]
    today.ask("undo", "undone")
    assert sorted(today.visit["known"]) == sorted(THREE)


def test_a_test_is_kept_and_learnt_from_once_until_that_is_undone(ready, day, tmp_path):
    model = tmp_path / "Bo" / "model.emgmodel"
    before, ready.mistakes = model.read_bytes(), {"radial": "rest"}
    ready.ask("test", "test_done", repetitions=1)
    assert ready.visit["test"]["result"]["completion_rate"] == 80

    today = day(angle=200)
    assert [it["name"] for it in today.state["path"]["wearers"]] == ["Bo"]
    today.ask("wearer", id="Bo")
    today.ask("calibrate", "calibrated")
    assert [accuracy for _, accuracy in today.visit["tests"]] == [80]
    today.ask("learn", "learnt")
    assert model.read_bytes() != before
    today.ask("learn", "nothing_learnt")
    today.ask("undo", "undone")
    assert model.read_bytes() == before
    today.ask("learn", "learnt")
    assert today.perform("radial") == ["start/radial", "end/radial"]


def axes_of(model, efforts):
    """The mean of each axis while the simulated arm, as it was trained on, holds these."""
    (arm := SimulatedForearm(seed=9)).exert(efforts)
    return model.predict(eo.Recording(arm.read(600), 200))["axes"][15:].mean(axis=0)


def test_axes_are_kept_in_the_model_and_move_the_hand(ready, tmp_path):
    file, usual = tmp_path / "Bo" / "model.emgmodel", ready.visit["hand"]["usual"]
    ready.ask("tac")
    assert "needs an axis" in ready.problem
    ready.ask("adjust", wake="fist")
    assert list(ready.visit["hand"]["usual"]) == ["bend", "tilt"]
    ready.ask("axes", axes=usual)
    assert "your wake gesture" in ready.problem
    ready.ask("adjust", wake="")
    ready.ask("axes", "axes_chosen", axes=usual)
    assert eo.load_model(file).axes == ["bend", "tilt", "grip"]
    ready.ask("adjust", wake="fist")
    assert "moves an axis" in ready.problem

    ready.wear(1.5, "flexion+radial")
    assert list(np.sign(ready.visit["axes"])) == [-1, 1, 0]
    ready.wear(1, "rest")
    assert ready.visit["axes"] == [0, 0, 0]

    result = ready.play("tac", postures=2, dwell=0.5, tolerance=10)
    assert (result["completion_rate"], list(result["plan"]["axes"])) == (100, ["bend", "tilt"])
    wait_for(lambda: WearerFolder(file.parent).tacs == [result])  # It is written last.
    trials, path = (pd.read_csv(file.parent / (it + result["file"])) for it in ("", "path-"))
    lengths = [np.hypot(it.bend.diff(), it.tilt.diff()).sum() for _, it in path.groupby("trial")]
    assert lengths == pytest.approx(list(trials.path_length), abs=1e-3)
    ready.ask("undo", "undone")
    assert eo.load_model(file).axes == []


def test_a_fifth_gesture_selects_in_the_diagonal_task(ready):
    result = ready.play("task", simultaneous=True, select="fist", targets=3, blocks=1)
    assert (result["completion_rate"], result["simultaneous"]) == (100, True)
    assert result["path_efficiency"] > 90


@pytest.mark.slow
def test_combinations_and_ramps_are_kept_and_learnt_from(ready, tmp_path):
    ready.ask("go", step="hand")
    ready.ask("axes", axes={"bend": [None, "extension"], "grip": [None, "fist"]})
    ready.ask("record", "recording_done", gestures=ready.visit["hand"]["pairs"])
    ready.ask("make", "learnt")
    assert ready.state["path"]["step"] == "hand"
    assert set(ready.visit["known"]) - set(ready.visit["singles"]) == {"extension+fist"}
    before = eo.load_model(tmp_path / "Bo" / "model.emgmodel")

    ready.ask("ramps", "cue/fist")
    bars = [ready.wear(0.1) or ready.visit["sitting"]["ramp"] for _ in range(70)]
    assert np.corrcoef(np.array(bars).T)[0, 1] > 0.7
    ready.ask("dismiss", "recording_done")
    ready.ask("make", "learnt")
    latest = max((tmp_path / "Bo").glob("recording-*.csv"), key=lambda path: path.stem)
    ramps = eo.read_recording(latest)
    assert ramps.targets["fist"].max() == pytest.approx(1.7, abs=0.01)
    assert ((ramps.targets["fist"] > 0) == (ramps.labels == "fist")).all()
    after = eo.load_model(tmp_path / "Bo" / "model.emgmodel")
    assert after.experience.windows > before.experience.windows
    assert axes_of(after, {"fist": 1}) == pytest.approx(axes_of(before, {"fist": 1}), abs=0.12)


@pytest.mark.slow
def test_a_task_teaches_combinations_in_one_step_that_can_be_undone(ready, tmp_path):
    before = (file := tmp_path / "Bo" / "model.emgmodel").read_bytes()
    result = ready.play("task", simultaneous=True, learning=True, targets=5)
    assert (result["learning"], result["completion_rate"]) == (True, 100)
    learnt = eo.load_model(file)
    assert any("+" in name for name in learnt.gestures)
    ready.wear(1, "rest")
    assert learnt.gestures == ready.guide.wearing.live.model.gestures
    assert not learnt.axes
    (signal,) = file.parent.glob("signal-task-*.csv")
    assert set(learnt.gestures) - set(trained().gestures) <= set(eo.read_recording(signal).labels)
    study = Study(file.parents[1])
    assert [it.files[0][:2] for it in study.people[0].wearings] == [(signal, "task")]
    ready.ask("undo", "undone")
    assert file.read_bytes() == before


@pytest.mark.slow
def test_a_wearer_who_hesitates_strays_and_overshoots_does_the_model_no_harm(ready, tmp_path):
    chance, made = random.Random(0), [{}]

    def clumsy(efforts):
        """One gesture at a time at full effort, and slow to change it."""
        if chance.random() < 0.12:
            right = {max(efforts, key=efforts.get): 1} if efforts else {}
            made[0] = chance.choice([right, right, right, {}, {chance.choice(THREE): 1}])
        return made[0]

    ready.style = clumsy
    result = ready.play("task", simultaneous=True, learning=True, blocks=1, timeout=8)
    assert result["overshoots"] > 0
    assert ready.visit["undoes"] == "task"
    axes = ready.visit["hand"]["usual"]
    before, after = trained(), eo.load_model(tmp_path / "Bo" / "model.emgmodel")
    assert after.gestures == before.gestures
    for held in (*before.gestures, "flexion+radial", "extension+ulnar"):
        efforts = dict.fromkeys(held.split("+"), 1)
        now, then = (axes_of(it.with_axes(axes), efforts) for it in (after, before))
        assert now == pytest.approx(then, abs=0.15)


def test_the_wake_gesture_gates_use_but_not_a_test(ready):
    ready.ask("adjust", wake="fist", sensitivity=0.7)
    assert (ready.perform("ulnar"), ready.visit["awake"]) == ([], False)
    assert ready.perform("fist") == ["wake"]
    assert ready.perform("ulnar") == ["start/ulnar", "end/ulnar"]
    ready.ask("test", "test_done", repetitions=1)
    assert ready.visit["test"]["result"]["completion_rate"] == 100
    assert not ready.visit["awake"]


def test_keys_act_only_once_a_page_on_this_computer_has_switched_them_on(ready):
    with own_screen() as window:
        ready.ask("go", step="use")
        ready.ask("keys", on=True, table={"fist": "hold a"}, remote=True)
        assert "console's computer" in ready.problem
        ready.perform("fist")
        assert window.received() == []
        ready.ask("keys", on=True, table={"fist": "hold a"})
        ready.wear(1.2, "fist")
        wait_for(lambda: window.received() == ["+a"])
        ready.ask("go", step="test", remote=True)
        wait_for(lambda: window.received() == ["+a", "-a"])
        assert not ready.visit["keys"]["on"]


def test_a_stream_that_returns_with_other_channels_ends_the_task_and_the_calibration(ready):
    ready.ask("task", "target_shown")
    ready.tick(np.ones((20, 2)))
    assert ("task_done" in ready.markers, ready.state["path"]["step"]) == (True, "band")
    assert "channels" in ready.problem
    ready.wear(1)
    ready.ask("calibrate", "calibrated")
    assert ready.perform("fist") == ["start/fist", "end/fist"]


@pytest.mark.parametrize("name", ["wearer.json", "model.emgmodel", "x.unfinished/plan.json"])
def test_a_broken_file_is_named_and_left_alone(day, tmp_path, name):
    day().ask("wearer", name="Ann")
    (file := tmp_path / "Ann" / name).parent.mkdir(exist_ok=True)
    file.write_text("{[")
    today = day()
    today.ask("wearer", id="Ann")
    assert name.partition("/")[0] in today.problem
    assert file.read_text() == "{["


@pytest.mark.slow
def test_no_command_of_a_page_stops_the_console_or_leaves_the_folder(ready, tmp_path):
    chance = random.Random(0)
    actions = "go record redo background test task gesture make set_aside adjust calibrate learn"
    actions = [*actions.split(), "undo", "cancel", "cancel", "cancel", "wearer", "keys", "what"]
    actions += ["axes", "ramps", "tac"]
    fields = "step name gestures brief repetitions afresh numbers steering select dwell targets"
    fields = [*fields.split(), "sensitivity", "wake", "table", "picture", "instruction", "again"]
    fields += ["axes", "learning", "simultaneous", "motions", "tolerance"]
    values = [None, -1, 1, 1e400, "", "../x", "\ud800", "fist", THREE, [[]], {"left": []}, *STEPS]
    for _ in range(100):
        details = {it: chance.choice(values) for it in chance.sample(fields, chance.randrange(9))}
        ready.ask(chance.choice(actions), **details)
        ready.ask("wearer", id=chance.choice(["Bo", "Bo", "..", ["Bo"]]))
        assert ready.state["path"]["step"] in STEPS
    assert not (tmp_path.parent / "x").exists()
