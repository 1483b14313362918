"""The band, software ATC and posture graphs, seen through plain pylsl."""

import json
import time

import numpy as np
import pylsl
import pytest

import timeflux_emgorient as eo
from simulated import save_csv
from support import run_graph, wait_for
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.dsp.atc import to_atc
from timeflux_emgorient.imu.fusion import ACCELERATION, ROTATION_RATE
from timeflux_emgorient.io.lsl.outlets import SignalSender
from timeflux_emgorient.nodes.bands import Armband
from timeflux_emgorient.orientation.ring import angle_between


def listen(run, name):
    found = run.wait_for(lambda: pylsl.resolve_byprop("name", name, 1, 0.5))
    inlet = pylsl.StreamInlet(found[0], recover=False)
    inlet.open_stream(30)
    return inlet


def texts(inlet):
    return [sample[0] for sample in inlet.pull_chunk()[0]]


def test_atc_counts_are_calibrated_and_recognised(tmp_path, unique_name):
    eo.train(to_atc(simulate(channels=7, rate=1000))).save(tmp_path / "model")
    band, arm = f"{unique_name}-Band", f"{unique_name}-Arm"
    # The test relays the cues, so that it can give its own afterwards.
    cues = pylsl.StreamOutlet(pylsl.StreamInfo(f"{arm}-Markers", "Markers", 1, 0, "string", arm))
    variables = {"MODEL": tmp_path / "model", "EMG_STREAM": band, "PREFIX": unique_name}
    with run_graph("recognize", CALIBRATE="manual", HOLD=2, **variables) as graph:
        worn = {"SIMULATE": "true", "ANGLE": 125, "REVERSED": "true"}
        with run_graph("atc", STREAM=band, PREFIX=arm, **worn) as source:
            markers = listen(graph, f"{unique_name}-Markers")
            gestures = listen(graph, f"{unique_name}-Gestures")
            name = f"{unique_name}-Commands"
            commands = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))
            source.wait_for(lambda: cues.have_consumers() and commands.have_consumers())
            graph.wait_for(lambda: "Receiving" in graph.stderr)
            commands.push_sample(["calibrate"])

            def relay():
                for marker in texts(markers):
                    cues.push_sample([marker])
                    assert not marker.startswith("calibration_failed"), marker
                    if marker.startswith("calibrated "):
                        return json.loads(marker.partition(" ")[2])

            found = graph.wait_for(relay)
            assert found["reversed"]
            assert angle_between(found["angle"], 125) < 15
            for gesture in ("fist", "flexion", "extension", "radial", "ulnar", "rest"):
                cues.push_sample([f"cue/{gesture}"])
                seen, held = [], [gesture] * 4
                graph.wait_for(lambda s=seen, h=held: s.extend(texts(gestures)) or s[-4:] == h, 15)


def test_the_3dc_describes_itself_and_feeds_software_atc(unique_name):
    raw, counted = f"{unique_name}-Raw", f"{unique_name}-Counts"
    with (
        run_graph("3dc", SIMULATE="true", STREAM=raw, PREFIX=unique_name) as band,
        run_graph("software-atc", EMG_STREAM=raw, STREAM=counted, REST=0.5) as counter,
    ):
        info, inlet = listen(band, raw).info(30), listen(counter, counted)
        assert len(inlet.pull_sample(30)[0]) == 10
        assert inlet.info(30).nominal_srate() == pytest.approx(1 / 0.13)
        assert inlet.info(30).get_channel_units() == ["crossings"] * 10
    assert (info.type(), info.channel_count(), info.nominal_srate()) == ("EMG", 10, 1000)
    for part in ("<angle>324<", "<model>3DC<", "<source>simulator<", "<label>ch10<"):
        assert part in info.as_xml()


def test_a_bridge_is_passed_on_only_if_it_fits(unique_name):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(unique_name, "EMG", 8, 1 / 0.13, "int8", "x"))
    fits, other = (
        Armband("atc", bridge=unique_name, keep="2,3,4,5,6,7,8"),
        Armband("3dc", bridge=unique_name),
    )
    rows, warnings = [], []

    def tick():
        outlet.push_sample(list(range(8)))
        time.sleep(0.11)
        for node in (fits, other):
            node.clear()
            node.update()
        assert not other.o.ready()
        rows.extend(fits.o.data.values.tolist() if fits.o.ready() else [])
        warnings.extend(other.o_events.data["data"] if other.o_events.ready() else [])
        return rows and "other_band" in "".join(warnings)

    try:
        wait_for(tick)
    finally:
        fits.terminate()
        other.terminate()
    assert rows[0] == [1, 2, 3, 4, 5, 6, 7]


def test_a_recording_must_fit_the_profile(tmp_path):
    counts = to_atc(simulate(["rest", "fist"], 1, channels=7, rate=1000))
    path = str(save_csv(counts, tmp_path / "counts.csv"))
    node = Armband("atc", path=path)
    node.update()
    assert node.o.data.values[0].tolist() == counts.samples[0].tolist()
    with pytest.raises(eo.EmgOrientError, match="has 10 at 1000 Hz"):
        Armband("3dc", path=path)
    with pytest.raises(eo.EmgOrientError, match="exactly one source"):
        Armband("atc", path=path, simulate=True)


def test_the_posture_graph_keeps_the_hand_upright(unique_name):
    imu, name = SignalSender(unique_name, "IMU"), f"{unique_name}-Markers"
    imu.declare(ACCELERATION + ROTATION_RATE, 50.0, "arbitrary")
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))

    def send():
        imu.push(np.array([[0, 1, 0, 0, 0, 0]], np.float32), np.array([time.time_ns()]))

    with run_graph("posture", IMU_STREAM=unique_name, PREFIX=unique_name, FUSE="true") as run:
        resolver = pylsl.ContinuousResolver("name", f"{unique_name}-Posture")
        inlet = pylsl.StreamInlet(run.wait_for(lambda: send() or resolver.results())[0])
        run.wait_for(lambda: send() or markers.have_consumers())

        def reaches(wanted):
            send()
            return any(abs(np.dot(row, wanted)) > 0.999 for row in inlet.pull_chunk()[0])

        run.wait_for(lambda: reaches([0.5**0.5, 0.5**0.5, 0, 0]))
        markers.push_sample(['calibrated {"angle": 90, "reversed": false}'])
        run.wait_for(lambda: reaches([1, 0, 0, 0]))
