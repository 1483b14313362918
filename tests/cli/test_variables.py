"""Values given with ``-e`` arrive whole."""

import json
import random
import time

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import trained
from support import wait_for
from timeflux_emgorient.cli.graph_files import find_graph, load_graphs
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.lsl.finder import Query, parse_channels, pick_columns
from timeflux_emgorient.nodes.lsl import SignalInlet, SignalOutlet
from timeflux_emgorient.nodes.ports import set_signal
from unplugged import SAMPLE, Session

# Beyond 16 bits; joined; a wide space; newer than Python's tables.
AWKWARD = "✊🖐𠮷👩\u200d🔬\u3000\U0002ebf0"


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_any_text_comes_through_tojson(tmp_path, suffix):
    node = {"id": "a", "module": "m", "class": "Ab", "params": {"x": "?", "y": [{"?": 1}]}}
    text = json.dumps({"graphs": [{"nodes": [node]}]}).replace('"?"', " {{ X | tojson }} ")
    (path := tmp_path / f"app.{suffix}").write_text(text)
    dice, letters = random.Random(0), AWKWARD + "\\\"'#:{}<&\n\t\x7f\x85\u2028\ufeff\udce9 é"
    for value in [r"\ud83d\ude00", *("".join(dice.choices(letters, k=12)) for _ in range(20))]:
        (graph,) = load_graphs(path, {"X": value})
        assert graph["nodes"][0]["params"] == {"x": value, "y": [{value: 1}]}


def test_a_model_is_found_and_a_recording_is_named_and_labelled(tmp_path, capsys):
    trained().save(model := tmp_path / f"{AWKWARD}.emgmodel")
    assert Session({"MODEL": model, "CALIBRATE": "none"}).perform("fist")[0] == "start/fist"
    file, plan = tmp_path / f"{AWKWARD}.csv", {"REPETITIONS": 2, "HOLD": 1, "REST": 1}
    gesture = AWKWARD.replace("\u3000", " ")  # Any space in a gesture's name is a plain one.
    session = Session({"FILE": file, "GESTURES": f"fist, {gesture}", **plan}, "record")
    session.obedient = False
    session.until("recording_done")
    session.scheduler.terminate()
    assert gesture in eo.read_recording(file).labels
    assert f"> {gesture}  hold" in capsys.readouterr().out


def test_a_stream_is_found_by_name_and_its_channels_by_range(unique_name):
    variables = {"EMG_STREAM": unique_name + AWKWARD, "CHANNELS": "8-6, 1-2"}
    (graph,) = load_graphs(find_graph("record"), variables)
    inlet, outlet = SignalInlet(**graph["nodes"][0]["params"]), SignalOutlet(unique_name + AWKWARD)
    samples = simulate(hold=1).samples[:4]

    def received():
        times = time.time_ns() + SAMPLE * np.arange(4)
        set_signal(outlet.i, samples, times, "abcdefgh", {"rate": 200})
        outlet.update()
        inlet.update()
        return inlet.o.ready()

    try:
        wait_for(received)
    finally:
        inlet.terminate()
        outlet.terminate()
    assert "".join(inlet.o.data.columns) == "hgfab"


@pytest.mark.parametrize("name", ["a\nb", "a\x1b[2J", "a\u202eb", "a\udce9"])
def test_control_codes_are_no_name(name):
    with pytest.raises(EmgOrientError, match="one line of text"):
        Query(name)


def test_a_label_wins_over_a_range_and_bad_ranges_are_explained():
    labels = ["1-2", "2-3", "3-4", "x"]
    assert pick_columns(parse_channels("2-3, 1-2, 4 - 3"), labels) == [1, 0, 3, 2]
    for wanted, words in (("1-5", "'5'"), ("1-4, x", "x is chosen twice")):
        with pytest.raises(EmgOrientError, match=words):
            pick_columns(parse_channels(wanted), labels)
