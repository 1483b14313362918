"""Mains hum: found unaided, removed, and let go."""

import numpy as np
import pytest

from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.dsp.electrodes import ElectrodeMonitor
from timeflux_emgorient.dsp.hum import HumRemover
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS


def noise(seconds, rate, channels=8, seed=0):
    return np.random.default_rng(seed).normal(size=(round(seconds * rate), channels))


def hum(like, rate, hertz, amplitudes=(10,)):
    """Harmonics from the first. ``hertz`` may be a value for each sample."""
    cycles = np.cumsum(np.broadcast_to(hertz, len(like)))[:, None] / rate
    phases = np.random.default_rng(1).random((len(amplitudes), like.shape[1]))
    return sum(
        amplitude * np.sin(2 * np.pi * (k * cycles + phase))
        for k, (amplitude, phase) in enumerate(zip(amplitudes, phases, strict=True), 1)
    )


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def labels(stage):
    return [event.label for event in stage.events]


@pytest.mark.parametrize("rate", [100, 120, 128, 200, 250, 512, 1000, 4000])
@pytest.mark.parametrize(("hertz", "mains"), [(50.05, 50), (49, 50), (59.95, 60), (61.2, 60)])
def test_hum_is_removed_within_a_second_and_let_go(rate, hertz, mains):
    clean = noise(10, rate)
    samples, remover = clean.copy(), HumRemover(8, rate)
    start, stop = round(2.1 * rate), 6 * rate
    samples[start:stop] += hum(clean, rate, hertz, (10, 0, 3))[start:stop]
    cleaned = remover.push(samples)
    assert labels(remover) == ["hum_found", "hum_gone"]
    assert remover.events[0].data == {"hertz": mains, "removed": True}
    assert rms((cleaned - clean)[start + rate : stop]) < 0.6
    np.testing.assert_array_equal(cleaned[:start], clean[:start])
    np.testing.assert_array_equal(cleaned[9 * rate :], clean[9 * rate :])


@pytest.mark.parametrize(
    ("rate", "amplitudes"),
    [(200, (10, 5, 5, 3, 3)), (1000, (0, 0, 10, 0, 5)), (2000, (10, *[0, 3] * 6))],
)
def test_harmonics_go_too_even_without_the_fundamental(rate, amplitudes):
    clean = noise(4, rate, 4)
    cleaned = HumRemover(4, rate).push(clean + 2048 + hum(clean, rate, 60.3, amplitudes))
    assert rms((cleaned - cleaned[rate:].mean(axis=0) - clean)[rate:]) < 0.6


def test_drift_is_followed():
    clean = noise(20, 500)
    drifting = hum(clean, 500, np.linspace(49.7, 50.3, len(clean)), (20,))
    assert rms((HumRemover(8, 500).push(clean + drifting) - clean)[500:]) < 0.8


def test_a_gesture_that_drowns_the_hum_does_not_end_its_removal():
    clean, remover = noise(12, 200), HumRemover(8, 200)
    clean[400:2000] *= 40
    cleaned = remover.push(clean + hum(clean, 200, 50.05))
    assert labels(remover) == ["hum_found"]
    assert rms(cleaned[2080:]) < 1.2


def test_a_move_from_one_mains_to_the_other():
    clean, remover = noise(3, 1000), HumRemover(8, 1000)
    remover.push(clean + hum(clean, 1000, 50))
    cleaned = remover.push(clean + hum(clean, 1000, 60))
    assert [event.data["hertz"] for event in remover.events] == [50, 60]
    assert rms((cleaned - clean)[1000:]) < 0.5


@pytest.mark.parametrize("seed", range(6))
def test_any_chunking_gaps_and_units(seed):
    random, unit = np.random.default_rng(seed), (1e-6, 1, 1e4)[seed % 3]
    samples = noise(14, 200, seed=seed)
    samples[300:1800] += hum(samples, 200, 60, (10, 0, 4))[300:1800]
    samples[random.random(len(samples)) < 0.01] = np.nan
    samples[:900, 3], samples[1000, 5] = np.nan, np.inf
    samples *= unit
    given, whole, pieces = samples.copy(), HumRemover(8, 200), HumRemover(8, 200)
    cleaned, parts, events = whole.push(samples), [], []
    for chunk in np.split(samples, np.sort(random.integers(len(samples), size=400))):
        parts.append(pieces.push(chunk))
        events += pieces.events
    np.testing.assert_array_equal(np.concatenate(parts), cleaned)
    np.testing.assert_array_equal(samples, given)
    np.testing.assert_array_equal(np.isfinite(cleaned), np.isfinite(samples))
    assert events == whole.events
    assert labels(whole) == ["hum_found", "hum_gone"]
    assert rms(cleaned[1200:1800]) < 2 * unit


@pytest.mark.parametrize("value", [0, 2048.1, np.nan, 1e300])
def test_a_flat_signal_has_no_hum(value):
    samples, remover = np.full((600, 8), value), HumRemover(8, 200)
    assert remover.push(samples) is samples
    assert not remover.events


@pytest.mark.parametrize("name", ["3dc-myo", "senic"])
def test_real_emg_without_hum_is_untouched(data_root, name):
    person = DATA_SETS[name].read(DATA_SETS[name].find_people(data_root)[0])
    samples = np.concatenate([trial.samples for trial in person.wearings[0].trials])
    assert HumRemover(8, 200).push(samples) is samples


def test_hum_that_is_only_reported_and_hum_that_a_fixed_notch_takes():
    samples = noise(2, 200)
    samples += hum(samples, 200, 50)
    listeners = [HumRemover(8, 200, False, notched) for notched in (None, 60, 50)]
    assert all(listener.push(samples) is samples for listener in listeners)
    assert [labels(listener) for listener in listeners] == [["hum_found"], ["hum_found"], []]


def monitored(samples):
    remover, monitor = HumRemover(8, 200), ElectrodeMonitor(8, 200)
    monitor.push(remover.push(samples))
    return labels(remover), [event.data for event in monitor.events]


def test_hum_on_one_channel_is_a_lifted_electrode():
    samples = simulate().samples.astype(float)
    samples[:, 2] = 150 * hum(samples, 200, 50.1)[:, 2]
    assert monitored(samples) == ([], [{"channel": 3, "fault": "lifted"}])


def test_unequal_hum_on_all_channels_is_no_fault():
    samples = simulate().samples.astype(float)
    samples += hum(samples, 200, 50.1) * [10, 10, 50, 10, 20, 8, 10, 10]
    assert monitored(samples) == (["hum_found"], [])


@pytest.mark.sweep
@pytest.mark.parametrize("fault", ["dead", "saturated", "lifted"])
def test_a_fault_is_still_found_under_hum(fault):
    samples = simulate().samples.astype(float)
    humming = 10 * hum(samples, 200, 59.9)
    samples += humming
    samples[1000:, 2] = {
        "dead": 0 * humming[:, 2],
        "saturated": np.clip(3000 * noise(len(samples), 1, 1)[:, 0], -1500, 1500),
        "lifted": 100 * humming[:, 2],
    }[fault][1000:]
    assert monitored(samples) == (["hum_found"], [{"channel": 3, "fault": fault}])
