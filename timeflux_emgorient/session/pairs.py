"""Every ``start/<gesture>`` gets its ``end/<gesture>``."""

from timeflux_emgorient.events import END, START, Event

Stamped = tuple[int, Event]
"""An event and its time in nanoseconds."""

INSTANT = 1000
"""Nanoseconds: the least step that a stamp still shows on the LSL clock."""


class OpenGesture:
    """Remembers the gesture that has started and not ended, and writes its end.

    Attributes:
        name: That gesture, or None.
    """

    def __init__(self) -> None:
        self.name: str | None = None
        self._since, self._confidence = 0, 0.0

    def follow(self, time: int, event: Event) -> None:
        """Take note of an event that went out."""
        if event.label.startswith(START):
            self.name, self._since = event.label.removeprefix(START), time
            self._confidence = event.data.get("confidence", 0.0)
        elif event.label.startswith(END):
            self.name = None

    def end(self, time: int, reason: str | None = None) -> list[Stamped]:
        """The end of the open gesture, if any. ``reason`` says what cut it short."""
        if self.name is None:
            return []
        name, self.name, time = self.name, None, max(time, self._since + INSTANT)
        details = {"confidence": self._confidence, "seconds": round((time - self._since) / 1e9, 3)}
        return [(time, Event(END + name, {**details, "reason": reason} if reason else details))]
