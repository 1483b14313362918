"""The lab's band on an arm that follows a graph's cues."""

import threading

import lab
import pylsl


class Band(lab.Band):
    """``<prefix>-Band``, with unlabelled channels. ``markers`` holds all that the graph said."""

    def __init__(self, prefix, convert=None, channels=8, rate=lab.RATE, **wearing):
        signal = {"rate": rate, "labels": False, "channels": channels, "convert": convert}
        super().__init__(f"{prefix}-Band", **signal, **wearing)
        self.obedient, self.listening, self.markers = True, False, []
        self._prefix = prefix
        self._threads.append(threading.Thread(target=self._listen, daemon=True))

    def heard(self, label):
        return [marker for marker in self.markers if marker.partition(" ")[0] == label]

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
