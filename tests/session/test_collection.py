"""Cued collection of training data, through the recorder node."""

import csv
import shlex
from itertools import groupby

import numpy as np
import pytest
from timeflux.core.exceptions import WorkerInterrupt

from timeflux_emgorient import EmgOrientError, Recording, read_recording, train
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.events import Event
from timeflux_emgorient.nodes.ports import events_of, set_events, set_signal
from timeflux_emgorient.nodes.recorder import Recorder
from timeflux_emgorient.session.collection import Collection, Plan
from timeflux_emgorient.session.wording import describe


class Session:
    """A recorder that is fed a tenth of a second at a time."""

    def __init__(self, path, **options):
        settings = {"gestures": "fist, open", "repetitions": 2, "hold": 2, "rest": 1.5, **options}
        self.node, self.path = Recorder(str(path), **settings), path
        self.samples, self.events = 0, []

    def play(self, seconds, *commands):
        for tick in range(round(seconds * 10)):
            self.node.clear()
            times = 10**18 + (self.samples + np.arange(20)) * 5_000_000
            values = np.tile(self.samples + np.arange(20.0), (4, 1)).T
            set_signal(self.node.i, values, times, "abcd", {"rate": 200})
            set_events(self.node.i_events, [] if tick else [Event(*it) for it in commands])
            self.node.update()
            self.samples += 20
            self.events += [event for _, event in events_of(self.node, "o_events")]

    def rows(self):
        return list(csv.reader(self.path.read_text(encoding="utf-8").splitlines()))[1:]

    def holds(self):
        runs = groupby(row[-1] for row in self.rows())
        found = [(label, round(len(list(rows)) / 200)) for label, rows in runs]
        return [hold for hold in found if hold[0] not in ("", "rest")]


@pytest.fixture
def session(tmp_path):
    sessions = []

    def start(**options):
        sessions.append(Session(tmp_path / "me.csv", **options))
        return sessions[-1]

    yield start
    for started in sessions:
        started.node.terminate()


def test_the_plan_is_cued_labelled_and_ends_the_graph(session):
    run = session()
    with pytest.raises(WorkerInterrupt):
        run.play(20)
    assert [event.cue for event in run.events if event.cue] == [
        "rest",
        "fist",
        "rest",
        "open",
    ] * 2 + ["rest"]
    assert run.holds() == [("fist", 2), ("open", 2)] * 2
    assert run.events[-1].data == {"path": str(run.path), "complete": True, "skipped": 0}
    assert [float(row[1]) for row in run.rows()] == list(range(run.samples))


@pytest.mark.parametrize(("settle", "held", "rested"), [(None, 3, 2), (0, 3, 3), (2, 1, 1.5)])
def test_a_settling_time_stays_unlabelled(session, settle, held, rested):
    run = session(gestures="fist", repetitions=1, hold=3, rest=3, settle=settle, end=False)
    run.play(7)
    labels = [row[-1] for row in run.rows()]
    assert (labels.count("fist"), labels.count("rest")) == (200 * held, 200 * rested)


def test_another_programs_repeated_cue_is_a_trial_of_its_own(session):
    run = session(mode="external", end=False)
    for command in ("cue/fist", "cue/fist", "cue/fist", "redo"):
        run.play(3, [command])
    assert run.holds() == [("fist", 3)] * 2


def test_every_sample_is_in_the_file_before_it_is_closed(session):
    run = session()
    run.play(3)
    assert len(run.rows()) == 600


@pytest.mark.parametrize("when", [3.2, 4.5, 14.5])
@pytest.mark.parametrize("command", ["redo", "stream_lost"])
def test_a_hold_that_is_taken_back_is_cued_again_and_keeps_its_samples(session, when, command):
    run = session(end=False)
    run.play(when)
    before = len(run.rows())
    run.play(20, [command])
    assert run.holds() == [("fist", 2), ("open", 2)] * 2
    assert len(run.rows()) >= before
    redone = "recording_redo" in [event.label for event in run.events]
    assert redone == (command == "redo" or when == 3.2)


def test_another_program_leads_and_its_names_stay_text(session):
    run = session(mode="external", end=False)
    for name in ['=1+1, "go"', "rest", "握拳", "rest"]:
        run.play(3, [f"cue/{name}"])
    run.play(1, ["stop"])
    assert run.holds() == [('\'=1+1, "go"', 3), ("握拳", 3)]
    assert run.events[-1].label == "recording_done"


