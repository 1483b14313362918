"""Runs of the recognize graph, recorded and played again."""

import json
import time
from contextlib import contextmanager
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf
from lab import Listener

import timeflux_emgorient as eo
from simulated import save_csv, trained, wearing
from support import wait_for
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.io import xdf_writer
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.formats.xdf_file import load_streams
from timeflux_emgorient.io.lsl.clock import to_lsl_time
from timeflux_emgorient.io.lsl.link import LOG_TYPE
from timeflux_emgorient.io.xdf_writer import StreamHeader, XdfWriter
from timeflux_emgorient.nodes import runs
from timeflux_emgorient.session import run_recording
from timeflux_emgorient.session.reproducing import reproduce
from timeflux_emgorient.session.sequencer import Timings
from timeflux_emgorient.session.study.wearer_model import WornBand
from unplugged import SAMPLE, START, Session

pytestmark = pytest.mark.slow

THREE = ("fist", "flexion", "extension")


@contextmanager
def recorded(folder, prefix="Reproduced", model=None, **variables):
    (model or trained()).save(folder / "me.emgmodel")
    given = {"MODEL": folder / "me.emgmodel", "RECORD": folder / "run.xdf", "HOLD": 2}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "BATCH_SECONDS", 0.005)  # These runs are far faster than life.
        run = Session(given | variables | {"PREFIX": prefix}, angle=125)
        try:
            yield run
        finally:
            run.nodes["run"].terminate()
            run.nodes["recognizer"].terminate()
            run.nodes["recognizer"].join()


def use(run):
    for gesture in THREE:
        run.perform(gesture)


def calibrate_again(run):
    run.markers.clear()
    run.wear(0.1, commands=["calibrate"])
    run.until("calibrated")


def await_marker(run, label, command=None):
    run.markers.clear()
    run.tick(commands=[command] if command else [])
    wait_for(lambda: run.tick() or label in run.markers, 90, run.markers)


def assert_events(found, live):
    assert len(live) >= 6
    assert [event for _, event in found] == [event for _, event in live]
    stamps = [to_lsl_time(at) for at, _ in live]
    np.testing.assert_allclose([at for at, _ in found], stamps, rtol=0, atol=1e-6)


def write_log(path, rows):
    writer = XdfWriter(path)
    stamps, texts = zip(*rows, strict=True)
    writer.append(StreamHeader("Log", LOG_TYPE), texts, np.array(stamps))
    writer.close(stamps[-1])
    return path


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """Three calibrations, a stall, a gap and a loss."""
    folder = tmp_path_factory.mktemp("run")
    with recorded(folder, AXES="bend=flexion,extension") as run:
        run.until("calibrated")
        use(run)
        run.hold("fist")
        time.sleep(0.55)
        run.tick()
        run.hold("flexion")
        run.tick(run.arm.read(7))
        run.meta = {**run.meta, "segment": 1}
        run.tick(run.arm.read(13), news=["stream_gap"])
        run.hold("extension")
        calibrate_again(run)
        run.hold("fist")
        run.tick(news=["stream_lost"])
        run.meta = {**run.meta, "segment": 2}
        run.markers.clear()
        for gesture in trained().calibration_gestures:
            run.wear(1.5, commands=["cue/rest"])
            run.wear(2.2, commands=[f"cue/{gesture}"])
        assert "calibrated" in run.markers
        run.wear(2, commands=["cue/rest"])
        use(run)
    return folder / "run.xdf", run


def test_a_run_is_reproduced_through_faults_and_calibrations(eventful):
    path, run = eventful
    reasons = {event.data.get("reason") for _, event in run.events}
    assert reasons >= {"stalled", "stream_gap", "cues", "stream_lost"}
    result = reproduce(path)
    assert_events(result.events, run.events)
    assert result.whole
    assert [row[0] for _, row in result.axes] == [row["bend"] for row in run.axes]


