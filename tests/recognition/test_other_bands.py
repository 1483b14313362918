"""Faulty electrodes, and a model on a band that it was not trained on."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.dsp.electrodes import ElectrodeMonitor
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.orientation.ring import angle_between


def accuracy(model, recording, calibration=None):
    out = model.predict(recording, calibration)
    truth = recording.labels[out["sample"]]
    return np.mean((out["gesture"] == truth)[truth != ""])


def broken(fault, count):
    """What a faulty channel of a Myo shows."""
    random, seconds = np.random.default_rng(0), np.arange(count) / 200
    return {
        "flat": np.zeros(count),
        "railed": np.full(count, 127),
        "clipping": np.clip(random.normal(0, 600, count), -128, 127),
        "hum": 100 * np.sin(2 * np.pi * 50.1 * seconds) + random.normal(0, 3, count),
        "noise": random.normal(0, 2, count),
    }[fault].round()


@pytest.fixture(scope="module")
def real(data_root):
    data_set = DATA_SETS["3dc-myo"]
    person = data_set.read(data_set.find_people(data_root)[0])
    train, test = (Joined.of(wearing.trials, 200).recording for wearing in person.wearings)
    return eo.train([train]), test


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        ("flat", "dead"),
        ("railed", "saturated"),
        ("clipping", "saturated"),
        ("hum", "lifted"),
        ("noise", "lifted"),
    ],
)
def test_a_faulty_electrode_is_named_and_filled_in_on_real_emg(real, fault, name):
    model, test = real
    samples = test.samples.copy()
    samples[:, 2] = broken(fault, len(samples))
    monitor = ElectrodeMonitor(8, 200)
    monitor.push(samples)
    assert monitor.events[0].data == {"channel": 3, "fault": name}
    assert [event.label for event in monitor.events] == ["electrode_fault"]
    assert accuracy(model, eo.Recording(samples, 200, test.labels)) > accuracy(model, test) - 0.08


def test_sound_electrodes_are_left_alone_and_a_mended_one_returns(real):
    samples = real[1].samples.copy()
    monitor = ElectrodeMonitor(8, 200)
    assert monitor.push(samples) is samples
    samples[1000:3000, 5] = 0
    monitor = ElectrodeMonitor(8, 200)
    blanked = np.isnan(monitor.push(samples))
    assert [event.label for event in monitor.events] == ["electrode_fault", "electrode_ok"]
    assert blanked[1100:3000, 5].all()
    assert not blanked[4000:].any()
    assert not np.delete(blanked, 5, axis=1).any()


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
def test_the_monitor_blanks_the_same_samples_for_any_chunking(seed):
    random, samples = np.random.default_rng(seed), simulate(seed=seed).samples.copy()
    for fault in ("flat", "clipping", "hum", "noise"):
        start = random.integers(len(samples) - 3000)
        samples[start : start + 3000, random.integers(8)] = 20 * broken(fault, 3000)
    whole, monitor = ElectrodeMonitor(8, 200).push(samples), ElectrodeMonitor(8, 200)
    chunks = np.split(samples, np.sort(random.integers(len(samples), size=300)))
    assert np.isnan(whole).any()
    np.testing.assert_array_equal(np.concatenate([monitor.push(x) for x in chunks]), whole)


@pytest.mark.slow
@pytest.mark.parametrize("labelled", [True, False])
def test_calibration_and_tracking_work_round_a_dead_channel(labelled):
    model, worn = eo.train([simulate()]), simulate(angle=100, reversed=True, seed=2)
    worn.samples[:, 4] = 0
    calibration = model.calibrate(worn if labelled else eo.Recording(worn.samples, 200))
    assert calibration.reversed
    assert angle_between(calibration.angle, 100) < 8
    assert accuracy(model, worn, calibration) > 0.9
    decoder = model.stream(None, track=True)
    decoder.push(worn.samples)
    assert angle_between(decoder.calibration.angle, 100) < 8


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("trained", "worn"),
    [((10, 1000), (8, 200)), ((8, 200), (7, 200)), ((8, 200), (10, 1000)), ((8, 200), (8, 500))],
)
def test_a_model_runs_on_another_ring_once_calibrated_there(trained, worn, caplog):
    model = eo.train([simulate(channels=trained[0], rate=trained[1])])
    cues, test = (
        simulate(gestures, channels=worn[0], rate=worn[1], angle=140, reversed=True, seed=seed)
        for seed, gestures in enumerate([model.calibration_gestures, None], 1)
    )
    cues, test = (eo.Recording(x.samples * 0.2, x.rate, x.labels) for x in (cues, test))
    with pytest.raises(eo.EmgOrientError, match="calibrate on that band first"):
        model.predict(test)
    calibration = model.calibrate(cues)
    assert "taken for another band" in caplog.text
    assert calibration.reversed
    assert angle_between(calibration.angle, 140) < 10
    assert accuracy(model, test, calibration) > 0.85
