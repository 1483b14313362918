from types import SimpleNamespace

import numpy as np
import pytest
from timeflux.core.exceptions import WorkerInterrupt

from support import run_graph
from timeflux_emgorient.devices import pacing
from timeflux_emgorient.events import Event
from timeflux_emgorient.nodes.ports import set_events, times_of
from timeflux_emgorient.nodes.sources import Replay, Simulator, Wearer


@pytest.fixture
def tick(monkeypatch):
    """Update a node after some seconds on a clock that the test owns."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(pacing, "lsl_now", lambda: clock.now)

    def tick(node, seconds, *labels):
        clock.now += seconds
        node.clear()
        set_events(node.i_events_cues, [Event(label) for label in labels])
        node.update()
        return node.o.data

    return tick


@pytest.fixture
def path(tmp_path):
    labels = ["rest"] * 100 + ["fist"] * 50 + [""] * 50
    rows = [f"{k / 100},{k},{k},{k},{k},{label}" for k, label in enumerate(labels)]
    (tmp_path / "arm.csv").write_text("\n".join(["time,a,b,c,d,label", *rows]))
    return str(tmp_path / "arm.csv")


def test_the_simulator_keeps_time_and_follows_cues(tick):
    node = Simulator(channels=10, rate=500)
    tick(node, 0, "calibrated")
    assert tick(node, 0) is None
    rest = tick(node, 1, "cue/fist")
    fist = tick(node, 1)
    assert fist.shape == (500, 10)
    assert fist.values.std() > 5 * rest.values.std()
    assert set(np.diff(times_of(node.o))) == {2_000_000}
    assert node.o.meta == {"rate": 500, "segment": 0}


def test_a_long_suspension_starts_a_segment_rather_than_a_flood(tick):
    node = Simulator()
    tick(node, 0)
    assert len(tick(node, 3600)) == 1
    assert node.o.meta["segment"] == 1


def test_the_wearer_answers_with_the_recorded_trial(tick, path):
    node = Wearer(path)
    tick(node, 0, "cue/fist")
    assert tick(node, 0.255).values[:, 0].tolist() == list(range(100, 125))


def test_replay_gives_every_sample_and_cue_before_it_ends(tick, path):
    node = Replay(path, speed=2)
    tick(node, 0)
    signal = tick(node, 1.1)
    assert signal.values[:, 0].tolist() == list(range(1, 200))
    assert node.o_events.data["label"].tolist() == ["cue/fist", "unlabelled"]
    assert signal.loc[node.o_events.data.index].values[:, 0].tolist() == [100, 150]
    with pytest.raises(WorkerInterrupt):
        tick(node, 0)


def test_each_lap_is_a_segment(tick, path):
    node = Replay(path, loop=True)
    tick(node, 0)
    tick(node, 2.5)
    assert tick(node, 0).values[0, 0] == 0
    assert node.o.meta["segment"] == 1


def test_replay_ends_a_real_graph(path, tmp_path):
    (tmp_path / "app.yaml").write_text(
        "graphs: [{rate: 50, nodes: [{id: file, module: timeflux_emgorient.nodes.sources,"
        " class: Replay, params: {speed: 20, path: {{ FILE | tojson }} }}]}]"
    )
    with run_graph(tmp_path / "app.yaml", FILE=path) as run:
        assert (run.wait(), run.stderr) == (0, "")
