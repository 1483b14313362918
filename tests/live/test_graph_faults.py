"""The running recognize graph, fed by plain pylsl sources that misbehave."""

import contextlib
import time

import numpy as np
import psutil
import pylsl
import pytest
from lab import Band, Listener, codes

from simulated import trained
from support import run_graph


class Watched:
    def __init__(self, run, name):
        self.run = run
        self.markers, self.gestures = Listener(f"{name}-Markers"), Listener(f"{name}-Gestures")

    def count(self, code):
        return codes(self.markers.texts).count(code)

    def marks(self, code, times=1):
        self.run.wait_for(lambda: self.count(code) >= times)

    def recognises(self, gesture):
        since = pylsl.local_clock()
        self.run.wait_for(
            lambda: [x for at, x in self.gestures.rows if at > since][-5:] == [gesture] * 5
        )

    def lets_go(self):
        self.run.wait_for(lambda: self.gestures.texts[-1] == "unknown")


@pytest.fixture
def graph(tmp_path, unique_name):
    trained().save(tmp_path / "model")
    variables = {"EMG_STREAM": unique_name, "PREFIX": unique_name, "MODEL": tmp_path / "model"}
    with run_graph("recognize", CALIBRATE="none", **variables) as run:
        yield Watched(run, unique_name)
        assert run.stop() == 0
        assert "Traceback" not in run.stderr


def test_sources_that_come_go_and_describe_themselves_badly(graph, unique_name):
    in_time = "Waiting for an LSL stream" not in graph.run.stderr  # LSL keeps no old markers.
    graph.run.wait_for(lambda: "Waiting for an LSL stream" in graph.run.stderr)
    assert not graph.gestures.rows
    with Band(unique_name, "fist", "first", kind="int8", labels=False):
        graph.recognises("fist")
    graph.marks("stream_lost")
    graph.lets_go()

    with contextlib.ExitStack() as twins:
        with Band(unique_name, "flexion", "second", rate=500):
            graph.recognises("flexion")
            for source_id in ("twin", "other twin"):
                twins.enter_context(Band(unique_name, "extension", source_id, rate=0))
            graph.recognises("flexion")
            assert "extension" not in graph.gestures.texts
        graph.recognises("extension")
        said = {"stream_found": 3, "stream_lost": 2, "wrong_rate": 2}
        said |= {"no_labels": 1, "duplicate_name": 1} | ({"absent": 1} if in_time else {})
        assert {code: graph.count(code) for code in said} == said
        for words in ("Waiting for an LSL", "ch1, ch2", "500 Hz", "no rate", "streams are called"):
            assert graph.run.stderr.count(words) == 1, words


def test_bad_samples_bad_stamps_silence_and_a_stall(graph, unique_name):
    with Band(unique_name, "fist") as band:
        graph.recognises("fist")

        band.fault = "nan"
        graph.lets_go()
        band.fault, band.gesture = None, "flexion"
        graph.recognises("flexion")

        # Too short for a loss. The graph must let go while it lasts, not when it is over.
        band.fault, start = "silent", time.monotonic()
        graph.lets_go()
        print(f"unknown after {time.monotonic() - start:.2f} s of silence")
        band.fault, band.gesture = None, "radial"
        graph.recognises("radial")
        assert (graph.count("stream_gap"), graph.count("stream_lost")) == (1, 0)

        band.fault = "silent"
        graph.marks("stream_lost")
        assert graph.gestures.texts[-1] == "unknown"
        band.fault = None
        graph.recognises("radial")

        launcher = psutil.Process(graph.run.process.pid)
        processes = [launcher, *launcher.children(recursive=True)]
        try:
            for process in processes:
                process.suspend()
            time.sleep(2)
            band.gesture, changed = "ulnar", pylsl.local_clock()
            time.sleep(1)
        finally:
            for process in processes:
                process.resume()
        graph.recognises("ulnar")
        assert not [row for row in graph.gestures.rows if changed - 1 < row[0] < changed]

        for fault, gesture in (("repeated", "extension"), ("backward", "fist")):
            band.fault, band.gesture = fault, gesture
            graph.recognises(gesture)

        said = {"nan": 1, "stalled": 1, "uneven_stamps": 1, "stream_lost": 1, "stream_found": 2}
        assert {code: graph.count(code) for code in said} == said
        for words in ("sends NaN", "Nothing read", "bunched", "is lost. Waiting"):
            assert graph.run.stderr.count(words) == 1, words
        stamps, names = map(np.array, zip(*graph.gestures.rows, strict=True))
    assert (np.diff(stamps) > 0).all()
    before_breaks = names[:-1][np.diff(stamps) > 0.4]
    assert len(before_breaks) >= 3
    assert set(before_breaks) == {"unknown"}
