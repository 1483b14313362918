"""Whole graphs in their own processes, seen from outside through plain pylsl."""

import json
import re
import sys
from pathlib import Path

import numpy as np
from lab import Listener

import timeflux_emgorient as eo
from simulated import save_csv, trained, wearing
from support import EMGORIENT, run_graph, running
from timeflux_emgorient.cli.graph_files import find_graph
from timeflux_emgorient.evaluation.data.readers import read_senic
from timeflux_emgorient.orientation.ring import angle_between

PERSON, POSITION = "h14", 3


def train_on_position_0(folder, path):
    samples, labels = [], []
    for file in sorted(folder.glob("emg_p0_r*.csv")):
        trial = np.loadtxt(file, delimiter=",")
        samples += [trial[:300], trial[600:1200]]
        labels += ["rest"] * 300 + [file.stem.split("_", 3)[3]] * 600
    eo.train(eo.Recording(np.concatenate(samples), 200, labels)).save(path)
    return path


def test_a_real_turned_wearing_is_calibrated_and_recognised(data_root, tmp_path, unique_name):
    person = data_root / "senic" / PERSON
    true_angle = read_senic(person).wearings[POSITION].angle
    model = train_on_position_0(person / "0", tmp_path / "me.emgmodel")
    wearer = [sys.executable, Path(__file__).with_name("senic_wearer.py"), person / "0", POSITION]
    variables = {"MODEL": model, "PREFIX": unique_name, "EMG_STREAM": f"{unique_name}-Band"}
    with run_graph("recognize", **variables) as graph:
        markers, gestures = Listener(f"{unique_name}-Markers"), Listener(f"{unique_name}-Gestures")
        with running([*wearer, unique_name]) as arm:
            calibrated, found = arm.wait_for(lambda: markers.first("calibrated"))
            started, _ = markers.first("calibration_started")
            arm.wait_for(lambda: arm.stdout.endswith("\n"))
            holds = json.loads(arm.stdout)
            graph.wait_for(lambda: gestures.rows and gestures.rows[-1][0] > holds[-1][2])
        graph.wait_for(lambda: markers.first("stream_lost"))
        graph.wait_for(lambda: gestures.rows[-1][1] == "unknown")
        stamps, names = map(np.array, zip(*gestures.rows, strict=True))
        assert graph.stop() == 0

    # The first half second of a hold still has the previous one in its windows and votes.
    right = [names[(stamps > start + 0.5) & (stamps <= stop)] == it for it, start, stop in holds]
    accuracy, seconds = np.concatenate(right).mean(), calibrated - started
    print(
        f"SeNic {PERSON}, position {POSITION}: true angle {true_angle:.1f}, found {found}, "
        f"calibrated in {seconds:.1f} s, {len(names)} gestures received, {accuracy:.1%} right of "
        f"{sum(map(len, right))} scored, {sum(x.mean() > 0.5 for x in right)} of {len(holds)} holds"
    )
    assert angle_between(true_angle, 0) > 45
    assert angle_between(found["angle"], true_angle) < 15
    assert not found["reversed"]
    assert 9.9 < seconds < 13
    assert stamps[0] > calibrated - 1
    assert all(len(x) >= 28 for x in right)
    assert accuracy >= 0.8


def test_the_demo_ends_by_itself_and_shows_what_correction_does(tmp_path):
    with running([*EMGORIENT, "demo"], cwd=tmp_path) as demo:
        assert demo.wait(120) == 0
        out = demo.stdout
    assert "SIMULATED" in out
    assert "hold for 3.5 s" in out
    true, found = map(int, re.findall(r"orientation: +turned (\d+) degrees, reversed", out))
    without, corrected = map(int, re.findall(r"correction: +(\d+)%", out))
    assert angle_between(true, found) < 10
    assert without < 60 < 90 < corrected
    _, _, events = out.partition("Events received over LSL")
    for gesture in ("fist", "flexion", "extension"):
        row = rf"{gesture}, [\d.]+ s +start/{gesture}, end/{gesture} after [\d.]+ s +[01]\.\d\d\n"
        assert re.search(row, events)
    assert re.search(r"pinch, 1 s \(never trained\) +none\n", events)


def test_plain_timeflux_calibrates_a_replayed_wearer(tmp_path, unique_name):
    trained().save(tmp_path / "me.emgmodel")
    file, band = save_csv(wearing(125, True), tmp_path / "turned.csv"), f"{unique_name}-Band"
    variables = {"MODEL": "me.emgmodel", "PREFIX": unique_name, "EMG_STREAM": band, "HOLD": "2"}
    timeflux = [sys.executable, "-m", "timeflux", find_graph("recognize")]
    with running(timeflux, variables, tmp_path):
        markers = Listener(f"{unique_name}-Markers")
        with run_graph("replay", FILE=file, STREAM=band, PREFIX=unique_name, FOLLOW_CUES=1) as arm:
            _, found = arm.wait_for(lambda: markers.first("calibrated"))
    assert found["reversed"]
    assert angle_between(found["angle"], 125) < 10
