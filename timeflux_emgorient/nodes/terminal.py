"""Cues and results in the terminal, for use without a browser."""

from collections.abc import Iterable

from timeflux.core.node import Node

from timeflux_emgorient.events import Event
from timeflux_emgorient.io.text import is_plain
from timeflux_emgorient.nodes.ports import events_of
from timeflux_emgorient.session.wording import describe


def say(line: str) -> None:
    """Print a line at once. Names come from files and the network, so control codes are shown."""
    shown = "".join(c if is_plain(c) or c == "\n" else ascii(c)[1:-1] for c in line)
    try:
        print(shown, flush=True)
    except UnicodeEncodeError:
        print(shown.encode("ascii", "backslashreplace").decode(), flush=True)


class Printer:
    """Prints what a wearer should hear of, unless it is ``quiet``."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet, self._gesture = quiet, ""

    def tell(self, events: Iterable[Event]) -> None:
        """A line for each event that has one."""
        for event in events:
            if not self._quiet and (line := describe(event)):
                say(line)

    def tell_gesture(self, gesture: str) -> None:
        """A line if the smoothed gesture has changed."""
        if gesture != self._gesture and not self._quiet:
            self._gesture = gesture
            say(f"    recognised: {gesture}")


class Terminal(Node):
    """Prints the cues, the calibration's result, faults, and each change of gesture.

    Attributes:
        i_events* (Port): Events.
        i_gestures (Port): From a `Smoother`.

    Example:
        ``graphs/est-cnn.yaml``
    """

    def __init__(self) -> None:
        self._printer = Printer()

    def update(self) -> None:
        self._printer.tell(event for _, event in events_of(self, "i_events"))
        if self.i_gestures.ready():
            self._printer.tell_gesture(str(self.i_gestures.data.to_numpy()[-1, 0]))