def test_a_command_starts_a_second_file_and_a_bad_one_is_survived(session):
    run = session(mode="manual", end=False)
    run.play(1, ["record", {"repetitions": "many"}])
    assert "repetitions" in run.events[-1].data["reason"]
    for _ in range(2):
        run.play(5, ["record", {"gestures": ["wave"], "repetitions": 1, "path": "../elsewhere"}])
    assert run.holds() == [("wave", 2)]
    assert len(list(run.path.parent.glob("*.csv"))) == 2


@pytest.mark.parametrize("command", ["hello", "redo", "stream_lost", "stop"])
def test_everyday_activity_follows_the_cues_in_a_file_of_its_own(session, command):
    run = session(background=5, end=False)
    run.play(20)
    assert run.events[-1] == Event("background_started", {"seconds": 5})
    assert "none of your gestures" in describe(run.events[-1])
    last_cued = float(run.rows()[-1][1])
    run.samples += 2000 * (command == "stream_lost")
    run.play(20, [command])
    done, path = run.events[-1], run.path.with_name("me-background.csv")
    assert (done.data["background"], done.data["complete"]) == (str(path), command != "stop")
    assert run.holds() == [("fist", 2), ("open", 2)] * 2
    everyday = read_recording(path)
    assert not everyday.trials()
    assert everyday.samples[0, 0] > last_cued + 3 * 200
    assert not set(everyday.samples[:, 0]) & {float(row[1]) for row in run.rows()}
    assert round(len(everyday.samples) / 200) == (2 if command == "stop" else 5)
    words = shlex.split(describe(done).splitlines()[-1])
    assert words[:5] == ["emgorient", "train", str(run.path), "--background", str(path)]


@pytest.mark.parametrize("name", ["me.csv", "me-background.csv"])
def test_an_existing_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("precious")
    with pytest.raises(EmgOrientError, match="will not be overwritten"):
        Recorder(str(tmp_path / "me.csv"), background=60)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"background": 1}, "in seconds"),
        ({"background": True}, "must be a number"),
        ({"background": 60, "mode": "external"}, "our own cues"),
        ({"hold": 1.2, "settle": 1}, "hold at least 1.4 s"),
        ({"gestures": "fist", "rest": 0}, "second gesture"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(tmp_path, options, words):
    with pytest.raises(EmgOrientError, match=words):
        Recorder(folder=str(tmp_path), **options)


@pytest.mark.sweep
@pytest.mark.parametrize("recipe", ["default", "hudgins-lda"])
@pytest.mark.parametrize(
    "times",
    [{"rest": 1}, {"rest": 0.8}, {"rest": 0.3}, {"rest": 1, "settle": 1.5}, {"hold": 0.5}],
    ids=str,
)
def test_short_rests_and_holds_give_a_model_that_knows_rest(times, recipe):
    plan = Plan.of("fist, flexion, extension", 2, **{"hold": 2, **times})
    collection, arm, chunks, labels = Collection(plan), SimulatedForearm(), [], []
    while not collection.done:
        given, cues = collection.push(1 + (4 * len(chunks) + np.arange(4)) / 200)
        chunks.append(arm.read(4))
        labels += given.tolist()
        for cue in cues:
            arm.follow(cue.cue)
    model = train(Recording(np.concatenate(chunks), 200, labels), recipe)
    assert model.gestures == ["extension", "fist", "flexion", "rest"]
    assert np.mean(model.predict(Recording(arm.read(1000)[200:], 200))["gesture"] == "rest") > 0.95


@pytest.mark.parametrize("rest", [1, 2.5])
def test_another_programs_short_rests_are_labelled_or_named(session, caplog, rest):
    run = session(mode="external", end=False, rest=rest)
    for name, seconds in [("rest", 1), ("fist", 2)] * 2:
        run.play(seconds, [f"cue/{name}"])
    run.play(0.1, ["stop"])
    labelled = sum(row[-1] == "rest" for row in run.rows()) / 200
    assert labelled == pytest.approx(1 if rest == 1 else 0, abs=0.05)
    assert ("'rest' were over too soon" in caplog.text) == (rest != 1)


def test_the_last_hold_can_be_redone_before_the_graph_ends(session):
    run = session(repetitions=1, linger=60)
    run.play(9)
    assert run.events[-1].label == "recording_done"
    run.play(5, ["redo"])
    assert [event.label for event in run.events].count("recording_done") == 2
    assert run.holds() == [("fist", 2), ("open", 2)]
    with pytest.raises(WorkerInterrupt):
        run.play(0.2, ["stop"])
