"""Axes as the command line and the graphs spell them."""

import pytest

from timeflux_emgorient import EmgOrientError
from timeflux_emgorient.gestures import parse_axes, parse_axis


def test_an_axis_goes_both_ways_or_one():
    assert parse_axis(" bend = wave in, wave out") == ("bend", ("wave in", "wave out"))
    assert parse_axis("grip=,fist") == parse_axis("grip=fist") == ("grip", (None, "fist"))
    assert parse_axes(["b=flexion,", "a=fist"]) == {"b": ("flexion", None), "a": (None, "fist")}


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["flexion,extension"], "names no gesture.*NAME=NEGATIVE,POSITIVE"),
        (["bend=,"], "names no gesture"),
        (["=fist"], "has no name"),
        (["bend=a,b,c"], "more than two"),
        (["grip=fist", "grip=pinch"], "'grip' is given twice"),
    ],
)
def test_a_bad_axis_is_refused_with_the_remedy(texts, message):
    with pytest.raises(EmgOrientError, match=message):
        parse_axes(texts)
