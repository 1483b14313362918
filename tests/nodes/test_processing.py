import numpy as np
import pandas as pd
import pytest

import timeflux_emgorient as eo
from simulated import chunks, trained, wearing
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.events import Event
from timeflux_emgorient.nodes.calibration import Calibrator
from timeflux_emgorient.nodes.ports import events_of, set_events, times_of
from timeflux_emgorient.nodes.recognition import Classifier, Corrector, Smoother
from timeflux_emgorient.nodes.signal import Electrodes, Features, Filter
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recognition.smoothing import MajorityVote

START = pd.Timestamp("2024-01-01")


@pytest.fixture
def model(tmp_path):
    trained().save(tmp_path / "me.emgmodel")
    return str(tmp_path / "me.emgmodel")


def frame(samples, first=0, columns=None):
    """As someone else's node would send it: 200 Hz, with a microsecond index."""
    index = START + pd.to_timedelta(5 * (first + np.arange(len(samples))), "ms")
    return pd.DataFrame(samples, index.as_unit("us"), columns)


def tick(node, data=None, meta=None, events=()):
    node.clear()
    node.i.data, node.i.meta = data, meta or {}
    set_events(node.i_events, [Event(label) for label in events])
    node.update()
    return node.o.data, node.o.meta


class Chain:
    """The nodes of the recognize graph, without LSL."""

    def __init__(self, model, calibrator=None, **corrector):
        self.front = [Electrodes(model), Filter(model), Features(model)]
        self.calibrator = Calibrator(model, **(calibrator or {}))
        self.corrector = Corrector(model, **corrector)
        self.classifier, self.smoother = Classifier(model), Smoother(model)
        self.seen, self.scores, self.gestures, self.events = 0, [], [], []

    def push(self, samples, commands=()):
        signal = frame(samples, self.seen), {"rate": 200}
        self.seen += len(samples)
        for node in self.front:
            signal = tick(node, *signal)
        tick(self.calibrator, *signal, commands)
        self.events += [event for _, event in events_of(self.calibrator, "o_events")]
        self.corrector.clear()
        self.corrector.i.data, self.corrector.i.meta = signal
        self.corrector.i_calibration.meta = self.calibrator.o_calibration.meta
        self.corrector.update()
        scores = tick(self.classifier, self.corrector.o.data, self.corrector.o.meta)
        if (gestures := tick(self.smoother, *scores)[0]) is not None:
            self.scores.append(scores[0])
            self.gestures += gestures["label"].tolist()

    def wear(self, arm, seconds, obedient=True):
        for _ in range(seconds * 5):
            self.push(arm.read(40))
            if self.events and self.events[-1].cue and obedient:
                arm.follow(self.events[-1].cue)


@pytest.mark.sweep
@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_chain_decides_as_predict_does(model, tmp_path, seed, track):
    worn = wearing(125, True)
    calibration = trained().calibrate(worn)
    calibration.save(tmp_path / "today.json")
    chain = Chain(model, {"load": str(tmp_path / "today.json")}, track=track)
    samples = worn.samples.copy()
    for chunk in chunks(samples, seed):
        chain.push(chunk)
    np.testing.assert_array_equal(samples, worn.samples)
    expected, scores = trained().predict(worn, calibration, track), pd.concat(chain.scores)
    assert scores.index.tolist() == frame(samples).index[expected["sample"]].tolist()
    assert scores.idxmax(axis=1).tolist() == expected["gesture"].tolist()
    np.testing.assert_allclose(scores.max(axis=1), expected["confidence"], atol=1e-6)
    votes = map(MajorityVote().push, expected["gesture"], expected["confidence"])
    assert chain.gestures == list(votes)


def test_the_chain_removes_hum_as_predict_does(model):
    samples = wearing().samples.astype(float)
    samples[300:] += 200 * np.sin(2 * np.pi * 0.251 * np.arange(len(samples) - 300))[:, None]
    chain = Chain(model, {"mode": "manual"}, wait=False)
    for chunk in chunks(samples, 0):
        chain.push(chunk)
    expected = trained().predict(eo.Recording(samples, 200))["confidence"]
    np.testing.assert_allclose(pd.concat(chain.scores).max(axis=1), expected, atol=1e-6)


