"""The recognize graph with no cues: free calibration, tracking, an electrode fault and hum."""

import json

import numpy as np
import pylsl

from simulated import trained
from support import run_graph
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.orientation.ring import angle_between

GESTURES = ["fist", "extension", "flexion", "ulnar", "radial"]


def test_free_calibration_a_move_and_a_fault_are_announced(tmp_path, unique_name):
    trained().save(tmp_path / "model")
    arm = SimulatedForearm(angle=80, reversed=True, seed=7)
    outlet = pylsl.StreamOutlet(
        pylsl.StreamInfo(unique_name, "EMG", 8, 200, "float32", unique_name)
    )
    variables = {"EMG_STREAM": unique_name, "PREFIX": unique_name, "MODEL": tmp_path / "model"}
    with run_graph("recognize", CALIBRATE="free", TRACK="true", RATE=200, **variables) as run:
        found = run.wait_for(lambda: pylsl.resolve_byprop("name", f"{unique_name}-Markers", 1, 1))
        inlet = pylsl.StreamInlet(found[0])
        inlet.open_stream(30)
        run.wait_for(lambda: "Receiving" in run.stderr)
        clock = [pylsl.local_clock()]

        def play_until(label, gestures, gains=1, hum=0):
            """Ten times faster than life, with stamps to match."""
            for step in range(2000):
                arm.follow(gestures[step // 10 % len(gestures)])
                clock[0] += 0.2
                outlet.push_chunk((arm.read(40) * gains + hum).tolist(), clock[0])
                marker, _ = inlet.pull_sample(0.02)
                if marker and marker[0].startswith(f"{label} "):
                    return json.loads(marker[0].partition(" ")[2])
            raise AssertionError(f"No {label}.")

        assert play_until("calibration_waiting", ["rest"])["confidence"] == 0
        calibrated = play_until("calibrated", GESTURES)
        assert calibrated["reversed"]
        assert angle_between(calibrated["angle"], 80) < 10

        arm.wear(230, False)
        moved = play_until("orientation_changed", GESTURES)
        while moved["reversed"] or angle_between(moved["angle"], 230) > 10:
            moved = play_until("orientation_changed", GESTURES)

        fault = play_until("electrode_fault", GESTURES, [1, 1, 1, 0, 1, 1, 1, 1])
        assert fault == {"channel": 4, "fault": "dead"}

        hum = 100 * np.sin(2 * np.pi * 60 * np.arange(40) / 200)[:, None]
        assert play_until("hum_found", ["rest"], hum=hum) == {"hertz": 60, "removed": True}
        assert play_until("hum_gone", ["rest"]) == {"hertz": 60}
        run.wait_for(lambda: "60 Hz mains hum in the signal, and it is filtered" in run.stdout)
        assert run.stop() == 0
