import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.dsp import atc
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.nodes.atc import ThresholdCrossings
from timeflux_emgorient.nodes.ports import set_signal
from timeflux_emgorient.orientation.ring import angle_between


def tone(hertz):
    return np.sin(2 * np.pi * hertz * np.arange(1300) / 1000)[:, None]


def test_a_tone_crosses_once_a_cycle_if_it_is_loud_enough_and_in_the_band():
    signal = np.hstack([tone(100), 0.4 * tone(100), tone(5), tone(100) + 500])
    ends, counts = atc.CrossingCounter(1000, np.full(4, 0.5)).push(signal)
    assert ends.tolist() == list(range(129, 1300, 130))
    assert counts[2:].tolist() == [[13, 0, 0, 13]] * 8


def test_hysteresis_ignores_a_ripple_on_the_crest():
    signal = tone(1000 / 26) + 0.2 * tone(300)
    plain, held = (atc.CrossingCounter(1000, [0.7], it).push(signal)[1][2:] for it in (0, 0.8))
    assert set(held.ravel()) == {5}
    assert plain.min() > 5


def test_any_chunking_gives_the_same_counts():
    random = np.random.default_rng(0)
    signal = random.normal(size=(2000, 4))
    signal[500:520, 1] = np.nan
    whole = atc.CrossingCounter(1000, np.ones(4)).push(signal)[1]
    counter = atc.CrossingCounter(1000, np.ones(4))
    chunks = np.split(signal, [0, *np.sort(random.integers(0, 2000, 300))])
    assert whole.min() > 0
    assert np.array_equal(np.concatenate([counter.push(chunk)[1] for chunk in chunks]), whole)


def test_thresholds_follow_each_channel_and_ignore_a_twitch():
    rest = np.random.default_rng(0).normal(size=(5000, 4)) * [1, 2, 2, 0]
    rest[1000:1100] *= 50
    in_band = np.sqrt(370 / 500)
    expected = 3 * in_band * np.array([1, 2, 2, 1.5 / 4])
    assert atc.rest_thresholds(rest, 1000, 3) == pytest.approx(expected, rel=0.1)
    with pytest.raises(eo.EmgOrientError, match="flat"):
        atc.rest_thresholds(np.full((5000, 4), 512.0), 1000)


def test_labels_carry_over_and_counts_are_not_counted_again():
    counts = atc.to_atc(simulate(["rest", "fist"], 2, rate=1000))
    assert [name for name, _ in counts.trials()] == ["rest", "fist"] * 2
    assert counts.rate == pytest.approx(1 / 0.13)
    assert counts.samples[counts.trials()[0][1]].max() == 0
    assert counts.samples[counts.labels == "fist"].mean() > 3
    with pytest.raises(eo.EmgOrientError, match="needs raw EMG"):
        atc.to_atc(counts)


def test_the_node_waits_out_a_flat_rest_and_then_matches_the_processor():
    raw = simulate(["rest", "fist"], 1, rate=1000).samples
    node, labels, counts = ThresholdCrossings(rest=1), [], []
    for chunk in np.array_split(np.vstack([np.zeros((2000, 8)), raw]), 70):
        node.clear()
        set_signal(node.i, chunk, np.arange(len(chunk)), list("abcdefgh"), {"rate": 1000})
        node.update()
        labels += list(node.o_events.data["label"]) if node.o_events.ready() else []
        counts += node.o.data.values.tolist() if node.o.ready() else []
    counter = atc.CrossingCounter(1000, atc.rest_thresholds(raw[:1000], 1000))
    assert labels == ["atc_rest", "stream_warning", "atc_thresholds"]
    assert counts == counter.push(raw[1000:])[1].tolist()


def test_the_whole_chain_works_on_counts_from_a_real_arm(data_root):
    person = DATA_SETS["3dc"].load(data_root / "3dc" / "Participant9")
    train, test = (atc.to_atc(Joined.of(it.trials, 1000).recording) for it in person.wearings)
    model, cut = eo.train(train), len(test.samples) // 4
    worn = test.samples[:, (3 - np.arange(10)) % 10]
    scored = eo.Recording(worn[cut:], test.rate, test.labels[cut:])

    def accuracy(calibration, track=False):
        decisions = model.predict(scored, calibration, track)
        return np.mean(decisions["gesture"] == scored.labels[decisions["sample"]])

    assert accuracy(None) < 0.35
    asked = np.where(np.isin(test.labels[:cut], model.calibration_gestures), test.labels[:cut], "")
    for labels in (asked, None):
        found = model.calibrate(eo.Recording(worn[:cut], test.rate, labels))
        assert found.reversed
        assert angle_between(found.angle, 108) < 18
        assert min(accuracy(found), accuracy(found, track=True)) > 0.55
