"""A wake gesture lets the others out, until it is made again or the arm stays quiet."""

import pytest

import timeflux_emgorient as eo
from performing import assert_same_events, between_rests, pairs, performed, pushed, said
from simulated import chunks, trained


def test_nothing_starts_before_a_wake_or_after_a_sleep():
    worn = performed(between_rests(["flexion", "fist", "extension", "fist", "radial", "fist"]))
    events = trained().events(worn, wake="Hand close")
    assert said(events) == ["wake/fist", *pairs("extension"), "sleep/fist", "wake/fist"]
    assert_same_events(pushed(trained().controller(wake="fist"), chunks(worn.samples, 0)), events)


def test_a_long_hold_wakes_once_and_has_no_strength():
    controller = trained().controller(wake="fist", sleep_after=1)
    assert not controller.trigger.awake
    assert said(controller.push(performed((("rest", 2), ("fist", 10))).samples)) == ["wake/fist"]
    assert controller.trigger.awake
    assert not controller.strengths.any()
    assert not said(controller.close())


def test_going_straight_into_sleep_ends_the_gesture_first():
    script = (("rest", 2), ("fist", 1), ("extension", 2), ("fist", 2), ("rest", 2))
    events = trained().events(performed(script), wake="fist")
    assert said(events) == ["wake/fist", *pairs("extension"), "sleep/fist"]


def test_it_sleeps_after_a_quiet_time_that_counts_from_the_last_end():
    script = (*between_rests(["fist"]), ("flexion", 5), ("rest", 3), *between_rests(["extension"]))
    events = trained().events(performed(script), wake="fist", sleep_after=3)
    assert said(events) == ["wake/fist", *pairs("flexion"), "sleep/fist"]
    assert (events["sample"][3] - events["sample"][2]) / 200 == pytest.approx(3, abs=0.06)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"wake": "fsit"}, "mean 'fist'"),
        ({"wake": "rest"}, "wake gesture 'rest'"),
        ({"sleep_after": 5}, "needs a wake gesture"),
        ({"wake": "fist", "sleep_after": 0}, "sleep_after"),
        ({"wake": "fist", "sleep_after": "soon"}, "sleep_after"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(eo.EmgOrientError, match=words):
        trained().controller(**options)
