"""How axes are scored, and what the "Together" protocols train on."""

import numpy as np
import pytest

from timeflux_emgorient.evaluation import together
from timeflux_emgorient.evaluation.data.readers import MYO_READINGS_GESTURES
from timeflux_emgorient.evaluation.data.trials import Joined, Trial, Wearing
from timeflux_emgorient.evaluation.scoring import judge_axes, judge_targets

SAMPLES = np.ones((10, 8))


def test_a_window_is_right_when_just_the_cued_axes_move():
    cued = Joined.of([Trial(it, 0, SAMPLES) for it in ("rest", "flexion", "flexion+fist")], 200)
    windows = {
        5: (0, 0, 0),
        6: (0.2, 0, 0),  # Right, but not still.
        11: (1, 1, 1),  # Across two trials.
        15: (-0.3, 0.1, 0),
        16: (0.9, 0, 0),
        17: (-0.9, 0, 0.3),
        25: (-0.3, 0, 1),
        26: (-0.9, 0, 0.2),
    }
    values, ends = np.array(list(windows.values())), np.array(list(windows))
    figures = judge_axes(cued, together.GRIP, values, ends, 4)
    assert figures == {"single": [60], "combined": [50], "still": [50]}
    assert judge_axes(cued, together.GRIP, values[:2], ends[:2], 4)["combined"] == []


def test_a_target_is_scored_by_the_variance_that_is_explained():
    targets = {"force": np.arange(10.0), "flat": np.ones(10)}
    measured, ends = Joined.of([Trial("", 0, SAMPLES, targets=targets)], 200), np.array([3, 5, 7])
    values = np.array([[3, 1], [5, 1], [9, 1]])
    assert judge_targets(measured, list(targets), values, ends, 4) == {"explained": [0.5]}


@pytest.mark.parametrize(
    ("axes", "motions"),
    [
        (together.WRIST, [1, 2, 3, 6, 7, 9, 10, 13, 14]),
        (together.GRIP, [1, 2, 3, 4, 5, 8, 17, 18, 19, 20]),
    ],
)
def test_only_the_motions_of_the_axes_are_used(axes, motions):
    names = [*MYO_READINGS_GESTURES, *(f"motion {it}" for it in range(9, 23))]
    every = Wearing("", tuple(Trial(name, at, SAMPLES) for at, name in enumerate(names, 1)))
    kept = {trial.repetition: trial.gesture for trial in together.on_axes(every, axes).trials}
    assert list(kept) == motions
    assert kept[motions[-1]] in ("extension+supination", "ulnar+fist")
