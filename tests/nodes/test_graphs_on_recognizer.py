"""The paper graphs and the corrector do on `Recognizer` what they did on separate nodes."""

from pathlib import Path

import numpy as np
import pytest

from timeflux_emgorient.errors import EmgOrientError
from unplugged import Session

STORED = Path(__file__).parents[1] / "stored"


def then_and_now(name, variables):
    graphs = STORED / "graphs-2357e80" / f"{name}.yaml", name
    return [Session(variables, graph, angle=90) for graph in graphs]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("hudgins-lda", {"HOLD": 2}),
        ("spline-ann", {"HOLD": 2, "REST": 1}),
        ("energy-svm", {"HOLD": 2, "SYNC_GESTURES": 2}),
    ],
)
def test_a_paper_graph_gives_the_same_cues_and_gestures(name, variables):
    model = STORED / "version-1" / f"{name}.emgmodel"
    then, now = sessions = then_and_now(name, {"MODEL": model, **variables})
    for session in sessions:
        session.until("calibrated")
        session.perform("fist")
    assert (now.markers, now.details) == (then.markers, then.details)
    assert now.gestures == then.gestures
    assert len(set(now.gestures)) > 1


def test_a_paper_graph_refuses_a_model_of_another_recipe():
    with pytest.raises(EmgOrientError, match="--recipe dtw-ann"):
        Session({"MODEL": STORED / "version-1" / "default.emgmodel"}, "dtw-ann")


@pytest.mark.slow
def test_correct_gives_the_same_signal_and_prints_the_same(capsys):
    seen = []
    for session in then_and_now("correct", {"MODEL": "simulated", "HOLD": 2, "TRACK": "true"}):
        session.until("calibrated")
        session.wear(1.5, "fist")
        signal = session.nodes["corrected"].i.data.to_numpy()
        seen.append((signal, session.details, capsys.readouterr().out))
    np.testing.assert_array_equal(seen[0][0], seen[1][0])
    assert seen[0][1:] == seen[1][1:]
