"""From EMG on LSL to a window's keys and cursor, and to OSC."""

import json
import socket
from contextlib import suppress

import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from band import Band
from screen import own_screen
from simulated import trained
from support import run_graph, wait_for
from timeflux_emgorient.nodes.actions import ControlInlet


@pytest.fixture
def variables(tmp_path, unique_name):
    trained().save(tmp_path / "me.emgmodel")
    stream = f"{unique_name}-Band"
    return {"MODEL": tmp_path / "me.emgmodel", "PREFIX": unique_name, "EMG_STREAM": stream}


def rest_for(band, seconds):
    band.arm.follow("rest")
    count = len(band.sent) + 200 * seconds
    wait_for(lambda: len(band.sent) > count)


def test_a_turned_band_works_the_keys_and_the_cursor(variables, unique_name):
    actions = "flexion=left, extension=move right, fist=hold space"
    with (
        own_screen() as window,
        run_graph("control", ACTIONS=actions, HOLD=1.6, REST=0.6, **variables) as graph,
    ):
        with Band(unique_name, angle=160, reversed=True) as band:
            graph.wait_for(lambda: band.heard("calibrated"))
            rest_for(band, 2)
            assert (window.received(), window.cursor()) == ([], (0, 0))
            for gesture, done in (
                ("flexion", lambda: window.received()),
                ("extension", lambda: window.cursor()[0] > 200),
                ("fist", lambda: "+space" in window.received()),
            ):
                band.arm.follow(gesture)
                graph.wait_for(done)
                rest_for(band, 1.5)
            graph.wait_for(lambda: not window.anything_down())
            assert window.received() == ["+Left", "-Left", "+space", "-space"]
            band.arm.follow("fist")
            graph.wait_for(window.anything_down)
            assert graph.stop() == 0
        assert window.received()[4:] == ["+space", "-space"]
        assert window.cursor()[1] == 0


def test_axes_move_the_cursor_diagonally(variables, unique_name):
    variables |= {"AXES": "bend=flexion,extension; tilt=ulnar,radial", "CALIBRATE": "none"}
    with (
        own_screen() as window,
        run_graph("control", ACTIONS="bend=move right, tilt=move up", **variables) as graph,
        Band(unique_name) as band,
    ):
        graph.wait_for(lambda: "Receiving" in graph.stderr)
        rest_for(band, 1.5)
        assert window.cursor() == (0, 0)
        band.arm.follow("flexion+radial")
        graph.wait_for(lambda: max(window.cursor()) < -100)
        rest_for(band, 1)
        stopped = window.cursor()
        rest_for(band, 0.5)
        assert window.cursor() == stopped


def test_shaped_axes_go_over_osc_and_end_with_zeros(variables, unique_name):
    rows = []

    def receive():
        with suppress(BlockingIOError):
            while message := OscMessage(osc.recv(1024)):
                rows.extend([message.params] * (message.address == "/axes"))
        return rows

    variables |= {"AXES": "bend=flexion,extension;grip=,fist", "AXIS_GAIN": "grip=-10"}
    with socket.socket(type=socket.SOCK_DGRAM) as osc, Band(unique_name) as band:
        osc.bind(("127.0.0.1", 0))
        osc.setblocking(False)
        port = osc.getsockname()[1]
        with run_graph("osc", OSC_PORT=port, CALIBRATE="none", **variables) as graph:
            graph.wait_for(lambda: len(receive()) > 20)
            band.arm.follow("fist")
            graph.wait_for(lambda: receive()[-1][1] < -3)
            assert graph.stop() == 0
        assert receive()[-1] == [0, 0]


def test_a_misspelt_key_stops_the_graph_with_the_choices(variables):
    with own_screen(), run_graph("control", ACTIONS="fist=spcae", **variables) as graph:
        assert graph.wait() == 1
        assert "Unknown key 'spcae'. Did you mean 'space'? Choices: alt," in graph.stderr


def test_the_streams_of_another_computer_are_not_taken(unique_name, monkeypatch):
    events = pylsl.StreamOutlet(pylsl.StreamInfo(f"{unique_name}-Events", "", 1, 0, "string", "e"))
    control = pylsl.StreamOutlet(pylsl.StreamInfo(f"{unique_name}-Control", "", 2, 20, 1, "c"))
    here, asked = socket.gethostname(), []
    monkeypatch.setattr(socket, "gethostname", lambda: asked.append(1) or "elsewhere")
    node = ControlInlet(unique_name)
    try:
        wait_for(lambda: len(asked) > 10)
        assert not events.have_consumers()
        assert not control.have_consumers()
        monkeypatch.setattr(socket, "gethostname", lambda: here)
        wait_for(lambda: events.have_consumers() and control.have_consumers())
    finally:
        node.terminate()


def test_the_example_sends_events_and_strengths_over_osc(variables, unique_name):
    got = {"/event": [], "/strength": []}

    def receive(address):
        with suppress(BlockingIOError):
            while message := OscMessage(osc.recv(1024)):
                got[message.address].append(message.params)
        return got[address]

    with socket.socket(type=socket.SOCK_DGRAM) as osc, Band(unique_name) as band:
        osc.bind(("127.0.0.1", 0))
        osc.setblocking(False)
        port = osc.getsockname()[1]
        with run_graph("example-osc", OSC_PORT=port, CALIBRATE="none", **variables) as graph:
            graph.wait_for(lambda: len(receive("/strength")) > 20)
            band.arm.follow("fist")
            graph.wait_for(lambda: receive("/event") and max(got["/strength"][-1]) > 0.5)
            band.arm.follow("rest")
            graph.wait_for(lambda: len(receive("/event")) > 1)
    assert [label for label, _ in got["/event"]] == ["start/fist", "end/fist"]
    assert json.loads(got["/event"][0][1])["confidence"] > 0.5
    moved = [any(column) for column in zip(*got["/strength"], strict=True)]
    assert moved == [gesture == "fist" for gesture in trained().gestures]


def test_axes_return_to_0_when_their_recogniser_is_gone(unique_name):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(f"{unique_name}-Axes", "", 2, 20, 1, "a"))
    node, rows = ControlInlet(unique_name, axes="bend=flexion,extension; grip=fist"), []

    def last_row():
        if outlet is not None:
            outlet.push_sample([-0.5, 1])
        node.clear()
        node.update()
        rows.extend(node.o_axes.data.to_numpy().tolist() if node.o_axes.ready() else ())
        return rows[-1:]

    try:
        wait_for(lambda: last_row() == [[-0.5, 1]])
        outlet = None
        wait_for(lambda: last_row() == [[0, 0]])
    finally:
        node.terminate()
