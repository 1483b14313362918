"""An emulated dongle, and Myo nodes ticked by hand."""

import sys

import numpy as np
import pytest
from myo_emulator import Dongle

from support import wait_for
from timeflux_emgorient.nodes.myo import Myo
from timeflux_emgorient.nodes.ports import events_of


class Watched:
    """A node, and all that it has put out."""

    def __init__(self, node):
        self.node, self.emg, self.imu, self.metas, self._events = node, [], [], [], []

    def until(self, condition):
        def tick():
            self.node.clear()
            self.node.update()
            if self.node.o.ready():
                self.emg.append(self.node.o.data)
                self.metas.append(self.node.o.meta)
            if self.node.o_imu.ready():
                self.imu.append(self.node.o_imu.data)
            self._events += [event for _, event in events_of(self.node, "o_events")]
            return condition()

        return wait_for(tick)

    def more(self, samples):
        """Wait for more samples, and return all so far."""
        goal = sum(map(len, self.emg)) + samples
        self.until(lambda: sum(map(len, self.emg)) >= goal)
        return np.concatenate(self.emg)

    def events(self, label):
        return [event.data for event in self._events if event.label == label]


@pytest.fixture
def dongle(tmp_path):
    if sys.platform == "win32":
        pytest.skip("The emulator needs a pseudo-terminal.")
    made = []

    def make(*bands, **faults):
        made.append(Dongle(tmp_path / f"port{len(made)}", bands, **faults))
        return made[-1]

    yield make
    for one in made:
        one.unplug()


@pytest.fixture
def myo():
    made = []

    def make(dongle=None, **parameters):
        made.append(Myo(port=dongle and str(dongle.port), **parameters))
        return Watched(made[-1])

    yield make
    for node in made:
        node.terminate()
