"""The console's switch for keys and the mouse."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from timeflux_emgorient.devices.actions.performer import Performer
from timeflux_emgorient.devices.actions.table import parse_table
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.gestures import common_name, is_rest
from timeflux_emgorient.session.control import ControlOutput

USUAL = {"flexion": "left", "extension": "right", "radial": "up", "ulnar": "down", "fist": "space"}


def table_for(gestures: Sequence[str], own: Mapping[str, str] | None) -> dict[str, str]:
    """The action of each gesture, or empty text. Without a table of their own, arrows and space."""
    return {
        name: USUAL.get(common_name(name), "") if own is None else str(own.get(name, ""))
        for name in gestures
        if not is_rest(name)
    }


def check_table(gestures: Sequence[str], given: object) -> dict[str, str]:
    """A page's table, if its actions make sense."""
    if not isinstance(given, Mapping):
        raise EmgOrientError("Give an action for each gesture.")
    table = table_for(gestures, given)
    if filled := _filled(table):
        parse_table(filled, gestures)
    return table


class Keys:
    """Off until it is switched on. Nothing touches the desktop before that."""

    def __init__(self) -> None:
        self._performer: Performer | None = None

    @property
    def on(self) -> bool:
        """Whether gestures act."""
        return self._performer is not None

    def switch_on(self, table: Mapping[str, str], gestures: Sequence[str]) -> None:
        """Act from the next start. Raises `EmgOrientError` for a wrong key or no display."""
        self.switch_off()
        if not _filled(table):
            raise EmgOrientError("No gesture has a key. Give one a key, such as left or space.")
        self._performer = Performer(_filled(table), gestures)

    def switch_off(self) -> None:
        """Let go of everything."""
        performer, self._performer = self._performer, None
        if performer is not None:
            performer.close()

    def follow(self, control: ControlOutput | None, gestures: Sequence[str], rate: float) -> None:
        """Take a step's events and strengths. ``rate`` is windows a second."""
        if (performer := self._performer) is None:
            return
        try:
            for _, event in control.events if control else ():
                performer.handle(event.label)
            if control is not None and len(control.strengths):
                latest = control.strengths[-1].tolist()
                performer.feel(dict(zip(gestures, latest, strict=True)), rate)
            performer.tick()
        except Exception as error:  # Each system's library has exceptions of its own.
            self._performer = None
            with suppress(Exception):
                performer.close()
            raise EmgOrientError(f"The keys failed, and are off: {error}") from error


def _filled(table: Mapping[str, str]) -> dict[str, str]:
    return {name: action for name, action in table.items() if action.strip()}
