"""The text of a table of actions."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from timeflux_emgorient.devices.actions.table import Action, parse_table
from timeflux_emgorient.errors import EmgOrientError

GESTURES = ("rest", "fist", "Wave In", "extension")


@pytest.mark.parametrize(
    ("text", "action"),
    [
        ("left", Action(("left",))),
        ("=", Action(("=",))),
        ("tap Ctrl + Z", Action(("ctrl", "z"))),
        ("hold shift+mouse_left", Action(("shift", "mouse_left"), hold=True)),
        ("click", Action(("mouse_left",))),
        ("click right", Action(("mouse_right",))),
        ("move up", Action(move=(0, -1))),
        ("drag left", Action(("mouse_left",), hold=True, move=(-1, 0))),
        ("scroll down", Action(scroll=(0, 1))),
    ],
)
def test_each_kind_of_action(text, action):
    assert parse_table(f" fist = {text},", GESTURES) == {"fist": action}
    assert parse_table({"fist": text}, GESTURES) == {"fist": action}


def test_gestures_get_the_models_spelling():
    assert list(parse_table("FIST=a, flexion=b\nwave_out=c", GESTURES)) == list(GESTURES[1:])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("fsit=a", "Unknown gesture 'fsit'. Did you mean 'fist'.*: fist, Wave In, extension"),
        ("relax=a", "'relax' cannot have an action"),
        ("fist=hodl a", "Did you mean 'hold'.*tap, hold, click, move, drag, scroll"),
        ("fist=move north", "direction to move 'north'.*left, right, up, down"),
        ("fist=scroll", "direction to scroll"),
        ("fist=click rihgt", "Did you mean 'right'"),
        ("fist=hold", "A key is missing"),
        ("fist=ctrl++", "called plus"),
        ("fist=,", "called comma"),
        ("fist:space", "Write gesture=action"),
        ("fist=a, hand close=b", "'fist' has two actions"),
        ("", "No actions are given.*fist, Wave In, extension"),
        (["fist=a"], "must be text"),
    ],
)
def test_a_mistake_is_named_with_the_choices(table, message):
    with pytest.raises(EmgOrientError, match=message):
        parse_table(table, GESTURES)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(["fist=", "hold", "move", "click", "up", "a", *"+,= \n"])))
def test_any_text_gives_actions_that_do_something_or_our_error(pieces):
    try:
        table = parse_table("fist=" + "".join(pieces), GESTURES)
    except EmgOrientError:
        return
    assert table["fist"] != Action()
    assert all(table["fist"].keys)


def test_an_axis_moves_or_scrolls_even_if_a_gesture_has_its_name():
    axes = ("bend", "fist")
    table = parse_table("bend=move left, fist=scroll up", GESTURES, axes)
    assert table["bend"] == Action(move=(-1, 0), axis=True)
    assert table["fist"] == Action(scroll=(0, -1), axis=True)
    assert parse_table("fist=click", GESTURES, axes) == {"fist": Action(("mouse_left",))}
    for text, words in (("bend=drag up", "only move or scroll"), ("bnd=move up", "mean 'bend'")):
        with pytest.raises(EmgOrientError, match=words):
            parse_table(text, GESTURES, axes)
