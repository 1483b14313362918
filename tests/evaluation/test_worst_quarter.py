"""The people who fare worst, beside the mean."""

import numpy as np
import pytest

from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.reporting.results import Result, as_data, as_text
from timeflux_emgorient.evaluation.scoring import Outcome


def result_of(*scores, events=False):
    outcomes = [
        Outcome(
            f"person {score}",
            "day 2",
            ["fist"],
            {} if events else {"corrected": np.array([[score, 100 - score]])},
            figures={"right": [score], "false": [score / 100]} if events else {},
        )
        for score in scores
    ]
    return Result("events" if events else "windows", "", outcomes, {}, [], [])


def test_it_is_the_lowest_scores_and_the_most_false_starts():
    results = [result_of(90, 50, 80, 60, 70, events=it) for it in (False, True)]
    data = as_data(results, Method())["protocols"]
    assert data["windows"]["accuracy"]["corrected"]["worst_quarter"] == pytest.approx(55)
    assert data["events"]["figures"]["false"]["worst_quarter"] == pytest.approx(0.85)
    lines = [" ".join(line.split()) for line in as_text(results).splitlines()]
    assert {"worst quarter - 55.0", "worst quarter - 55.0 0.85"} <= set(lines)


def test_three_people_have_none():
    result = result_of(90, 50, 80)
    assert result.accuracy("corrected")["worst_quarter"] is None
    assert "worst" not in as_text([result])
