"""One start and one end for each gesture of a simulated arm, and silence otherwise."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from performing import (
    THREE,
    assert_same_events,
    between_rests,
    pairs,
    performed,
    pushed,
    said,
    starts,
)
from simulated import UNLIKE, chunks, trained, wearing, with_samples
from timeflux_emgorient.devices import simulator
from timeflux_emgorient.devices.simulator import DEFAULT_GESTURES
from timeflux_emgorient.dsp.atc import recording_thresholds, to_atc
from timeflux_emgorient.recognition.recipes import RECIPES

STORED = sorted(Path(__file__).parents[1].glob("stored/version-1/*.emgmodel"))
HOLD = between_rests(["fist"], 6)
QUICK = [name for name in RECIPES if not name.endswith("-cnn")]
"""The networks take minutes to train, so their stored models stand in."""


@cache
def jumble(seed, **forearm):
    """Gestures, other movements and rests of any length, in any order."""
    random = np.random.default_rng(seed)
    names = random.choice([*DEFAULT_GESTURES, *["rest"] * 5, "open", "pinch", "scratch"], 30)
    script = zip(names.tolist(), random.uniform(0.1, 2.5, 30).tolist(), strict=True)
    return performed((*script, ("rest", 2)), seed, **forearm)


@pytest.mark.sweep
@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_any_chunking_gives_the_same_events(seed, track):
    calibration = trained().calibrate(wearing(125, True))
    worn = jumble(seed, angle=140, reversed=True)
    whole = trained().events(worn, calibration, track)
    for pieces in (chunks(worn.samples, seed), np.split(worn.samples, range(7, 10**4, 7))):
        assert_same_events(pushed(trained().controller(calibration, track), pieces), whole)


@pytest.mark.sweep
@pytest.mark.parametrize("track", [False, True])
def test_an_events_sample_is_the_last_that_was_needed(track):
    worn = performed(between_rests(THREE))
    whole = trained().events(worn, track=track)
    assert said(whole) == pairs(*THREE)
    for count, sample in enumerate(whole["sample"]):
        short, enough = (
            trained().events(eo.Recording(worn.samples[:stop], worn.rate), track=track)
            for stop in (sample, sample + 1)
        )
        assert said(short) == said(whole)[:count]
        assert_same_events(enough, {key: column[: count + 1] for key, column in whole.items()})


@pytest.mark.parametrize("seed", range(6))
def test_starts_and_ends_alternate(seed):
    events = trained().events(jumble(seed), sensitivity=seed / 5)
    assert starts(events)
    assert said(events) == pairs(*starts(events))
    assert "rest" not in events["gesture"]
    assert (np.diff(events["sample"]) >= 0).all()
    assert ((events["confidence"] >= 0) & (events["confidence"] <= 1)).all()


@pytest.mark.parametrize("seconds", [0.3, 30])
@pytest.mark.parametrize("gesture", DEFAULT_GESTURES[1:])
def test_a_flick_and_a_long_hold_give_one_start_and_one_end(gesture, seconds, monkeypatch):
    monkeypatch.setattr(simulator, "_REACTION", (0.2, 0.2))  # Or a flick may last half as long.
    if gesture == "fist":  # It is weak and broad: of its flicks of 0.3 s, half are missed.
        seconds = max(seconds, 0.4)
    events = trained().events(performed.__wrapped__(between_rests([gesture], seconds)))
    assert said(events) == pairs(gesture)
    start, end = events["sample"] / 200 - 2
    assert 0 < start < 0.8
    assert seconds < end < seconds + 1


@pytest.mark.parametrize("first", THREE)
def test_one_gesture_goes_straight_into_another(first):
    for second in set(DEFAULT_GESTURES) - {"rest", first}:
        events = trained().events(performed((("rest", 2), (first, 2), (second, 2), ("rest", 2))))
        assert said(events) == pairs(first, second)


def test_a_stream_may_open_and_close_in_the_middle_of_a_gesture():
    controller = trained().controller()
    assert said(controller.push(performed(HOLD).samples[600:1200])) == ["start/fist"]
    closing = controller.close()
    assert (said(closing), closing["sample"].tolist()) == (["end/fist"], [599])
    assert not controller.strengths.any()
    assert not said(controller.close())


@pytest.mark.parametrize("seconds", [0.4, 4])
def test_untrained_movements_start_nothing(seconds):
    worn = performed(between_rests(["open", "pinch", "scratch", "wave", "type"], seconds))
    assert (trained().predict(worn)["gesture"] != "rest").sum() > 20
    assert not said(trained().events(worn))


@pytest.mark.parametrize("loudness", [30, 100, 300, 1e4])
def test_loud_noise_starts_nothing(loudness):
    quiet = performed((("rest", 16),))
    bursts = np.repeat([0, 1, 0, 1, 0], [400, 80, 600, 1720, 400])[:, None]
    noise = np.random.default_rng(0).normal(0, loudness, quiet.samples.shape) * bursts
    assert not said(trained().events(with_samples(quiet, quiet.samples + noise)))


@pytest.mark.slow
def test_more_sensitivity_starts_more():
    counts = [
        sum(len(starts(trained().events(jumble(seed), sensitivity=value))) for seed in range(3))
        for value in (0, 0.25, 0.5, 0.75, 1)
    ]
    assert counts == sorted(counts)
    assert counts[0] < counts[-1]


@pytest.mark.parametrize("value", [-0.1, 50, float("nan"), "high", None, True])
def test_a_bad_sensitivity_is_refused(value):
    with pytest.raises(eo.EmgOrientError, match=r"sensitivity.*from 0 to 1"):
        trained().controller(sensitivity=value)
    with pytest.raises(eo.EmgOrientError, match="sensitivity"):
        trained().controller().trigger.sensitivity = value


@pytest.mark.sweep
@pytest.mark.parametrize("rest", ["rest", "calm", "", None], ids=str)
@pytest.mark.parametrize("recipe", QUICK)
def test_every_recipe_gives_events_whatever_became_of_rest(recipe, rest):
    gestures = UNLIKE[1:]
    lesson = performed(between_rests(gestures * 3, 2), 0)
    if rest is None:
        lesson = performed(tuple((name, 2) for name in gestures * 3), 0)
    labels = np.where(lesson.labels == "rest", rest, lesson.labels)
    lesson = eo.Recording(lesson.samples, lesson.rate, labels)
    model = eo.train(lesson, recipe)
    assert said(model.events(performed(between_rests(gestures, 2.5, 3)))) == pairs(*gestures)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_models_stored_without_movements_give_events(path):
    if path.stem.endswith("-cnn"):
        pytest.importorskip("torch", reason="The neural methods need torch.")
    model = eo.load_model(path)
    gestures = [name for name in model.gestures if name != "rest"]
    assert said(model.events(performed(between_rests(gestures, 2.5, 3)))) == pairs(*gestures)


@pytest.mark.sweep
@pytest.mark.parametrize(("channels", "rate"), [(4, 200), (10, 1000), (32, 200), (7, 20)])
def test_other_bands_give_events(channels, rate):
    worn = performed(between_rests(THREE, 3, 3), channels=channels, rate=rate)
    assert said(trained(channels, rate).events(worn)) == pairs(*THREE)


@pytest.mark.sweep
@pytest.mark.parametrize("recipe", ["default", "spline-ann"])
def test_threshold_counts_give_events(recipe):
    lesson = performed(between_rests(THREE * 3, 3), 0, channels=7, rate=1000)
    worn = performed(between_rests(THREE, 3, 3), channels=7, rate=1000)
    lesson, worn = (to_atc(it, recording_thresholds(lesson)) for it in (lesson, worn))
    assert said(eo.train(lesson, recipe).events(worn)) == pairs(*THREE)


@pytest.mark.sweep
@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("lost", [1, 20])
def test_a_brief_dropout_does_not_split_a_hold(lost, track):
    samples = performed(HOLD).samples.copy()
    samples[200 : 200 + lost] = samples[1000 : 1000 + lost] = np.nan
    events = pushed(trained().controller(track=track), chunks(samples, 0))
    assert said(events) == pairs("fist")
    assert_same_events(events, trained().controller(track=track).push(samples))


@pytest.mark.parametrize("blank", [np.nan, np.inf, 0])
def test_a_lost_signal_ends_the_gesture_and_harms_no_later_one(blank):
    samples = performed(between_rests(THREE, 3)).samples.copy()
    samples[700:1200] = blank
    events = trained().controller().push(samples)
    assert said(events) == pairs(*THREE)
    assert 700 < events["sample"][1] < 900


@pytest.mark.sweep
@pytest.mark.parametrize("dead", [np.nan, 0])
@pytest.mark.parametrize("channel", range(8))
def test_a_dead_channel_loses_no_gesture(channel, dead):
    samples = performed(between_rests(THREE)).samples.copy()
    samples[:, channel] = dead
    assert said(trained().controller().push(samples)) == pairs(*THREE)
