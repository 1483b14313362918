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


def marker_outlet(name):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))


class Band:
    """A simulated arm on an outlet, in real time, for the length of a ``with`` block.

    ``rate`` is only what it states. ``convert`` changes each 50 ms of the arm's 8 channels into
    rows of ``channels``. ``fault`` names what it is doing wrong. ``sent`` holds every stamp and
    sample.
    """

    def __init__(
        self,
        name,
        gesture=None,
        source_id="band",
        rate=RATE,
        kind="float32",
        labels=True,
        channels=8,
        convert=None,
        **wearing,
    ):
        self._info = pylsl.StreamInfo(name, "EMG", channels, rate, kind, f"{name}-{source_id}")
        if labels:
            self._info.set_channel_labels([f"EMG{k}" for k in range(channels)])
        self.name, self.arm = name, SimulatedForearm(seed=3, **wearing)
        self.gesture, self.fault, self.sent = gesture, None, []
        self._kind, self._convert = kind, convert or (lambda samples: samples)
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=self._play, daemon=True)]

    def __enter__(self):
        self._outlet = pylsl.StreamOutlet(self._info)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        for thread in self._threads:
            thread.join()
        self._outlet = None

    @property
    def stamps(self):
        return [stamp for stamp, _ in self.sent]

    def _play(self):
        clock, span = pylsl.local_clock(), CHUNK / RATE
        while not self._stop.wait(max(0, clock + span - pylsl.local_clock())):
            if self.gesture:
                self.arm.follow(self.gesture)
            samples = self._convert(self.arm.read(CHUNK))
            clock, fault = clock + span, self.fault
            stamps = clock - np.arange(len(samples))[::-1] * span / len(samples)
            if self._kind == "int8":
                samples = np.clip(samples / 3, -128, 127).round()
            if fault == "nan":
                samples[:] = np.nan
            elif fault == "repeated":
                stamps[:] = clock
            elif fault == "backward":
                stamps = stamps[::-1]
            if fault != "silent":
                samples = np.ascontiguousarray(samples, self._kind)
                self._outlet.push_chunk(samples, stamps.tolist())
                self.sent += zip(stamps.tolist(), samples, strict=True)


class Listener:
    """Everything that a stream has sent since this connected."""

    def __init__(self, name):
        # Short searches: a long one can take every port on which an outlet could be found.
        found = wait_for(lambda: pylsl.resolve_byprop("name", name, timeout=0.5), 60, name)
        self.inlet = pylsl.StreamInlet(found[0], recover=False)
        self.inlet.open_stream(30)
        self._rows, self._samples = [], []

    @property
    def rows(self):
        """The stamp and the first value of every sample."""
        self._pull()
        return self._rows

    @property
    def samples(self):
        self._pull()
        return self._samples

    @property
    def texts(self):
        return [text for _, text in self.rows]

    def first(self, label):
        """The stamp and the details of the first such marker, if there is one yet."""
        for stamp, text in self.rows:
            if text.partition(" ")[0] == label:
                return stamp, json.loads(text.partition(" ")[2] or "{}")
        return None

    def _pull(self):
        samples, stamps = self.inlet.pull_chunk()
        self._samples += samples
        self._rows += [(stamp, sample[0]) for stamp, sample in zip(stamps, samples, strict=True)]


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
