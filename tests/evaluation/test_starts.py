"""The scoring rules, on hand-made events with known answers."""

import numpy as np
import pytest

from timeflux_emgorient.evaluation.control import correlation
from timeflux_emgorient.evaluation.data.trials import Joined, Trial
from timeflux_emgorient.evaluation.longitudinal import is_astray, with_hum
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.reporting.report import as_html
from timeflux_emgorient.evaluation.reporting.results import Result, as_data, as_text
from timeflux_emgorient.evaluation.scoring import (
    Cue,
    Outcome,
    brief_cues,
    event_labels,
    held_cues,
    judge,
)
from timeflux_emgorient.orientation.calibration import Calibration


def events(text):
    """From words such as ``120:start:fist``."""
    rows = [word.split(":") for word in text.split()]
    sample, kind, gesture = np.reshape(rows, (-1, 3)).T
    return {"sample": sample.astype(int), "kind": kind, "gesture": gesture}


def trial(gesture, length, burst=None, cue=None):
    samples = np.ones((length, 4))
    if burst is not None:
        samples[burst : burst + 50] = -9
    return Trial(gesture, 0, samples, cue=cue)


@pytest.mark.parametrize(
    ("given", "right", "delay"),
    [
        ("150:start:fist 180:end:fist", 100, [300]),
        ("100:start:fist", 100, [-200]),
        ("99:start:open 110:end:open 120:wake:snap 199:start:fist 200:start:open", 100, [790]),
        ("", 0, []),
        ("99:start:fist 150:end:fist 200:start:fist", 0, []),
        ("150:start:open", 0, []),
        ("130:start:fist 140:end:fist 150:start:fist", 0, []),
        ("130:start:fist 140:end:fist 150:start:open", 0, []),
    ],
)
def test_right_is_exactly_one_start_of_that_name_before_the_next_cue(given, right, delay):
    figures = judge(events(given), [Cue("fist", 100, 200, 120)], rate=100)
    assert figures == {"right": [right], "delay": delay}


def test_a_brief_cue_lasts_for_its_trial_and_is_timed_from_the_strongest_half_second():
    trials = [trial("fist", 200, burst=30), trial("rest", 190), trial("fist", 200, burst=150)]
    assert brief_cues(Joined.of(trials, 100)) == [("fist", 0, 200, 30), ("fist", 390, 590, 540)]


def test_a_hold_answers_for_the_rest_after_it_but_not_for_a_hold_that_lost_its_cue():
    trials = [
        trial("rest", 100),
        trial("fist", 500, cue=0),
        trial("rest", 500, cue=0),
        trial("open", 200),
        trial("rest", 500, cue=0),
        trial("open", 500, cue=0),
    ]
    assert held_cues(Joined.of(trials, 100)) == [
        ("fist", 100, 1100, 100),
        ("open", 1800, 2300, 1800),
    ]


def test_samples_carry_a_gesture_from_its_start_to_its_end_or_the_last_sample():
    given = events("0:wake:s 1:start:a 3:end:a 3:start:b 4:end:b 6:start:a")
    assert event_labels(given, 8).tolist() == ["", "a", "a", "b", "", "", "a", "a"]


def test_a_strength_that_never_changes_does_not_correlate():
    assert correlation([(20, 0.5), (40, 1), (80, 2)]) == pytest.approx(1)
    assert correlation([(20, 1), (40, 1), (80, 1)]) == 0


def test_astray_is_reversed_or_over_30_degrees_either_way():
    places = (0, False), (30, False), (335, False), (31, False), (320, False), (0, True)
    assert [is_astray(Calibration(*place)) for place in places] == [False] * 3 + [True] * 3


def test_hum_is_sized_by_rest_alone():
    clean = Joined.of([trial("rest", 2000), trial("fist", 2000, burst=0)], 200)
    hum = (
        with_hum(clean, 50.05, np.random.default_rng(0)).recording.samples - clean.recording.samples
    )
    assert np.abs(hum).max(axis=0) == pytest.approx([5] * 4, rel=0.01)
    assert np.abs(np.fft.rfft(hum[:, 0])).argmax() * 200 / len(hum) == 50.05


def test_figures_are_means_over_people_and_delay_is_a_median_of_all_trials():
    def outcome(person, right, delay, false):
        figures = {"right": right, "false": [false], "delay": delay}
        silent = {"right": [0], "false": [0], "delay": []}
        return Outcome(person, "", [], figures=figures, sweep={0: silent, 0.5: figures})

    outcomes = [
        outcome("a", [100, 100, 100, 0], [100, 200, 900], 1),
        outcome("b", [100], [1000], 2),
        outcome("c", [0], [], 6),
    ]
    results = [Result("flick", "", outcomes, {}, [], [])]
    data = as_data(results, Method())["protocols"]["flick"]
    overall = {name: figure["overall"] for name, figure in data["figures"].items()}
    assert overall == pytest.approx({"right": 175 / 3, "false": 3, "delay": 550})
    assert data["figures"]["delay"]["by_person"] == {"a": 200, "b": 1000}
    assert data["curve"] == [
        {"sensitivity": 0, "right": 0, "false": 0, "delay": None},
        {"sensitivity": 0.5, **overall},
    ]
    lines = [" ".join(line.split()) for line in as_text(results).splitlines()]
    assert {"c 0.0 6.00 -", "flick 3 58.3 ± 52.0 3.00 ± 2.65 550 ± 566"} <= set(lines)
    assert "Right against false starts" in as_html(results, Method())
