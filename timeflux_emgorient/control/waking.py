"""Which gestures get out: all of them, or those between a wake and a sleep."""

from typing import NamedTuple

from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.errors import EmgOrientError, check_number, unknown_name
from timeflux_emgorient.gestures import find_gesture


class Move(NamedTuple):
    """One event: ``start``, ``end``, ``wake`` or ``sleep``, decided by the window ``row``."""

    row: int
    kind: str
    gesture: str
    confidence: float


class Waking:
    """Turns a trigger's gestures into moves.

    Args:
        movements: The model's.
        wake: The gesture that wakes it and puts it to sleep, and is no command itself. With one,
            it starts asleep.
        sleep_after: Seconds without a gesture after which it sleeps again.

    Attributes:
        started: The class whose ``start`` has gone out, and whose ``end`` has not.
        moves: Those that `take` has not fetched.
    """

    def __init__(
        self, movements: OnsetTemplates, wake: str | None, sleep_after: float | None
    ) -> None:
        self._names = movements.reference.gestures
        self._wake = None if wake is None else find_gesture(str(wake), self._names)
        if wake is not None and self._wake not in movements.active:
            raise unknown_name("wake gesture", wake, [self._names[k] for k in movements.active])
        if wake is None and sleep_after is not None:
            raise EmgOrientError("sleep_after needs a wake gesture. Name one, or leave it out.")
        self._patience = (
            None if sleep_after is None else check_number("sleep_after", sleep_after, 0.1)
        )
        self.awake = wake is None
        self.started: int | None = None
        self.moves: list[Move] = []
        self._moving, self._quiet, self._confidence = False, 0.0, 0.0

    def awaits(self, k: int) -> bool:
        """Whether it is asleep, and that class would wake it."""
        return k == self._wake and not self.awake

    def start(self, k: int, confidence: float) -> None:
        """A gesture begins."""
        self._moving, self._quiet, self._confidence = True, 0.0, confidence
        if k != self._wake:
            if self.awake:
                self.started = k
                self._say("start", k)
        else:
            self.awake = not self.awake
            self._say("wake" if self.awake else "sleep", k)

    def end(self) -> None:
        """It is over."""
        if self.started is not None:
            self._say("end", self.started)
        self._moving, self.started = False, None

    def elapse(self, seconds: float) -> None:
        """Let a window pass."""
        if self._patience is None or self._wake is None or self._moving or not self.awake:
            return
        self._quiet += seconds
        if self._quiet > self._patience + 1e-9:  # Or rounding would choose the window.
            self.awake, self._confidence = False, 1.0
            self._say("sleep", self._wake)

    def take(self, row: int) -> list[Move]:
        """The moves so far, as decided by that window."""
        moves, self.moves = self.moves, []
        return [move._replace(row=row) for move in moves]

    def _say(self, kind: str, k: int) -> None:
        self.moves.append(Move(0, kind, self._names[k], self._confidence))
