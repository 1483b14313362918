"""Other people's programs in a lab, made of plain pylsl: a band and a listener.

As a program, `lab.py band NAME` plays a fist, and `lab.py listen NAME...` prints samples as JSON.
"""

import json
import sys
import threading
import time

import numpy as np
import pylsl

from support import wait_for
from timeflux_emgorient.devices.simulator import SimulatedForearm

RATE, CHUNK = 200, 10


class Band:
    """A simulated arm on an outlet, in real time. ``fault`` names what it is doing wrong."""

    def __init__(self, name, gesture, source_id="band", rate=RATE, kind="float32", labels=True):
        info = pylsl.StreamInfo(name, "EMG", 8, rate, kind, f"{name}-{source_id}")
        if labels:
            info.set_channel_labels([f"EMG{k}" for k in range(8)])
        self.gesture, self.fault, self.stamps = gesture, None, []
        self._kind, self._outlet = kind, pylsl.StreamOutlet(info)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._outlet = None

    def _play(self):
        arm, clock = SimulatedForearm(seed=3), pylsl.local_clock()
        while not self._stop.wait(max(0, clock + CHUNK / RATE - pylsl.local_clock())):
            arm.follow(self.gesture)
            samples, stamps = arm.read(CHUNK), clock + np.arange(1, CHUNK + 1) / RATE
            clock, fault = stamps[-1], self.fault
            if self._kind == "int8":
                samples = np.clip(samples / 3, -128, 127).round()
            if fault == "nan":
                samples[:] = np.nan
            elif fault == "repeated":
                stamps[:] = clock
            elif fault == "backward":
                stamps = stamps[::-1]
            if fault != "silent":
                self._outlet.push_chunk(samples.astype(self._kind), stamps.tolist())
                self.stamps += stamps.tolist()


class Listener:
    """Everything that a stream of strings has sent since this connected."""

    def __init__(self, name):
        found = wait_for(lambda: pylsl.resolve_byprop("name", name, timeout=0.5), 60, name)
        self._inlet = pylsl.StreamInlet(found[0], recover=False)
        self._inlet.open_stream(30)
        self._rows = []

    @property
    def rows(self):
        samples, stamps = self._inlet.pull_chunk()
        self._rows += [(stamp, sample[0]) for stamp, sample in zip(stamps, samples, strict=True)]
        return self._rows

    @property
    def texts(self):
        return [text for _, text in self.rows]


def codes(markers):
    """Each marker's label, or its code if it is a warning."""
    parts = (marker.partition(" ") for marker in markers)
    return [json.loads(x)["code"] if label == "stream_warning" else label for label, _, x in parts]


def _print_samples(names):
    listeners, printed = {name: Listener(name) for name in names}, dict.fromkeys(names, 0)
    print("listening", file=sys.stderr)
    while True:
        for name, listener in listeners.items():
            for row in listener.rows[printed[name] :]:
                print(json.dumps([name, *row]))
                printed[name] += 1
        time.sleep(0.02)


if __name__ == "__main__":
    if sys.argv[1] == "listen":
        _print_samples(sys.argv[2:])
    with Band(sys.argv[2], "fist"):
        threading.Event().wait()
