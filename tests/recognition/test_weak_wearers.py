"""Real wearers whose gestures are faint, or made so by noise, and who record no rest."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined, shuffled
from timeflux_emgorient.evaluation.scoring import confusion_of, per_cent_right
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.orientation.active_segments import CuedWindows, narrow, performed

STEP = 0.05


@cache
def person(root, data_set, name):
    source = DATA_SETS[data_set]
    return source.load(next(it for it in source.find_people(root) if source.name_of(it) == name))


def joined(trials):
    return Joined.of(shuffled(trials, np.random.default_rng(0)), 200)


def weakened(trials, how, seed):
    """With noise on every electrode or on one, as a share of a typical gesture; or without rest."""
    moves = [trial for trial in trials if not is_rest(trial.gesture)]
    if how == "no rest":
        return moves
    level = np.median([trial.samples.std(axis=0).mean() for trial in moves])
    noise = level * (0.4 if how == "noise" else 1.5 * np.eye(8)[3])
    normal = np.random.default_rng(seed).standard_normal
    return [replace(t, samples=t.samples + noise * normal(t.samples.shape)) for t in trials]


def confusion(model, test):
    gestures = sorted({trial.gesture for trial in test.trials})
    return confusion_of(model.predict(test.unlabelled), test, model, gestures)


@pytest.mark.parametrize("name", ["99999", "75489"])
def test_a_faint_gesture_is_kept_named_and_recognised(data_root, caplog, name):
    wearing = person(data_root, "myo-readings", name).wearings[name == "75489"]
    model = eo.train(joined(t for t in wearing.trials if t.repetition != 2).recording)
    assert "'supination' is faint" in caplog.text
    assert "never performed" not in caplog.text
    later = joined(t for t in wearing.only(["rest", "supination"]).trials if t.repetition == 2)
    assert per_cent_right(confusion(model, later)) > 80


@pytest.mark.parametrize("how", ["noise", "one noisy electrode", "no rest"])
def test_a_weak_wearer_keeps_every_gesture(data_root, how):
    wearing = person(data_root, "3dc-myo", "Participant15").wearings[1]
    model = eo.train(joined(weakened(wearing.trials, how, 0)).recording)
    assert set(model.gestures) - {"rest"} == set(wearing.gestures) - {"rest"}


@pytest.mark.parametrize("how", ["noise", "one noisy electrode", "no rest"])
def test_allowing_for_a_gentle_effort_costs_a_weak_wearer_nothing(data_root, how):
    wearings = person(data_root, "3dc-myo", "Participant3").wearings
    lesson, test = (joined(weakened(it.trials, how, seed)) for seed, it in enumerate(wearings))
    default, plain = (
        per_cent_right(confusion(eo.train(lesson.recording, settings=settings), test))
        for settings in ({}, {"classifier.effort": 0})
    )
    assert default > plain - 0.1


def logs_of(*levels):
    """Three seconds of log amplitudes over rest that pass through these levels."""
    course = np.interp(np.linspace(0, 1, 60), np.linspace(0, 1, len(levels)), levels)
    return np.tile(course[:, None], 8)


def test_only_a_gesture_that_comes_and_goes_is_cut_to_its_peak():
    ended_early, brief = logs_of(2, 2, 2, 1.1, 0, 0, 0, 0), logs_of(0, 0, 2, 2, 2, 1.1, 0, 0)
    least = [x[performed(x, np.zeros(8), None, STEP)].min() for x in (ended_early, brief)]
    assert least[0] < 1.1
    assert least[1] > 1.2


def test_without_rest_a_hold_is_not_cut_for_being_near_the_weakest_gesture():
    wavering, let_go = logs_of(0.3, 1, 1, 0.3, 1), logs_of(1, 1, 1, 0, 0)
    holds = [wavering, let_go, logs_of(0, 0), logs_of(0.5, 0.5), logs_of(0.6, 0.6)]
    kept, _ = narrow(
        [CuedWindows(k, False, x) for k, x in enumerate(holds)], np.concatenate(holds), STEP
    )
    assert kept[0].all()
    assert kept[1][:30].all()
    assert not kept[1][45:].any()
