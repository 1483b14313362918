"""Axes and measured targets over real LSL, read and sent through plain pylsl."""

import csv
import threading
import time
from contextlib import suppress

import numpy as np
import pylsl
import pytest
from lab import Band, Listener

import timeflux_emgorient as eo
from export.wearers import people
from simulated import trained
from support import run_graph, wait_for
from timeflux_emgorient.evaluation.data.readers import KANOGA_COMBINATIONS
from timeflux_emgorient.evaluation.protocols import Method, cued_calibration, mirrored
from timeflux_emgorient.evaluation.together import GRIP, on_axes
from timeflux_emgorient.io.lsl.clock import port_now
from timeflux_emgorient.nodes.lsl import SignalOutlet
from timeflux_emgorient.nodes.ports import set_signal

RATE, SPEED = 200, 4


def test_real_combinations_rolled_and_mirrored_give_the_axes_of_predict(
    data_root, tmp_path, unique_name
):
    (person,), method = people(data_root, "ss-stm-combined", slice(1)), Method()
    known = [it for it in on_axes(person.wearings[0], GRIP).trials if it.repetition < 3]
    model = eo.train(method.join(known, person, "train").recording, axes=GRIP)
    turned = mirrored(person.wearings[0].reordered(np.roll(np.arange(8), 3)))
    cues = [it for it in turned.trials if it.repetition == 3]
    calibration, _ = cued_calibration(model, cues, person, method)
    last = [it for it in turned.trials if it.repetition == 4 and it.gesture in KANOGA_COMBINATIONS]
    worn = eo.Recording(np.concatenate([it.samples for it in last]), RATE)
    expected = model.predict(worn, calibration, track=True)
    assert (len(last), calibration.reversed) == (14, True)
    assert (np.count_nonzero(expected["axes"], axis=1) > 1).mean() > 0.25
    model.save(tmp_path / "model")
    calibration.save(tmp_path / "today.json")

    files = {"MODEL": tmp_path / "model", "CALIBRATION": tmp_path / "today.json"}
    with run_graph("recognize", EMG_STREAM=unique_name, PREFIX=unique_name, **files) as graph:
        axes = Listener(f"{unique_name}-Axes")
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo(unique_name, "EMG", 8, RATE, "float32", "x"))
        graph.wait_for(lambda: "Receiving" in graph.stderr)
        stamps = pylsl.local_clock() + np.arange(len(worn.samples)) / RATE
        for at in range(0, len(stamps), 10):
            time.sleep(10 / RATE / SPEED)
            outlet.push_chunk(worn.samples[at : at + 10].tolist(), stamps[at : at + 10].tolist())
        ends = stamps[expected["sample"]]
        graph.wait_for(lambda: axes.rows and axes.rows[-1][0] > ends[-1] - 0.002)
        graph.wait_for(lambda: len(axes.samples) > len(ends) and not any(axes.samples[-1]))
        assert axes.inlet.info(30).get_channel_labels() == list(GRIP)
        times, values = np.array([at for at, _ in axes.rows]), np.array(axes.samples)
    windows = np.diff(times, prepend=0) > 0.01  # The others are the zeros of a stall.
    assert not values[~windows].any()
    np.testing.assert_allclose(times[windows], ends, rtol=0, atol=0.002)
    np.testing.assert_allclose(values[windows], expected["axes"], rtol=0, atol=1e-5)


def until_closed(listener):
    """Its last sample. liblsl drops what was not read when a stream closes."""
    last = listener.samples[-1]
    with suppress(RuntimeError):
        while sample := listener.inlet.pull_sample(30)[0]:
            last = sample
    return last


def test_a_graph_that_stops_sends_zeros_last(tmp_path, unique_name):
    trained().save(tmp_path / "model")
    variables = {"MODEL": tmp_path / "model", "CALIBRATE": "none", "AXES": "grip=fist"}
    variables |= {"EMG_STREAM": unique_name, "PREFIX": unique_name, "AXIS_OUTPUT": "position"}
    with run_graph("recognize", **variables) as graph, Band(unique_name, "fist"):
        axes = Listener(f"{unique_name}-Axes")
        graph.wait_for(lambda: axes.samples and axes.samples[-1] == [1])
        graph.process.terminate()
        assert until_closed(axes) == [0]


def test_a_stream_ends_with_zeros_before_it_gets_other_axes_or_none(unique_name):
    outlet = SignalOutlet(unique_name, "Axes")

    def declare(names):
        outlet.clear()
        outlet.i.meta = {"rate": 20, "labels": names}
        outlet.update()

    declare(["bend"])
    for names, then in ((["bend"], ["tilt"]), (["tilt"], [])):
        axes = Listener(unique_name)
        assert axes.inlet.info(30).get_channel_labels() == names
        set_signal(outlet.i, np.ones((1, 1)), np.array([port_now()]), names, {"idle": 0.0})
        outlet.update()
        wait_for(lambda axes=axes: axes.samples)
        (change := threading.Thread(target=declare, args=(then,))).start()
        assert until_closed(axes) == [0]
        change.join()
    assert not pylsl.resolve_byprop("name", unique_name, timeout=0.5)


def test_a_sensor_on_a_second_stream_is_recorded_beside_the_emg(tmp_path, unique_name):
    info = pylsl.StreamInfo(f"{unique_name}-Force", "Force", 2, 80, "double64", "sensor")
    info.set_channel_labels(["temperature", "Fz"])
    sensor, stop, start = pylsl.StreamOutlet(info), threading.Event(), pylsl.local_clock()

    def measure():  # A ramp of 10 a second, which comes 0.1 s late.
        count = 0
        while not stop.wait(max(0, start + count / 80 + 0.1 - pylsl.local_clock())):
            sensor.push_sample([21, count / 8], start + count / 80)
            count += 1

    variables = {"EMG_STREAM": unique_name, "PREFIX": unique_name, "FILE": tmp_path / "a.csv"}
    variables |= {"GESTURES": "fist", "REPETITIONS": 1, "HOLD": 1, "REST": 1, "LINGER": 0}
    variables |= {"TARGET_STREAM": info.name(), "TARGET_CHANNELS": "Fz", "TARGETS": "force"}
    (thread := threading.Thread(target=measure)).start()
    try:
        with Band(unique_name) as band, run_graph("record", **variables) as graph:
            assert graph.wait() == 0
            assert "--target force -o" in graph.stdout
    finally:
        stop.set()
        thread.join()
    with (tmp_path / "a.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))[:-100]
    stamp_of = {f"{sample[0]:.9g} {sample[1]:.9g}": stamp for stamp, sample in band.sent}
    stamps = np.array([stamp_of[f"{row['ch1']} {row['ch2']}"] for row in rows])
    assert len(rows) > RATE
    force = [float(row["target:force"]) for row in rows]
    assert force == pytest.approx(10 * (stamps - start), abs=0.05)
    recording = eo.read_recording(tmp_path / "a.csv", target="force")
    assert (recording.channels, list(recording.targets)) == (8, ["force"])
