"""The real libraries' synthetic and playback boards. No board that uses the network is opened."""

import numpy as np
import pytest
from lab import Listener, marker_outlet
from scipy.signal import resample_poly

import timeflux_emgorient as eo
from support import run_graph, wait_for
from ticked import Ticked
from timeflux_emgorient.devices.boards import find_board
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.lsl.clock import lsl_now
from timeflux_emgorient.nodes.boards import BrainFlow
from timeflux_emgorient.orientation.ring import angle_between

pytest.importorskip("brainflow", reason="Install the extra brainflow.")
pytest.importorskip("mindrove", reason="Install the extra mindrove.")

# From the libraries' descriptions: rows in all, the first of EMG, the counter's, the time's, Hz.
LAYOUTS = {
    "gforce-pro": (11, 1, 0, 9, 500),
    "cyton": (24, 1, 0, 22, 250),
    "cyton-daisy": (32, 1, 0, 30, 125),
    "mindrove": (39, 0, 26, 27, 500),
}


def written(path, name, samples, numbers, counters=None):
    """A file as the library's `write_file` gives it: a line for each sample, with tabs."""
    size, first, counter, stamp, rate = LAYOUTS[name]
    table = np.zeros((len(samples), size))
    table[:, first : first + samples.shape[1]] = samples
    table[:, counter] = numbers % 256 if counters is None else counters
    table[:, stamp] = 1.7e9 + numbers // 8 * 8 / rate  # Samples come in bunches.
    np.savetxt(path, table, "%.6f", "\t")
    return str(path)


@pytest.fixture
def board():
    nodes = []

    def start(*arguments, **settings):
        nodes.append(BrainFlow(*arguments, **settings))
        return Ticked(nodes[-1])

    yield start
    for node in nodes:
        node.terminate()


@pytest.mark.parametrize("name", ["gforce-pro", "GFORCE_PRO_BOARD", "gForcePro", "16", 16])
def test_a_board_is_found_in_any_spelling(name):
    found = find_board(name, "8-5")
    assert (found.number, found.rows, found.profile.unit) == (16, (8, 7, 6, 5), "counts")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"board": "cytn"}, "Did you mean 'cyton'"),
        ({"board": "streaming"}, "Unknown EMG board"),
        ({"board": None}, "BOARD="),
        ({"board": "ganglion", "channels": "1-8"}, "Unknown channel '5'"),
        ({"board": "cyton", "path": "absent.csv"}, "no file absent.csv"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(EmgOrientError, match=message):
        BrainFlow(**settings)


def test_a_missing_port_is_final_and_an_absent_one_is_waited_for(board, tmp_path):
    with pytest.raises(EmgOrientError, match="needs SERIAL_PORT"):
        board("cyton").idle(20)
    board("cyton", port=str(tmp_path / "ttyUSB0")).hear("not_connected")


@pytest.mark.parametrize("name", ["synthetic", "mindrove-synthetic"])
@pytest.mark.live
def test_the_synthetic_board_streams_on_the_lsl_clock_past_a_turn_of_its_counter(board, name):
    before, run = lsl_now(), board(name, "3,1")
    run.receive(300)
    assert list(run.frames[0]) == ["ch3", "ch1"]
    assert run.values.std(axis=0).min() > 0
    assert (run.metas[-1]["rate"], run.metas[-1]["lost"]) == (250, 0)
    assert np.diff(run.stamps, prepend=before - 0.1, append=lsl_now() + 0.11).min() > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "step", "wrap"), [("cyton", 1, 256), ("cyton-daisy", 2, 256), ("mindrove", 1, 2**32)]
)
def test_loss_is_counted_and_a_silent_board_is_opened_again(board, tmp_path, name, step, wrap):
    numbers = np.delete(np.arange(150), [20, 21, 22, 105, 106])
    samples = numbers[:, None] + 1000 * np.arange(8)
    path = written(tmp_path / "é.csv", name, samples, numbers, (150 + numbers) * step % wrap)
    run = board(name, "1-8", path=path)
    run.receive(len(numbers) + 1)
    np.testing.assert_array_equal(run.values[: len(numbers)], samples)
    assert run.metas[len(numbers) - 1]["lost"] == 5
    assert run.stamps[20] - run.stamps[19] > 3.9 / LAYOUTS[name][4]
    assert run.news == ["device_connected", "packets_lost", "device_lost", "device_connected"]
    assert run.metas[-1]["segment"] > run.metas[len(numbers) - 1]["segment"]


CLASSES = {"rest": 1, "flexion": 2, "extension": 3, "open": 7}


def held(folder, shown):
    """Trials of the ContractionIntensity set, at 500 Hz, about the middle of a 12-bit range."""
    parts = []
    for name, repetition, seconds in shown:
        trial = np.loadtxt(folder / f"S1_Medium_C{CLASSES[name]}_R{repetition}.csv", delimiter=",")
        parts.append(resample_poly(trial, 1, 2, padtype="mean")[: 500 * seconds])
    labels = np.repeat([name for name, *_ in shown], [len(part) for part in parts])
    return eo.Recording(2048 + 400 * np.concatenate(parts), 500, labels)


def test_a_turned_real_recording_is_calibrated_and_recognised(data_root, tmp_path, unique_name):
    folder, name = data_root / "intensity" / "S1", unique_name
    model = eo.train(held(folder, [(it, trial, 3) for trial in (1, 2) for it in CLASSES]))
    model.save(tmp_path / "me.emgmodel")
    cued, used = model.calibration_gestures, ["open", "flexion", "extension"]
    shown = [part for it in cued for part in [("rest", 3, 2), (it, 3, 3)]]
    shown += [("rest", 3, 2), *(part for it in used for part in [("rest", 4, 2), (it, 4, 2)])]
    worn = held(folder, [("rest", 4, 3), *shown])
    numbers, turned = np.arange(len(worn.samples)), np.roll(worn.samples, -3, axis=1)
    file = written(tmp_path / "turned.csv", "gforce-pro", turned, numbers)

    commands = marker_outlet(f"{name}-Commands")
    settings = {"MODEL": tmp_path / "me.emgmodel", "CALIBRATE": "manual", "PREFIX": name}
    with run_graph("recognize", EMG_STREAM=name, **settings) as graph:
        events, markers = Listener(f"{name}-Events"), Listener(f"{name}-Markers")
        wait_for(commands.have_consumers)
        with run_graph("brainflow", BOARD="gforce-pro", FILE=file, STREAM=name) as band:
            signal = Listener(name)
            band.wait_for(lambda: signal.samples)
            first = np.abs(turned - signal.samples[0]).sum(axis=1).argmin()
            for at, (gesture, *_) in zip(np.cumsum([3, 2, 3, 2, 3]), shown, strict=False):
                band.wait_for(lambda at=at: first + len(signal.samples) >= 500 * at)
                commands.push_sample([f"cue/{gesture}"])
            _, found = graph.wait_for(lambda: markers.first("calibrated"))
            graph.wait_for(lambda: events.first(f"start/{used[-1]}"))
            starts = [text.split()[0] for text in events.texts if text.startswith("start/")]
    assert angle_between(found["angle"], 135) < 15
    assert not found["reversed"]
    assert starts == [f"start/{it}" for it in used]
