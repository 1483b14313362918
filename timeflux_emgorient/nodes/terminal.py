"""Cues and results in the terminal, for use without a browser."""

from timeflux.core.node import Node

from timeflux_emgorient.calibration.wording import describe
from timeflux_emgorient.nodes.ports import events_of


def say(line: str) -> None:
    """Print a line at once. Names come from files and the network, so control codes are shown."""
    shown = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in line)
    try:
        print(shown, flush=True)
    except UnicodeEncodeError:
        print(shown.encode("ascii", "backslashreplace").decode(), flush=True)


class Terminal(Node):
    """Prints the cues, the calibration's result, faults, and each change of gesture.

    Attributes:
        i_events* (Port): Events.
        i_gestures (Port): From a `Smoother`.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(self) -> None:
        self._gesture = ""

    def update(self) -> None:
        for _, event in events_of(self, "i_events"):
            if line := describe(event):
                say(line)
        if self.i_gestures.ready():
            gesture = str(self.i_gestures.data.to_numpy()[-1, 0])
            if gesture != self._gesture:
                self._gesture = gesture
                say(f"    recognised: {gesture}")
