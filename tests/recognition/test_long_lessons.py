"""``model.learn`` on recordings that are many times longer than what it holds at once."""

import tracemalloc

import numpy as np
import pytest

import timeflux_emgorient as eo
from performing import between_rests, performed
from simulated import accuracy, trained, wearing
from timeflux_emgorient.adaptation import excerpts, pseudo_labels
from timeflux_emgorient.model import adapt
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recognition.windows import Windows

GESTURES = ["fist", "flexion", "extension", "radial"]
USE = between_rests(GESTURES * 2)


@pytest.fixture(autouse=True)
def small_bounds(monkeypatch):
    """One round of use is then a whole part."""
    monkeypatch.setattr(excerpts, "PART_SECONDS", performed(USE).duration)
    monkeypatch.setattr(excerpts, "EXCERPT_SECONDS", 50.0)
    monkeypatch.setattr(pseudo_labels, "MOST_MOVEMENTS", 8)


def joined(recordings, labelled=False):
    labels = np.concatenate([it.labels for it in recordings]) if labelled else None
    return eo.Recording(np.concatenate([it.samples for it in recordings]), 200, labels)


@pytest.mark.slow
@pytest.mark.parametrize("labelled", [True, False])
def test_twice_the_recording_takes_no_more_memory(labelled):
    model, peaks = trained(), []
    for rounds in (4, 8):
        use = joined([performed(USE, angle=90)] * rounds, labelled)
        tracemalloc.start()
        lesson = adapt(model, use, eo.Calibration(90), background=use)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.15 * peaks[0]
    assert set(lesson.movements) == {*GESTURES, "rest"}
    assert accuracy(lesson.model.predict(wearing()), wearing()) > 0.95


def test_a_label_given_once_in_a_long_recording_is_learnt():
    use, once = performed(USE, angle=90), performed(between_rests(["open"]), angle=90)
    lesson = adapt(trained(), joined([use, use, once, use, use], labelled=True))
    assert lesson.movements["open"] == 1
    assert angle_between(lesson.calibration.angle, 90) < 10


def test_use_in_one_part_is_found_and_says_how_the_band_sat():
    use = performed(USE, angle=200)
    rest = performed((("rest", use.duration),), angle=200)
    lesson = adapt(trained(), joined([rest, use, rest]))
    assert angle_between(lesson.calibration.angle, 200) < 10
    assert [lesson.movements[name] for name in GESTURES] == [2] * 4


def test_stray_starts_do_not_add_up_to_a_lesson():
    strays = performed((*between_rests(GESTURES), ("rest", 14.0)))
    assert adapt(trained(), joined([strays] * 3), eo.Calibration()).movements == {}


def test_a_lack_of_memory_is_explained(monkeypatch):
    model = trained()
    monkeypatch.setattr(Windows, "of", lambda *_: np.empty(1 << 60, np.uint8))
    with pytest.raises(eo.EmgOrientError, match=r"not enough memory.*split the recording"):
        model.learn(wearing())