def test_the_file_holds_the_streams_and_is_a_recording(eventful):
    path, run = eventful
    streams = {it["info"]["name"][0]: it for it in pyxdf.load_xdf(path)[0]}
    events, axes = streams["Reproduced-Events"], streams["Reproduced-Axes"]
    assert [text for (text,) in events["time_series"]] == [it.to_marker() for _, it in run.events]
    np.testing.assert_allclose(axes["time_series"][:, 0], [it["bend"] for it in run.axes], 1e-6)
    assert ["stream_lost" in it for (it,) in streams["Reproduced-Markers"]["time_series"]].count(1)
    recording = eo.read_recording(path)
    assert recording.samples.shape == (run.seen, 8)
    assert set(recording.labels) == {"", "rest", *trained().calibration_gestures}


def test_the_command_compares_and_takes_another_sensitivity(eventful, capsys):
    path, run = eventful
    assert main(["reproduce", str(path)]) == 0
    out, err = capsys.readouterr()
    assert f"All {len(run.events)} events are those of the live run." in err
    assert out.splitlines()[0] == "time,kind,gesture,confidence,seconds,reason"
    assert out.splitlines()[1].split(",")[1:3] == ["start", "fist"]
    assert main(["reproduce", str(path), "--sensitivity", "0", "--json"]) == 0
    cautious = json.loads(capsys.readouterr().out)
    assert cautious["same"] < cautious["recorded"] == len(run.events)


def test_another_model_is_calibrated_from_the_same_cues(eventful):
    path, run = eventful
    assert_events(reproduce(path, trained()).events, run.events)
    other = eo.train([wearing(250, True)]).keep(
        ["rest", *{*THREE, *trained().calibration_gestures}]
    )
    assert other.reference.position != trained().reference.position
    starts = [it.label for _, it in reproduce(path, other).events if "start" in it.label]
    assert starts == [label for label in run.labels if "start" in label]


def test_a_run_is_reproduced_through_enrolment_learning_and_undo(tmp_path):
    own = {"ENROL": tmp_path / "own.emgmodel", "KEEP": ",".join(THREE), "LEARN": "true"}
    with recorded(tmp_path, **own) as run:
        run.wear(0.1)
        run.wear(run.details["calibration_started"]["seconds"] + 1)
        await_marker(run, "calibrated")
        for command, answer in (("learn", "learnt"), ("undo", "undone")):
            use(run)
            use(run)
            await_marker(run, answer, command)
        use(run)
        run.nodes["recognizer"]._live.forget_use()
    for model in tmp_path.glob("*.emgmodel"):
        model.unlink()
    assert_events(reproduce(tmp_path / "run.xdf").events, run.events)


@pytest.mark.parametrize("kept", [True, False])
def test_a_late_recorder_learns_the_calibration_and_the_phase(
    tmp_path, unique_name, monkeypatch, kept
):
    monkeypatch.setattr(run_recording, "HISTORY_SECONDS", 300 if kept else 5)
    with recorded(tmp_path, unique_name, WAKE="radial") as run:
        run.until("calibrated")
        assert run.perform("radial") == ["wake"]
        run.tick(run.arm.read(3))
        listener = Listener(f"{unique_name}-Log")
        wait_for(lambda: run.tick() or listener.rows)
        before = 0 if kept else len(run.events)
        use(run)
        calibrate_again(run)
        use(run)
        run.wear(1)
        last = str(run.events[-1][0])
        wait_for(lambda: run.tick() or any(last in text for text in listener.texts))
        rows = list(listener.rows)
    result, live = reproduce(write_log(tmp_path / "late.xdf", rows)), run.events[before:]
    assert (result.whole, result.coinciding) == (kept, len(live))
    assert [it.label for _, it in result.events] == [it.label for _, it in live]
    stamps = [to_lsl_time(at) for at, _ in live]
    np.testing.assert_allclose([at for at, _ in result.events], stamps, rtol=0, atol=1e-6)
    if kept:
        assert_events(result.events, live)


