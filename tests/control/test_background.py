"""Everyday activity that was shown in training starts less."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from performing import THREE, assert_same_events, between_rests, performed, starts
from simulated import wearing
from timeflux_emgorient.evaluation.control import FIVE
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined

LESSON = between_rests(THREE * 3, 2)


def test_real_background_lowers_false_starts_and_is_kept_in_the_file(data_root, tmp_path):
    person = DATA_SETS["disco"].load(DATA_SETS["disco"].find_people(data_root)[0])
    trials = person.wearing("day1").only(FIVE).trials
    lesson, worn = (
        Joined.of([t for t in trials if t.repetition in repetitions], 200).recording
        for repetitions in (range(10), [10])
    )
    halves = [np.array_split(t.samples, 2) for t in person.wearing("everyday").trials]
    shown, chores = (eo.Recording(np.concatenate(it), 200) for it in zip(*halves, strict=True))
    plain, aware = (eo.train(lesson, background=it) for it in (None, [shown]))
    aware.save(tmp_path / "aware.emgmodel")
    loaded = eo.load_model(tmp_path / "aware.emgmodel")
    models = plain, aware, loaded
    before, after, kept = (len(starts(it.events(chores, sensitivity=1))) for it in models)
    assert kept == after < before / 2
    assert sorted(starts(aware.events(worn))) == sorted(FIVE[1:])
    assert_same_events(loaded.events(worn), aware.events(worn))


@pytest.mark.parametrize("samples", [performed((("rest", 5),)).samples, np.zeros((999, 8))])
def test_a_background_without_activity_changes_nothing(samples, tmp_path):
    lesson, worn = performed(LESSON, 0), performed(between_rests(THREE))
    eo.train(lesson, background=eo.Recording(samples, 200)).save(tmp_path / "model")
    assert_same_events(
        eo.load_model(tmp_path / "model").events(worn), eo.train(lesson).events(worn)
    )


@pytest.mark.parametrize(
    ("background", "words"),
    [
        (wearing(channels=7), "background has 7 channels"),
        (wearing(rate=500), "background .* 500 Hz"),
        (eo.Recording(np.ones((9, 8)), 200), "too short"),
        ("typing.csv", "read_recording"),
        (np.ones((999, 8)), "Expected a Recording"),
    ],
)
def test_a_bad_background_is_refused(background, words):
    with pytest.raises(eo.EmgOrientError, match=words):
        eo.train(performed(LESSON, 0), background=background)
