"""Intervals, paired tests and the figure, on made-up results."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from timeflux_emgorient.evaluation.comparison import Comparison
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.reporting.results import Result
from timeflux_emgorient.evaluation.scoring import Outcome
from timeflux_emgorient.evaluation.statistics import holm

ODD_NAME = r"_<b>$\oops$"


def compared(scores):
    def result(people):
        outcomes = [
            Outcome(who, "", ["fist"], {"corrected": np.array([[right, 100 - right]])})
            for who, right in people.items()
        ]
        return Result("rewear", "", outcomes, {}, ["Mirrored."], [])

    results = {name: [result(people)] for name, people in scores.items()}
    return Comparison(dict.fromkeys(scores, Method()), results)


def test_people_are_paired_by_name_and_the_figures_are_scipys():
    a, b = np.array([90, 85, 97, 70, 88, 93]), np.array([81, 86, 90, 55, 84, 91])
    first, second = (dict(zip("pqrstu", it, strict=True)) for it in (a, b))
    found = compared({"a": first, "b": {"only": 1, **dict(reversed(second.items()))}, "c": first})
    mean, (test, same, _) = found.summary.iloc[0], found.tests.itertuples()
    assert (mean.low, mean.high) == pytest.approx(stats.ttest_1samp(a, 0).confidence_interval())
    paired = stats.ttest_rel(a, b)
    assert (test.people, test.p_t, test.p_t_holm) == pytest.approx(
        (6, paired.pvalue, 3 * paired.pvalue)
    )
    assert (test.low, test.high) == pytest.approx(paired.confidence_interval())
    assert test.dz == pytest.approx((a - b).mean() / (a - b).std(ddof=1))
    assert test.p_wilcoxon == pytest.approx(stats.wilcoxon(a, b).pvalue)
    assert (same.difference, same.p_wilcoxon_holm) == (0, 1) and np.isnan(same.p_t_holm)
    data = json.loads(found.as_json(), parse_constant=pytest.fail)
    assert list(data["recipes"]) == ["a", "b", "c"] and data["tests"][1]["dz"] is None


def test_holms_correction_keeps_the_order_of_the_p_values():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.9, 0.6]) == pytest.approx([1, 1])


@pytest.mark.parametrize("people", [{"p": 90}, {"p": 90, "q": 70}])
@pytest.mark.slow
def test_the_figure_is_vector_and_grey_and_keeps_names_as_text(people, tmp_path):
    found = compared({"a": people, ODD_NAME: people})
    for name in ("figure.svg", "figure.pdf"):
        found.save_figure(tmp_path / name)
    picture = ElementTree.parse(tmp_path / "figure.svg").getroot()
    assert {ODD_NAME, "rewear: Mirrored."} <= set(picture.itertext())
    styles = " ".join(it.get("style", "") for it in picture.iter())
    assert all(it[:2] == it[2:4] == it[4:6] for it in styles.split("#")[1:])
    assert b"/Subtype /Image" not in (tmp_path / "figure.pdf").read_bytes()
    assert "<b>" not in found.as_html()
