"""An emulated dongle, and Myo nodes ticked by hand."""

import sys

import pytest
from myo_emulator import Dongle

from ticked import Ticked
from timeflux_emgorient.nodes.myo import Myo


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
        return Ticked(made[-1])

    yield make
    for node in made:
        node.terminate()
