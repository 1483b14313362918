"""A simulated band on a plain pylsl outlet, in a thread, following a graph's cues."""

import threading

import numpy as np
import pylsl

from timeflux_emgorient.devices.simulator import SimulatedForearm


class Band:
    """Use it in a ``with`` block. ``sent`` holds every stamp and sample."""

    def __init__(self, prefix, convert=None, channels=8, rate=200, **wearing):
        self.arm, self.name = SimulatedForearm(seed=3, **wearing), f"{prefix}-Band"
        self.obedient, self.listening, self.markers, self.sent = True, False, [], []
        self._prefix, self._convert, self._rate = prefix, convert or (lambda x: x), rate
        self._info = pylsl.StreamInfo(self.name, "EMG", channels, rate, "float32", self.name)
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=job) for job in (self._play, self._listen)]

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

    def heard(self, label):
        return [marker for marker in self.markers if marker.partition(" ")[0] == label]

    def _play(self):
        start, count = pylsl.local_clock(), 0
        while not self._stop.wait(0.02):
            while start + (count + 10) / 200 < pylsl.local_clock():
                rows = np.float32(self._convert(self.arm.read(10)))
                count += 10
                stamps = start + count / 200 - np.arange(len(rows))[::-1] / self._rate
                self._outlet.push_chunk(rows.tolist(), stamps.tolist())
                self.sent += zip(stamps, rows, strict=True)

    def _listen(self):
        inlet = None
        while not self._stop.is_set():
            if inlet is None:
                if found := pylsl.resolve_byprop("name", f"{self._prefix}-Markers", timeout=0.3):
                    inlet = pylsl.StreamInlet(found[0])
                    inlet.open_stream(30)
                    self.listening = True
            elif marker := inlet.pull_sample(0.1)[0]:
                self.markers.append(marker[0])
                if marker[0].startswith("cue/") and self.obedient:
                    self.arm.follow(marker[0][4:])
