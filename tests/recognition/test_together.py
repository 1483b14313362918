"""What axes must keep on real recordings, for a few people of each "Together" protocol."""

import pytest

from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.running import ProtocolRun


@pytest.mark.parametrize(
    ("name", "people", "needed"),
    [
        ("wrist", 3, {"single": 80, "combined": 70, "still": 97}),
        ("grip-singles", 3, {"single": 80, "combined": 40, "still": 97}),
        ("wrist-days", 1, {"single": 90, "combined": 75, "still": 97}),
        ("graded", 1, {"follows": 0.9}),
        ("force", 3, {"explained": 0.85}),
    ],
)
def test_axes_do_better_than_linear_regression(data_root, name, people, needed):
    result = ProtocolRun.of(name, data_root, people).run(Method(), jobs=1)
    assert len(result.people) == people
    assert not result.refusals
    for figure, least in needed.items():
        ours, linear = (result.figure(it)["overall"] for it in (figure, f"linear {figure}"))
        assert ours >= least, figure
        assert ours > linear, figure
