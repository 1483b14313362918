"""Accuracy on what training left out."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.cross_validation import cross_validate

GESTURES = ["rest", "fist", "flexion", "extension"]


def relabelled(recording, names):
    """With a new name for each trial."""
    labels = np.full(len(recording.samples), "", object)
    for (_, span), name in zip(recording.trials(), names, strict=True):
        labels[span] = name
    return eo.Recording(recording.samples, recording.rate, labels)


def test_no_window_of_a_scored_trial_is_trained_on():
    """Each trial is a gesture of its own, so only a leak could get its name right."""
    recording = simulate(["flexion", "extension", "extension", "flexion"], 1)
    assert cross_validate(relabelled(recording, "abab"))["accuracy"] < 5


@pytest.mark.slow
def test_wearings_are_left_out_whole_and_calibrated():
    wearings = [simulate(GESTURES, 2, 1.5, angle=angle, seed=angle) for angle in (0, 90, 200)]
    result = cross_validate(wearings)
    assert (result["folds"], result["left_out"], result["confused"]) == (3, "wearings", [])
    assert result["accuracy"] > 95


@pytest.mark.slow
def test_a_late_wearer_is_scored_on_what_they_did():
    recording = simulate(["rest", "fist", "rest", "flexion"], hold=1.5)
    labels = recording.labels.copy()
    for name, span in recording.trials():
        if name != "rest":
            labels[span.start - 250 : span.start] = name
    assert cross_validate(eo.Recording(recording.samples, 200, labels))["accuracy"] > 93


@pytest.mark.slow
def test_a_gesture_made_once_is_not_scored_and_merged_ones_are_one():
    recording = simulate([*GESTURES, *GESTURES[1:]], 1)
    result = cross_validate(recording, settings={"merge.wrist": ["flexion", "extension"]})
    assert [name for name, _ in result["gestures"]] == ["fist", "wrist"]
