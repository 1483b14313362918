"""What is said of the faulty electrodes in a file."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import trained, wearing, with_samples
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.recognition.faults import find_faults


def broken(recording, fault="dead", start=0.0, stop=1.0):
    """With channel 6 faulty between two shares of the recording."""
    samples = recording.samples.astype(float)
    rows = np.arange(round(start * len(samples)), round(stop * len(samples)))
    hum = np.sin(2 * np.pi * 50.1 * rows / recording.rate)
    samples[rows, 5] = np.abs(samples).max() * {"dead": 0, "saturated": 1, "lifted": 5 * hum}[fault]
    return with_samples(recording, samples)


@pytest.mark.sweep
@pytest.mark.parametrize("fault", ["dead", "saturated", "lifted"])
@pytest.mark.parametrize(("start", "stop"), [(0, 1), (0.2, 0.5), (0.9, 1)])
def test_a_fault_is_named_with_its_share(fault, start, stop):
    (found,) = find_faults(broken(simulate(repetitions=6), fault, start, stop))
    assert (found["channel"], found["fault"]) == (6, fault)
    assert found["percent"] == pytest.approx(100 * (stop - start), abs=1)


@pytest.mark.parametrize("recipe", ["default", "hudgins-lda"])
def test_training_warns_once_and_names_the_recording(recipe, caplog):
    eo.train([wearing(), broken(wearing()), broken(wearing(), start=0.5)], recipe)
    (message,) = caplog.messages
    assert "Channel 6 looks dead for 100% of recording 2 (12 s)." in message
    assert "Channel 6 looks dead for 50% of recording 3 (6 s)." in message
    assert "recording 1" not in message


def test_calibration_warns_with_or_without_labels(caplog):
    worn = broken(wearing())
    for recording in (worn, eo.Recording(worn.samples, worn.rate)):
        trained().calibrate(recording)
    assert [text[:20] for text in caplog.messages] == ["Channel 6 looks dead"] * 2


def test_counts_may_rest_at_zero_but_not_stay_there():
    counts = np.random.default_rng(0).poisson(5, (200, 8)) * (np.arange(200) > 150)[:, None]
    assert not find_faults(eo.Recording(counts, 7.7))
    (found,) = find_faults(broken(eo.Recording(counts, 7.7)))
    assert (found["channel"], found["fault"], found["percent"]) == (6, "dead", 100)


@pytest.mark.parametrize("name", ["ciil", "3dc-myo"])
def test_sound_recordings_raise_no_alarm(data_root, name):
    for person in map(DATA_SETS[name].load, DATA_SETS[name].find_people(data_root)[:3]):
        for worn in person.wearings:
            assert not find_faults(Joined.of(worn.trials, person.rate).recording)
