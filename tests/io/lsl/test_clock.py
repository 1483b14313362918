"""Stamps stay on the LSL clock when the wall clock is set."""

import time

import numpy as np
import pylsl
import pytest
from timeflux.core.io import Port

from timeflux_emgorient.devices.myo.driver import Packets
from timeflux_emgorient.devices.pacing import Pacer
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.lsl.clock import lsl_now, port_now, to_lsl_time
from timeflux_emgorient.nodes.ports import set_events, times_of


def paced():
    pacer = Pacer(200)
    return pacer.stamp(pacer.due())


def of_a_myo():
    return Packets(lambda _: np.zeros((2, 8)), (), 200, 4).read(0, b"", lsl_now()).times


def of_an_event():
    set_events(port := Port(), [Event("calibrated")])
    return times_of(port)


@pytest.mark.parametrize("stamp", [paced, of_a_myo, of_an_event])
@pytest.mark.parametrize("step", [-3600, 5])
def test_a_step_of_the_wall_clock_moves_no_stamp(monkeypatch, stamp, step):
    port_now()
    wall = time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: wall() + step * 10**9)
    monkeypatch.setattr(time, "time", lambda: wall() / 1e9 + step)
    before, stamps, after = pylsl.local_clock(), to_lsl_time(stamp()), pylsl.local_clock()
    assert before - 1e-6 <= stamps[-1] <= after + 1e-6
