"""What recording, the cued test and the target task have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import START, Event, Stamped
from timeflux_emgorient.session.control import ControlOutput


class Moment(NamedTuple):
    """A step of the stream.

    Attributes:
        times: ``(n,)`` in nanoseconds.
        samples: ``(n, channels)``.
        control: What the controller made of them, if they completed a window.
        gestures: The names of its columns.
    """

    times: Array
    samples: Array
    control: ControlOutput | None
    gestures: Sequence[str]

    def starts(self) -> list[tuple[int, str]]:
        """The time and name of each gesture that started."""
        events = self.control.events if self.control else []
        return [(at, it.label[len(START) :]) for at, it in events if it.label.startswith(START)]

    def stamp(self, events: Sequence[Event]) -> list[Stamped]:
        """Events with the time of the last sample."""
        return [(int(self.times[-1]), event) for event in events]


class Activity(ABC):
    """Leads the wearer for a while. Its only clock is the stream's.

    Attributes:
        running: Whether the wearer is being led now.
    """

    running = False

    @abstractmethod
    def push(self, moment: Moment) -> list[Stamped]:
        """Take the next step, while it is running. Returns markers."""

    @abstractmethod
    def interrupt(self) -> list[Event]:
        """The stream is lost. What was under way is asked for again when it returns."""

    @abstractmethod
    def stop(self) -> list[Event]:
        """End early, and keep what there is."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """For the page."""
