"""The events and strengths of a running recognize graph, read through plain pylsl."""

import json
import os
import signal
import sys
import time

import numpy as np
import pylsl
import pytest
from lab import Band, Listener, marker_outlet

from flicks import RATE, turned_wearer
from simulated import trained
from support import run_graph, running, wait_for
from timeflux_emgorient.cli.graph_files import find_graph


def test_a_replay_gives_the_events_of_the_file(data_root, tmp_path, unique_name):
    model, calibration, worn = turned_wearer(data_root, [1, 2])
    model.save(tmp_path / "model")
    calibration.save(tmp_path / "today.json")
    found = model.events(worn, calibration)
    expected = [
        f"{kind}/{name}" for kind, name in zip(found["kind"], found["gesture"], strict=True)
    ]
    windows = len(model.predict(worn, calibration)["sample"])
    assert len(expected) >= 12

    files = {"MODEL": tmp_path / "model", "CALIBRATION": tmp_path / "today.json"}
    with run_graph("recognize", EMG_STREAM=unique_name, PREFIX=unique_name, **files) as graph:
        events, control = Listener(f"{unique_name}-Events"), Listener(f"{unique_name}-Control")
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo(unique_name, "EMG", 8, RATE, "float32", "x"))
        graph.wait_for(lambda: "Receiving" in graph.stderr)
        stamps = pylsl.local_clock() + np.arange(len(worn.samples)) / RATE
        for at in range(0, len(stamps), 10):
            time.sleep(max(0, stamps[at] - pylsl.local_clock()))
            outlet.push_chunk(worn.samples[at : at + 10].tolist(), stamps[at : at + 10].tolist())
        graph.wait_for(
            lambda: len(control.samples) >= windows and len(events.rows) >= len(expected)
        )
        times, texts = zip(*events.rows[: len(expected)], strict=True)
        assert [text.partition(" ")[0] for text in texts] == expected
        np.testing.assert_allclose(times, stamps[found["sample"]], rtol=0, atol=0.002)
        confidences = [json.loads(text.partition(" ")[2])["confidence"] for text in texts]
        np.testing.assert_allclose(confidences[::2], found["confidence"][::2], atol=2e-4)
        assert confidences[1::2] == confidences[:-1:2]
        assert control.inlet.info(30).get_channel_labels() == model.gestures
        assert np.count_nonzero(control.samples, axis=1).max() == 1
        assert f"start {found['gesture'][0]}" in graph.stdout


class Wearer:
    """A simulated band, and what the graph says of it."""

    def __init__(self, run, name):
        self.run, self.band = run, None
        self.events, self.control = Listener(f"{name}-Events"), Listener(f"{name}-Control")
        self.gestures = self.control.inlet.info(30).get_channel_labels()

    def waits(self, seconds):
        wanted = len(self.control.samples) + seconds * 20
        self.run.wait_for(lambda: len(self.control.samples) >= wanted)

    def starts(self, gesture):
        self.band.gesture = "rest"
        self.waits(1.5)
        self.band.gesture, column = gesture, self.gestures.index(gesture)
        self.run.wait_for(lambda: self.control.samples[-1][column] > 0)
        self.run.wait_for(lambda: "".join(self.events.texts[-1:]).startswith(f"start/{gesture} "))

    def is_cut_short(self):
        """Wait for the end and the zeros, and return the reason."""
        ends, zeros = [], []

        def both_came():
            # Each is read only until it has come: a stream that has closed raises an error.
            if not ends and (text := self.events.texts[-1]).startswith("end/"):
                ends.append(text)
            if not zeros and not any(row := self.control.samples[-1]):
                zeros.append(row)
            return ends and zeros

        wait_for(both_came)
        label, _, details = ends[0].partition(" ")
        assert label == f"end/{self.band.gesture}"
        return json.loads(details)["reason"]


def test_every_start_gets_its_end_and_cues_start_nothing(tmp_path, unique_name):
    trained().save(tmp_path / "model")
    commands = marker_outlet(f"{unique_name}-Commands")
    variables = {"EMG_STREAM": unique_name, "PREFIX": unique_name, "MODEL": tmp_path / "model"}
    with run_graph("recognize", CALIBRATE="none", **variables) as graph:
        wearer = Wearer(graph, unique_name)
        with Band(unique_name, "rest") as wearer.band:
            wearer.starts("fist")
            wearer.band.fault = "silent"
            assert wearer.is_cut_short() == "stalled"
            wearer.band.fault = None

            wearer.starts("ulnar")
            graph.wait_for(commands.have_consumers)
            commands.push_sample(["cue/rest"])
            assert wearer.is_cut_short() == "cues"
            said, sent = len(wearer.events.rows), len(wearer.control.samples)
            commands.push_sample(["cue/flexion"])
            wearer.band.gesture = "flexion"
            wearer.waits(1.5)
            commands.push_sample(["cancel"])
            wearer.waits(1.5)
            assert len(wearer.events.rows) == said
            assert not np.any(wearer.control.samples[sent:])

            wearer.starts("extension")
        assert wearer.is_cut_short() in ("stream_lost", "stalled")

        with Band(unique_name, "rest", "second") as wearer.band:
            wearer.starts("flexion")
            kinds = [text.partition("/")[0] for text in wearer.events.texts]
            assert kinds == ["start", "end"] * (len(kinds) // 2) + ["start"]
            graph.process.terminate()
            assert wearer.is_cut_short() == "shutdown"
            assert graph.wait() == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is sent to a process group.")
def test_ctrl_c_under_plain_timeflux_ends_the_gesture(tmp_path, unique_name):
    trained().save(tmp_path / "model")
    variables = {"EMG_STREAM": unique_name, "PREFIX": unique_name, "MODEL": "model"}
    command = [sys.executable, "-m", "timeflux", find_graph("recognize")]
    with running(command, {**variables, "CALIBRATE": "none"}, tmp_path) as graph:
        wearer = Wearer(graph, unique_name)
        with Band(unique_name, "rest") as wearer.band:
            wearer.starts("fist")
            os.killpg(graph.process.pid, signal.SIGINT)
            assert wearer.is_cut_short() == "shutdown"
            graph.wait()