def test_the_console_is_reproduced_through_other_models_and_settings(tmp_path):
    band, arm = WornBand(Timings(), track=True), SimulatedForearm(seed=2, angle=125)
    band.log, live, clock = [], [], count(START, 20 * SAMPLE)

    def perform(gestures):
        for gesture in (it for name in gestures for it in ("rest", name)):
            arm.follow(gesture)
            for _ in range(14):
                times = next(clock) + SAMPLE * np.arange(20)
                chunk = Chunk(arm.read(20), times, (), {"rate": 200, "segment": 0})
                for report in (band.take_last(), band.step(chunk, [])):
                    live.extend(report.control.events if report and report.control else ())

    band.use(trained(), calibration := trained().calibrate(wearing(125)))
    perform(THREE)
    band.control.adjust(0.1, "radial")
    perform(["radial", "fist"])
    band.use(trained().keep(["rest", *THREE]), calibration)
    perform(THREE[::-1])
    band.live.change_model(eo.train([wearing(125)]), as_trained=True)
    perform(THREE[1:])
    assert [it.data.get("reason") for _, it in live].count("model_changed") == 2
    assert {"sleep", "wake"} < {it.label for _, it in live}
    file = run_recording.RunFile(tmp_path, "Console")
    file.close(band.log)
    assert_events(reproduce(file.path).events, live)


def test_a_log_that_is_told_twice_cut_or_changed(eventful, tmp_path, capsys):
    path, run = eventful
    (log,) = (it for it in load_streams(path, print) if it.type == LOG_TYPE)
    rows = list(zip(log.stamps, log.values[:, 0], strict=True))
    half = len(rows) // 2
    assert_events(reproduce(write_log(tmp_path / "a.xdf", rows[:half] + rows)).events, run.events)

    cut = reproduce(write_log(tmp_path / "b.xdf", [*rows[:half], (1, "{"), *rows[half + 1 :]]))
    assert not cut.whole
    assert 0 < cut.same == len(cut.events) < len(cut.recorded)

    spoilt = [(stamp, text.replace('{"1":"UEs', '{"1":"')) for stamp, text in rows]
    with pytest.raises(eo.EmgOrientError, match="Give the model with --model"):
        reproduce(write_log(tmp_path / "d.xdf", spoilt))
    assert_events(reproduce(tmp_path / "d.xdf", trained()).events, run.events)

    changed = [(stamp, text.replace("start/fist", "start/open")) for stamp, text in rows]
    assert main(["reproduce", str(write_log(tmp_path / "c.xdf", changed))]) == 1
    assert "are the same" in capsys.readouterr().err


def test_other_files_are_refused_with_the_remedy(tmp_path):
    with pytest.raises(eo.EmgOrientError, match=r"not an XDF file.*predict --events"):
        reproduce(save_csv(wearing(), tmp_path / "arm.csv"))
    XdfWriter(tmp_path / "empty.xdf").close(0)
    with pytest.raises(eo.EmgOrientError, match="tick EmgOrient-Log"):
        reproduce(tmp_path / "empty.xdf")


def test_no_run_is_overwritten(tmp_path, unique_name):
    for _ in range(2):
        runs.RunRecorder(unique_name, tmp_path).terminate()
    first, _second = tmp_path.glob("run-*.xdf")
    content = first.read_bytes()
    with pytest.raises(eo.EmgOrientError, match="will not be overwritten"):
        runs.RunRecorder(unique_name, first)
    assert first.read_bytes() == content
    with pytest.raises(eo.EmgOrientError, match=r"ends in \.xdf"):
        runs.RunRecorder(unique_name, tmp_path / "run.csv")


def test_a_failed_write_is_said_once_and_control_goes_on(tmp_path, monkeypatch, caplog):
    def fail(_):
        raise OSError(28, "No space left on device")

    with recorded(tmp_path) as run:
        monkeypatch.setattr(xdf_writer, "os", SimpleNamespace(fsync=fail))
        run.until("calibrated")
        wait_for(lambda: run.tick() or "No space" in caplog.text)
        assert run.perform("fist") == ["start/fist", "end/fist"]
    assert caplog.text.count("No space") == 1
