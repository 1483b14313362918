"""The table of actions, from text such as ``flexion=left, fist=hold ctrl+z, open=move up``."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import find_gesture, is_rest

TableSource = str | Mapping[str, str]
"""``gesture=action`` pairs between commas, or the same as a mapping."""

BUTTONS = {"mouse_left": "left", "mouse_middle": "middle", "mouse_right": "right"}
"""The mouse buttons, by the names that they have among the keys."""

_VERBS = ("tap", "hold", "click", "move", "drag", "scroll")
_DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
_EXAMPLE = '"flexion=left, extension=right, fist=hold space"'


@dataclass(frozen=True)
class Action:
    """What one gesture or axis does.

    Attributes:
        keys: Keys and mouse buttons, in the order in which they go down.
        hold: Whether they stay down while the gesture lasts.
        move: The cursor's direction, as (rightwards, downwards).
        scroll: The wheel's direction, likewise.
        axis: It is an axis's, whose positive values go in that direction.
    """

    keys: tuple[str, ...] = ()
    hold: bool = False
    move: tuple[int, int] = (0, 0)
    scroll: tuple[int, int] = (0, 0)
    axis: bool = False


def parse_table(
    source: TableSource, gestures: Sequence[str], axes: Sequence[str] = ()
) -> dict[str, Action]:
    """Each action, under the name that its gesture has in ``gestures``, or that of its axis.

    Which keys exist depends on the system, so they are left for `Desktop.check`.
    """
    moving = [gesture for gesture in gestures if not is_rest(gesture)]
    table: dict[str, Action] = {}
    for name, text in _pairs(source):
        index = find_gesture(name, moving)
        if name in axes and not (action := _parse_action(text)).keys:
            action = replace(action, axis=True)
        elif index is not None:
            name, action = moving[index], _parse_action(text)
        elif name in axes:
            raise EmgOrientError(
                f"The axis {name!r} can only move or scroll, as in '{name}=move right'. "
                "Give keys and buttons to gestures."
            )
        elif is_rest(name):
            raise EmgOrientError(f"{name!r} cannot have an action. Choices: {', '.join(moving)}.")
        else:
            raise unknown_name("gesture or axis" if axes else "gesture", name, [*moving, *axes])
        if name in table:
            raise EmgOrientError(f"{name!r} has two actions. Join keys with +.")
        table[name] = action
    if not table:
        raise EmgOrientError(
            f"No actions are given. Set ACTIONS to something like {_EXAMPLE}. "
            f"The gestures are: {', '.join(moving)}."
        )
    return table


def _pairs(source: TableSource) -> list[tuple[str, str]]:
    if isinstance(source, Mapping):
        entries = [(str(name), "" if text is None else str(text)) for name, text in source.items()]
    elif isinstance(source, str):
        parts = [entry.partition("=") for entry in re.split(r"[,\n]", source) if entry.strip()]
        entries = [(name, text) for name, _, text in parts]
    else:
        raise EmgOrientError(f"The actions must be text like {_EXAMPLE}, not {source!r}.")
    for name, text in entries:
        if not text.strip():
            raise EmgOrientError(
                f"{name.strip()!r} has no action. Write gesture=action, as in {_EXAMPLE}. "
                "The comma key is called comma."
            )
    return [(name.strip(), text) for name, text in entries]


def _parse_action(text: str) -> Action:
    words = re.sub(r"(?<=\w)\s*\+\s*", "+", text.strip().lower()).split()
    if len(words) == 1 and words[0] not in _VERBS:
        words.insert(0, "tap")
    verb, argument = words[0], " ".join(words[1:])
    if verb not in _VERBS:
        raise unknown_name("action", verb, _VERBS)
    if verb in ("tap", "hold"):
        return Action(_parse_chord(argument, text), hold=verb == "hold")
    if verb == "click":
        if argument and argument not in BUTTONS.values():
            raise unknown_name("mouse button", argument, BUTTONS.values())
        return Action((f"mouse_{argument or 'left'}",))
    if argument not in _DIRECTIONS:
        raise unknown_name(f"direction to {verb}", argument, _DIRECTIONS)
    if verb == "scroll":
        return Action(scroll=_DIRECTIONS[argument])
    if verb == "drag":
        return Action(("mouse_left",), hold=True, move=_DIRECTIONS[argument])
    return Action(move=_DIRECTIONS[argument])


def _parse_chord(chord: str, action: str) -> tuple[str, ...]:
    keys = tuple(chord.split("+"))
    if not all(keys):
        raise EmgOrientError(
            f"A key is missing in {action.strip()!r}. Write it like 'hold ctrl+z'. "
            "The + key is called plus."
        )
    return keys
