"""Real wearers who follow their cues late, or not at all."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import timeflux_emgorient as eo
from performing import between_rests, pairs, performed, said, starts
from timeflux_emgorient.evaluation.control import first_day
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined, shuffled
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.orientation import active_segments
from timeflux_emgorient.orientation.ring import angle_between

NEVER_MADE = "thumbs up!"
PEOPLE = [(name, place) for name in ("ciil", "3dc-myo", "myo-readings") for place in (1, 2, 3)]


@cache
def person(root, name, place):
    return DATA_SETS[name].load(DATA_SETS[name].find_people(root)[place])


def cued(trials, rests, late=0):
    """Trials in a row, with or without a rest after each, made ``late`` seconds after the cues."""
    rest = [trial for trial in trials if is_rest(trial.gesture)]
    order = shuffled(trials, np.random.default_rng(0))
    if rests:
        moves = (trial for trial in order if not is_rest(trial.gesture))
        order = [it for k, trial in enumerate(moves) for it in (trial, rest[k % len(rest)])]
    recording = Joined.of([rest[0], *order], 200).recording
    labels = np.append(recording.labels[200 * late :], [""] * 200 * late)
    return eo.Recording(recording.samples, 200, labels)


def accuracy(model, trials, calibration=None):
    test = Joined.of(trials, 200)
    decisions = model.predict(test.unlabelled, calibration)
    inside = test.trial_of(decisions["sample"], 50) >= 0
    return 100 * np.mean(
        (decisions["gesture"] == test.recording.labels[decisions["sample"]])[inside]
    )


@pytest.mark.parametrize("place", [0, 4, 6])
def test_a_flick_is_known_by_its_peak_and_not_by_its_tail(data_root, place):
    model = first_day(person(data_root, "disco", place), Method(), repetitions=3)
    below_peak = model.movements.peak_levels - model.reference.levels
    assert below_peak.max() < 0.6


def test_a_hold_that_ends_early_is_not_taken_for_a_flick():
    fading = np.concatenate([np.full(20, 2.5), np.linspace(2.5, 0.5, 16)])
    flicks = np.tile(np.interp(np.arange(38), [0, 5, 9, 16, 37], [0.3, 3, 3, 1.3, 0.3]), 2)
    hold, twice = (
        active_segments.performed(np.tile(it[:, None], 8), np.zeros(8), None, 0.05)
        for it in (fading, flicks)
    )
    assert hold.all()
    assert flicks[twice].min() > 2.2
    assert twice[:38].sum() == twice[38:].sum() > 3


@pytest.mark.parametrize("rests", [True, False])
@pytest.mark.parametrize("name", ["ciil", "3dc-myo"])
def test_a_wearer_who_reacts_late_loses_almost_nothing_in_training(data_root, name, rests):
    lost = []
    for place in (1, 2, 3):
        trials = person(data_root, name, place).wearings[0].trials
        lesson, test = ([t for t in trials if (t.repetition < 3) == it] for it in (True, False))
        prompt, late = (accuracy(eo.train(cued(lesson, rests, it)), test) for it in (0, 1))
        lost.append(prompt - late)
    assert np.mean(lost) < 1


@pytest.mark.parametrize("rests", [True, False])
def test_a_wearer_who_reacts_late_loses_almost_nothing_in_calibration(data_root, rests):
    lost = []
    for place in (1, 2, 3, 4):
        first, turned, *_ = person(data_root, "ciil", place).wearings
        model = eo.train(Joined.of(first.trials, 200).recording)
        asked = [*model.calibration_gestures, model.gestures[model.reference.rest]]
        shown = [t for t in turned.only(asked).trials if t.repetition == 0]
        prompt, late = (model.calibrate(cued(shown, rests, it)) for it in (0, 1))
        assert late.reversed == prompt.reversed
        assert angle_between(late.angle, prompt.angle) < 5
        test = [t for t in turned.trials if t.repetition]
        lost.append(accuracy(model, test, prompt) - accuracy(model, test, late))
    assert np.mean(lost) < 1


@pytest.mark.parametrize("rest", ["rest", "calm", "", NEVER_MADE])
@pytest.mark.parametrize(("name", "place"), [*PEOPLE, ("disco", 1), ("disco", 5)])
def test_rest_that_is_labelled_as_a_gesture_is_named_and_never_starts(
    data_root, caplog, request, name, place, rest
):
    if (name, place) == ("myo-readings", 1) and rest != "rest":
        reason = "This person's rest is as near to their gestures as a gentle gesture would be."
        request.applymarker(pytest.mark.xfail(reason=reason))
    trials = [t for t in person(data_root, name, place).wearings[0].trials if t.repetition < 6]
    renamed = [
        replace(t, gesture=NEVER_MADE if t.repetition % 3 == 1 else rest)
        if is_rest(t.gesture)
        else t
        for t in shuffled(trials, np.random.default_rng(0))
    ]
    lesson = Joined.of(renamed, 200).recording
    model = eo.train(lesson)
    assert repr(NEVER_MADE) in caplog.text
    started = set(starts(model.events(lesson)))
    assert len(started) > 2
    assert not started & {NEVER_MADE, rest}


@pytest.mark.parametrize("rests", [True, False])
@pytest.mark.parametrize(("name", "place"), PEOPLE)
def test_no_gesture_that_was_made_is_taken_for_rest(data_root, caplog, name, place, rests):
    trials = person(data_root, name, place).wearings[0].trials
    kept = [t for t in trials if rests or not is_rest(t.gesture)]
    eo.train(
        Joined.of(
            [replace(t, gesture="") if is_rest(t.gesture) else t for t in kept], 200
        ).recording
    )
    assert "stayed at rest" not in caplog.text


@pytest.mark.parametrize("rest", ["rest", "calm"])
def test_the_late_end_of_another_gesture_is_not_the_one_that_was_never_made(caplog, rest):
    made = ["fist", "rest", "flexion", "rest", "extension", "rest"] * 2
    arm = performed(tuple((name, 3) for name in made))
    cues = np.repeat(["fist", NEVER_MADE, "flexion", rest, "extension", rest] * 2, 600)
    model = eo.train(eo.Recording(arm.samples[:-200], 200, cues[200:]))
    assert f"{NEVER_MADE!r} was never performed" in caplog.text
    assert ("'calm', so it is taken for rest" in caplog.text) == (rest == "calm")
    assert said(model.events(performed(between_rests(["fist"]), 3))) == pairs("fist")


def test_a_gentle_gesture_is_not_rest_where_the_pauses_are_quieter(caplog):
    def uneven(script, seed):
        arm = performed(script, seed)
        samples = arm.samples * np.where(np.isin(arm.labels, ["fist", "open"]), 3, 1)[:, None]
        return eo.Recording(samples, 200, np.where(arm.labels == "rest", "", arm.labels))

    gestures = ["fist", "pinch", "open"]
    model = eo.train(uneven(between_rests(gestures * 3, 2), 0))
    assert not caplog.text
    assert "pinch" in starts(model.events(uneven(between_rests(gestures, 2), 2)))
