"""A real wearer's two days with the recognize graph, over LSL."""

import json
from contextlib import contextmanager

import numpy as np
import psutil
from lab import Listener

import timeflux_emgorient as eo
from band import Band
from support import EMGORIENT, run_graph, running
from timeflux_emgorient.devices.replay import ReplayWearer
from timeflux_emgorient.evaluation.data.readers import read_three_dc
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.orientation.ring import angle_between

GESTURES = ["fist", "flexion", "extension"]
TURNED_AND_REVERSED = (3 - np.arange(8)) % 8


@contextmanager
def worn(wearing, prefix, **variables):
    """The graph, the band and the events. The wearer begins once markers can be heard."""
    band = Band(prefix)
    band.arm = ReplayWearer(Joined.of(wearing.trials, 200).recording)
    names = {"PREFIX": prefix, "EMG_STREAM": band.name, "CALIBRATE": "manual"}
    with run_graph("recognize", HOLD=2.5, REST=1.5, **names, **variables) as graph, band:
        events = Listener(f"{prefix}-Events")
        graph.wait_for(lambda: band.listening)
        send("calibrate", prefix)
        graph.wait_for(lambda: band.heard("calibrated"), 90)
        yield graph, band, events


def send(command, prefix):
    with running([*EMGORIENT, "send", command, "--prefix", prefix, "--local"]) as sender:
        assert sender.wait() == 0


def details(band, label):
    return json.loads(band.heard(label)[-1].partition(" ")[2])


def perform(graph, band, events, gestures):
    """The gestures that start while the wearer makes these, uncued."""
    before = len(events.texts)
    for name in [*(it for gesture in gestures for it in ("rest", gesture)), "rest"]:
        band.arm.follow(name)
        until = len(band.sent) + 280
        graph.wait_for(lambda until=until: len(band.sent) >= until)
    return [it.split()[0][6:] for it in events.texts[before:] if it.startswith("start/")]


def test_a_wearer_enrols_returns_is_learnt_from_and_is_undone(data_root, tmp_path, unique_name):
    first, second = read_three_dc("MyoArmband", 200, data_root / "3dc" / "Participant3").wearings
    path = tmp_path / "me.emgmodel"
    variables = {"ENROL": path, "KEEP": ",".join(GESTURES), "LEARN": "true"}
    with worn(first, unique_name, **variables) as (graph, band, events):
        assert sorted(details(band, "enrolled")["gestures"]) == sorted([*GESTURES, "rest"])
        day_one = details(band, "calibrated")
        assert perform(graph, band, events, ["flexion"]) == ["flexion"]
        assert graph.stop() == 0
        assert "Nothing was learnt" in graph.stdout  # A stop studies the use: one movement.
    enrolled, prefix = path.read_bytes(), f"{unique_name}2"

    with worn(second.reordered(TURNED_AND_REVERSED), prefix, MODEL=path, LEARN="true") as run:
        graph, band, _ = run
        day_two = details(band, "calibrated")
        expected = day_one["angle"] + (-135 if day_one["reversed"] else 135)
        assert day_two["reversed"] != day_one["reversed"]
        assert angle_between(day_two["angle"], expected) < 15
        assert perform(*run, GESTURES * 2) == GESTURES * 2
        send("learn", prefix)
        graph.wait_for(lambda: band.heard("learnt"), 90)
        assert set(details(band, "learnt")["movements"]) >= set(GESTURES)
        assert path.read_bytes() != enrolled
        assert perform(*run, GESTURES) == GESTURES

        send("undo", prefix)
        graph.wait_for(lambda: band.heard("undone"))
        assert path.read_bytes() == enrolled
        assert perform(*run, ["fist"]) == ["fist"]
        assert len(band.heard("calibrated")) == 1

        launcher = psutil.Process(graph.process.pid)
        before = set(launcher.children(recursive=True))
        with running([*EMGORIENT, "send", "learn", "--prefix", prefix, "--local"]):
            graph.wait_for(lambda: set(launcher.children(recursive=True)) - before)
            graph.kill()
    assert sorted(eo.load_model(path).gestures) == sorted([*GESTURES, "rest"])
