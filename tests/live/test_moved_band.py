"""A real arm's band is turned while the control graph presses keys."""

import json
from itertools import cycle, islice

import numpy as np

import timeflux_emgorient as eo
from band import Band
from screen import own_screen
from support import run_graph, wait_for
from timeflux_emgorient.devices.replay import ReplayWearer

CLASSES = {0: "rest", 2: "flexion", 4: "extension", 7: "fist", 8: "open"}
KEYS = {"flexion": "a", "extension": "b", "fist": "c", "open": "d"}


def recorded(data_root, session, cycles):
    folder = data_root / "3dc" / "Participant5" / session / "MyoArmband" / "EMG"
    files = [(f"Myo_EMG_gesture_{k}_{c}.txt", it) for k in cycles for c, it in CLASSES.items()]
    trials = [(np.loadtxt(folder / file, delimiter=","), name) for file, name in files]
    labels = np.concatenate([[name] * len(samples) for samples, name in trials])
    return eo.Recording(np.concatenate([samples for samples, _ in trials]), 200, labels)


def test_a_turn_presses_no_wrong_key_and_control_comes_back(data_root, tmp_path, unique_name):
    eo.train(recorded(data_root, "train", [0])).save(tmp_path / "me.emgmodel")
    actions = ", ".join(f"{name}={key}" for name, key in KEYS.items())
    variables = {"MODEL": tmp_path / "me.emgmodel", "PREFIX": unique_name, "ACTIONS": actions}
    band = Band(unique_name, lambda samples: np.roll(samples, band.roll, axis=1))
    band.roll, band.arm = 0, ReplayWearer(recorded(data_root, "test", range(4)))

    def is_pressed(gesture):
        before = len(window.received())
        for name, seconds in ((gesture, 1.5), ("rest", 1)):
            band.arm.follow(name)
            count = len(band.sent) + 200 * seconds
            wait_for(lambda count=count: len(band.sent) > count)
        pressed = [key for key in window.received()[before:] if key.startswith("+")]
        assert pressed in ([], [f"+{KEYS[gesture]}"])
        return bool(pressed)

    with (
        own_screen() as window,
        run_graph("control", EMG_STREAM=band.name, CALIBRATE="none", **variables) as graph,
        band,
    ):
        graph.wait_for(lambda: band.listening and "recognised: rest" in graph.stdout)
        is_pressed("fist")  # The keys may not have connected yet.
        assert is_pressed("flexion")
        assert band.heard("position_found")
        band.roll = 4  # Now flexion lies where extension did.
        for name in islice(cycle(KEYS), 8):
            is_pressed(name)
            if band.heard("misfit_found"):
                break
        assert all(is_pressed(name) for name in ("flexion", "extension", "fist"))
        (marker,) = band.heard("misfit_found")
        assert json.loads(marker.partition(" ")[2])["kind"] == "moved"
        assert graph.stdout.count("The band has moved") == 1
