"""Timeflux's own Receive and Send beside our nodes, with the newest pylsl and the oldest."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pylsl
import pytest
from lab import Listener

from flicks import RATE, turned_wearer
from support import run_graph, running
from ticked import Ticked

STOCK_GRAPH = """
graphs:
  - rate: 50
    nodes:
      - id: emg
        module: timeflux.nodes.lsl
        class: Receive
        params: {value: "{{ PREFIX }}"}
      - id: recognizer
        module: timeflux_emgorient.nodes.recognizer
        class: Recognizer
        params: {model: me.emgmodel, calibration: today.json, calibrate: manual}
      - id: events
        module: timeflux.nodes.lsl
        class: Send
        params: {name: "{{ PREFIX }}-Events", type: Markers, format: string}
      - id: echo
        module: timeflux.nodes.lsl
        class: Send
        params: {name: "{{ PREFIX }}-Echo"}
    edges:
      - {source: emg, target: recognizer}
      - {source: recognizer, target: events}
      - {source: emg, target: echo}
"""


@pytest.fixture
def old_pylsl():
    """The environment for a process with pylsl 1.16.2, which brings no liblsl on Linux."""
    folder = Path(sys.prefix) / "old-pylsl"
    if not folder.is_dir():
        pytest.skip("'make test' installs the older pylsl.")
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return {"PYTHONPATH": path, "PYLSL_LIB": pylsl.lib.lib._name}


@pytest.fixture
def wearer(data_root, tmp_path):
    """A real wearer's signal and its events, with the model and the graph in ``tmp_path``."""
    model, calibration, worn = turned_wearer(data_root, [1])
    model.save(tmp_path / "me.emgmodel")
    calibration.save(tmp_path / "today.json")
    (tmp_path / "stock.yaml").write_text(STOCK_GRAPH)
    found = model.events(worn, calibration)
    assert set(found["gesture"]) == {"extension", "flexion", "fist", "open"}
    return worn.samples, found


def play(graph, name, samples, found):
    """Send the samples without channel labels, and check the events. Returns their delays."""
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EMG", 8, RATE, "int8", name))
    graph.wait_for(outlet.have_consumers)
    events = Listener(f"{name}-Events")
    stamps = pylsl.local_clock() + np.arange(len(samples)) / RATE
    for at in range(0, len(stamps), 10):
        time.sleep(max(0, stamps[at] - pylsl.local_clock()))
        outlet.push_chunk(samples[at : at + 10].astype(np.int8), stamps[at : at + 10].tolist())
    expected = [f"{kind}/{it}" for kind, it in zip(found["kind"], found["gesture"], strict=True)]
    graph.wait_for(lambda: len(events.rows) >= len(expected))
    times, texts = zip(*events.rows[: len(expected)], strict=True)
    assert [text.partition(" ")[0] for text in texts] == expected
    return np.array(times) - stamps[found["sample"]]


@pytest.mark.parametrize("old", [False, True])
def test_stock_nodes_feed_ours_and_are_fed_by_them(wearer, tmp_path, unique_name, old, request):
    env = request.getfixturevalue("old_pylsl") if old else None
    with run_graph("stock.yaml", env=env, cwd=tmp_path, PREFIX=unique_name) as graph:
        assert np.abs(play(graph, unique_name, *wearer)).max() < 0.002
        labels = Listener(f"{unique_name}-Echo").inlet.info(30).get_channel_labels()
        assert labels == [f"ch{number}" for number in range(1, 9)]
        assert graph.stop() == 0


def test_our_own_graph_runs_with_the_older_pylsl(wearer, tmp_path, unique_name, old_pylsl):
    files = {"MODEL": "me.emgmodel", "CALIBRATION": "today.json", "PREFIX": unique_name}
    with run_graph("recognize", env=old_pylsl, cwd=tmp_path, EMG_STREAM=unique_name, **files) as it:
        assert np.abs(play(it, unique_name, *wearer)).max() < 0.002


def test_plain_timeflux_runs_stock_nodes_with_the_older_pylsl(tmp_path, unique_name, old_pylsl):
    (tmp_path / "plain.yaml").write_text(f"""
graphs:
  - rate: 20
    nodes:
      - {{id: arm, module: timeflux_emgorient.nodes.sources, class: Simulator}}
      - {{id: out, module: timeflux.nodes.lsl, class: Send, params: {{name: {unique_name}}}}}
    edges:
      - {{source: arm, target: out}}
""")
    with running(
        [Path(sys.executable).with_name("timeflux"), "plain.yaml"], old_pylsl, tmp_path
    ) as it:
        signal = Listener(unique_name)
        assert len(it.wait_for(lambda: signal.samples)[0]) == 8


@pytest.mark.parametrize("dejitter", [False, True])
def test_receive_obeys_its_flags(unique_name, dejitter):
    from timeflux_emgorient.nodes.stock import Receive

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(unique_name, "EMG", 2, 100, "float32", "x"))
    receive = Ticked(Receive(value=unique_name, dejitter=dejitter))
    receive.until(outlet.have_consumers)
    jitter = np.random.default_rng(0).uniform(0, 0.005, 300)
    stamps = pylsl.local_clock() + np.arange(300) / 100 + jitter
    outlet.push_chunk(np.zeros((300, 2), np.float32), stamps.tolist())
    receive.receive(300)
    assert (np.abs(receive.stamps - stamps).max() > 0.001) == dejitter