def test_nothing_is_published_before_a_calibration_and_a_good_one_outlasts_a_refusal(
    model, tmp_path
):
    saved = tmp_path / "today.json"
    chain = Chain(model, {"retries": 0, "save": str(saved)})
    arm = SimulatedForearm(angle=125, reversed=True, seed=2)
    chain.wear(arm, 12, obedient=False)
    assert chain.events[-1].label == "calibration_failed"
    assert (chain.scores, chain.gestures, saved.exists()) == ([], [], False)

    chain.push(arm.read(0), ["calibrate"])
    chain.wear(arm, 12)
    assert angle_between(eo.load_calibration(saved).angle, 125) < 6
    good = saved.read_bytes()

    arm.follow("rest")
    chain.push(arm.read(0), ["calibrate"])
    chain.wear(arm, 12, obedient=False)
    assert chain.events[-1].label == "calibration_failed"
    arm.follow("flexion")
    chain.wear(arm, 2)
    assert (chain.gestures[-1], saved.read_bytes()) == ("flexion", good)


def test_a_manual_calibrator_obeys_commands_and_ignores_other_markers(model):
    chain, arm = Chain(model, {"mode": "manual"}), SimulatedForearm()
    for command in ("hello", "cancel", "calibrate", "hello", "cancel"):
        chain.push(arm.read(100), [command])
    labels = [event.label for event in chain.events if not event.cue]
    assert labels == ["calibration_started", "calibration_cancelled"]


def test_filter_and_features_work_without_a_model():
    samples = wearing().samples[:200]
    filtered, meta = tick(Filter(highpass=10, notch=50), frame(samples), {"rate": 200, "who": "me"})
    np.testing.assert_allclose(filtered, CausalFilter(200, 10, notch=50).push(samples))
    assert meta == {"rate": 200, "who": "me"}
    features, meta = tick(Features(window=0.5, step=0.25, rate=200), filtered)
    assert features.index.tolist() == filtered.index[[99, 149, 199]].tolist()
    assert meta["rate"] == 4


def test_no_window_spans_a_gap():
    node, samples = Features(), wearing().samples
    assert tick(node, frame(samples[:40]), {"rate": 200, "segment": 0})[0] is None
    assert tick(node, frame(samples[:40], 400), {"rate": 200, "segment": 1})[0] is None
    assert len(tick(node, frame(samples[:10], 440), {"rate": 200, "segment": 1})[0]) == 1


def test_corrector_and_classifier_work_without_a_calibrator(model):
    samples, meta = wearing().samples, {"rate": 200}
    straight = tick(Features(model), *tick(Filter(model), frame(samples), meta))
    rolled = tick(Features(model), *tick(Filter(model), frame(np.roll(samples, -1, 1)), meta))
    np.testing.assert_allclose(tick(Corrector(model, angle=45), *rolled)[0], straight[0], atol=1e-6)
    scores, _ = tick(Classifier(model), *straight)
    assert scores.idxmax(axis=1).tolist() == trained().predict(wearing())["gesture"].tolist()


def test_the_smoother_takes_anyones_scores():
    scores = frame([[0.9, 0.1], [0.4, 0.6], [0.1, 0.9], [np.nan, np.nan]], columns=["a", "b"])
    gestures, _ = tick(Smoother(votes=1, min_confidence=0.7), scores)
    assert gestures["label"].tolist() == ["a", "unknown", "b", "unknown"]


@pytest.mark.parametrize("same_tick", [False, True])
def test_no_gesture_is_left_standing_when_the_stream_is_lost(same_tick):
    node, scores = Smoother(), frame([[0.9, 0.1]], columns=["a", "b"])
    tick(node, scores)
    gestures, _ = tick(node, scores if same_tick else None, events=["stream_lost"])
    assert gestures["label"].tolist() == ["a"] * same_tick + ["unknown"]
    assert (np.diff(times_of(node.o)) >= 0).all()
    assert tick(node, events=["stream_lost"])[0] is None


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda model: Filter(model, notch=50), "not both"),
        (lambda model: Features(features="log-covarance"), "mean 'log-covariance'"),
        (lambda model: Calibrator(model, mode="qued"), "mean 'cued'"),
        (lambda model: Calibrator(model, save=model), "will not be overwritten"),
        (lambda model: Smoother(votes=0), "votes must be"),
        (lambda model: tick(Filter(), frame(np.ones((5, 8)))), "no rate"),
        (lambda model: tick(Classifier(model), frame(np.ones((5, 8)))), "Features node"),
    ],
)
def test_a_mistake_is_explained(model, mistake, words):
    with pytest.raises(eo.EmgOrientError, match=words):
        mistake(model)
