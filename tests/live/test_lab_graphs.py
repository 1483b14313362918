"""The correct, record and example graphs, seen from outside."""

import json
import shlex
import socket

import joblib
import numpy as np
import pylsl
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from pythonosc.osc_message import OscMessage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import timeflux_emgorient as eo
from band import Band
from simulated import accuracy, save_csv, wearing
from support import run_graph
from timeflux_emgorient.cli import main as command_line
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.transformers import WindowFeatures

QUICK = {"HOLD": 1.6, "REST": 0.6}


def two_features(samples):
    """MAV and waveform length of each 10 samples, channel by channel."""
    blocks = samples[: len(samples) // 10 * 10].reshape(-1, 10, 8)
    features = np.abs(blocks).mean(axis=1), np.abs(np.diff(blocks, axis=1)).sum(axis=1)
    return np.stack(features, axis=2).reshape(-1, 16)


def corrected_beside_sent(run, band, prefix, count):
    found = run.wait_for(lambda: pylsl.resolve_byprop("name", f"{prefix}-Corrected", timeout=0.3))
    inlet, rows = pylsl.StreamInlet(found[0]), []
    inlet.open_stream(30)

    def enough():
        rows.extend(zip(*inlet.pull_chunk(), strict=True))
        return len(rows) > count

    run.wait_for(enough)
    sent_stamps, sent = map(np.array, zip(*band.sent, strict=True))
    values, stamps = map(np.array, zip(*rows, strict=True))
    first = np.abs(sent_stamps - stamps[0]).argmin()
    np.testing.assert_allclose(stamps, sent_stamps[first : first + len(stamps)], rtol=0, atol=1e-3)
    return inlet.info(), values, sent[first : first + len(stamps)]


def test_correct_republishes_raw_emg_and_reloads_its_calibration(tmp_path, unique_name):
    reference, saved = save_csv(simulate(), tmp_path / "straight.csv"), tmp_path / "today.json"
    with Band(unique_name, angle=90, reversed=True) as band:
        common = {"PREFIX": unique_name, "EMG_STREAM": band.name, "REFERENCE": reference}
        for options in ({"SAVE_CALIBRATION": saved, **QUICK}, {"CALIBRATION": saved}):
            with run_graph("correct", **common, **options) as run:
                info, values, sent = corrected_beside_sent(run, band, unique_name, 200)
                assert run.stop() == 0
                assert ("Follow the cues" in run.stdout) == ("SAVE_CALIBRATION" in options)
            assert (info.channel_count(), info.nominal_srate()) == (8, 200)
            for channel in range(8):
                assert np.corrcoef(values[:, channel], sent[:, (2 - channel) % 8])[0, 1] > 0.98


def test_correct_republishes_several_features_per_channel(tmp_path, unique_name):
    raw = simulate()
    features = eo.Recording(two_features(raw.samples), 20, raw.labels[::10])
    variables = {"MODEL": save_csv(features, tmp_path / "straight.csv"), "RING": 8, **QUICK}
    with (
        Band(unique_name, two_features, 16, 20, angle=135) as band,
        run_graph(
            "correct", PREFIX=unique_name, EMG_STREAM=band.name, ORDER="by_channel", **variables
        ) as run,
    ):
        _, values, sent = corrected_beside_sent(run, band, unique_name, 20)
    np.testing.assert_allclose(values, np.roll(sent, 6, axis=1), rtol=0.35)


def test_record_writes_a_file_to_train_on(tmp_path, unique_name, monkeypatch):
    plan = {"GESTURES": "fist, extension", "REPETITIONS": 2, "HOLD": 1.6, "REST": 1.3}
    plan |= {"BACKGROUND": 2, "LINGER": 0.5}
    with (
        Band(unique_name) as band,
        run_graph(
            "record", PREFIX=unique_name, EMG_STREAM=band.name, FILE=tmp_path / "me.csv", **plan
        ) as run,
    ):
        assert run.wait() == 0
        assert "repetition 2 of 2" in run.stdout
        assert "2 s of everyday activity" in run.stdout
        program, *arguments = shlex.split(run.stdout.splitlines()[-1])
    assert (program, "--background" in arguments) == ("emgorient", True)
    monkeypatch.setattr(command_line, "show_messages", lambda debug: None)
    assert command_line.main(arguments) == 0
    model = eo.load_model(tmp_path / "me.emgmodel")
    assert model.gestures == ["extension", "fist", "rest"]
    assert accuracy(model.predict(test := simulate(model.gestures, seed=5)), test) > 0.9


def test_a_killed_recorder_loses_under_a_second_of_another_programs_cues(tmp_path, unique_name):
    name, path = f"{unique_name}-Commands", tmp_path / "me.csv"
    commands = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))
    with (
        Band(unique_name) as band,
        run_graph(
            "record", PREFIX=unique_name, EMG_STREAM=band.name, FILE=path, CUES="external"
        ) as run,
    ):
        run.wait_for(lambda: path.exists() and commands.have_consumers())
        commands.push_sample(["cue/wave"])
        run.wait_for(lambda: path.read_text().count("wave") > 100)
        run.kill()
        sent = np.array([row for _, row in band.sent])
    recording = eo.read_recording(path)
    assert set(recording.labels) == {"", "wave"}
    assert len(sent) - np.abs(sent - recording.samples[-1]).sum(axis=1).argmin() < 200


def test_the_example_sends_a_stock_pipelines_decisions_over_osc(tmp_path, unique_name):
    pytest.importorskip("timeflux_dsp", reason="The example needs timeflux-dsp.")
    straight = wearing()
    windows = sliding_window_view(straight.samples, 50, axis=0)[::10].transpose(0, 2, 1)
    labels = straight.labels[49::10].astype(str)
    pipeline = make_pipeline(WindowFeatures(), LinearDiscriminantAnalysis("lsqr", 0.8))
    joblib.dump(pipeline.fit(windows[labels != ""], labels[labels != ""]), tmp_path / "mine.joblib")
    eo.Calibration(160, reversed=True).save(tmp_path / "today.json")
    files = {"PIPELINE": tmp_path / "mine.joblib", "CALIBRATION": tmp_path / "today.json"}
    with (
        socket.socket(type=socket.SOCK_DGRAM) as osc,
        Band(unique_name, angle=160, reversed=True) as band,
    ):
        osc.bind(("127.0.0.1", 0))
        osc.settimeout(60)
        band.arm.follow("extension")
        with run_graph("example-osc", EMG_STREAM=band.name, OSC_PORT=osc.getsockname()[1], **files):
            messages = [OscMessage(osc.recv(1024)) for _ in range(20)]
    assert {message.address for message in messages} == {"/gesture"}
    assert [json.loads(message.params[1])["result"] for message in messages[10:]] == [
        "extension"
    ] * 10
