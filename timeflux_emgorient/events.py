"""Events, their one-line form on a marker stream, and the pairing of starts with ends."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

CUE = "cue/"
START = "start/"
END = "end/"
NANOSECONDS = 10**9
INSTANT = 1000
"""Nanoseconds: the least step that a stamp still shows on the LSL clock."""


@dataclass(frozen=True)
class Event:
    """Something that happened, such as ``start/fist``, ``cue/fist`` or ``calibrated``.

    Attributes:
        label: What happened.
        data: Details that JSON can hold.
        confidence: Of a gesture event, before it is rounded for ``data``.
    """

    label: str
    data: dict[str, Any] = field(default_factory=dict)
    confidence: float = field(default=1.0, repr=False, compare=False)

    @property
    def cue(self) -> str | None:
        """The gesture asked for, if this is a cue."""
        return self.label[len(CUE) :] if self.label.startswith(CUE) else None

    def to_marker(self) -> str:
        """``label`` or ``label {json}``. Cues stay bare, so that other programs can match them."""
        if not self.data or self.cue is not None:
            return self.label
        return f"{self.label} {json.dumps(self.data, ensure_ascii=False)}"

    @classmethod
    def from_marker(cls, marker: str) -> "Event":
        """Undo `to_marker`. Any other text becomes a label without data."""
        label, brace, rest = marker.strip().partition(" {")
        if brace and not label.startswith(CUE):
            try:
                return cls(label, json.loads("{" + rest))
            except (ValueError, RecursionError):
                pass
        return cls(marker.strip())


Stamped = tuple[int, Event]
"""An event and its time: in nanoseconds on a live stream, and in samples in a file."""


class OpenGesture:
    """Gives every ``start/<gesture>`` its ``end/<gesture>``. No end is written anywhere else.

    Args:
        ticks: Units of time in a second.

    Attributes:
        name: The gesture that has started and not ended, or None.
    """

    def __init__(self, ticks: float = NANOSECONDS) -> None:
        self.name: str | None = None
        self._ticks, self._instant = ticks, int(INSTANT * ticks / NANOSECONDS)
        self._start = 0, Event(START)

    def start(self, time: int, name: str, confidence: float) -> Stamped:
        """The start of a gesture, which is then open."""
        self.follow(time, Event(START + name, {"confidence": round(confidence, 4)}, confidence))
        return self._start

    def follow(self, time: int, event: Event) -> None:
        """Take note of an event that passes, so as to end its gesture if its source cannot."""
        if event.label.startswith(START):
            self.name, self._start = event.label.removeprefix(START), (time, event)
        elif event.label.startswith(END):
            self.name = None

    def end(self, time: int, reason: str | None = None) -> list[Stamped]:
        """The end of the open gesture, if any. ``reason`` says what cut it short."""
        if self.name is None:
            return []
        since, start = self._start
        name, self.name, time = self.name, None, max(time, since + self._instant)
        seconds = round((time - since) / self._ticks, 3)
        details = {"confidence": start.data.get("confidence", 0.0), "seconds": seconds}
        if reason:
            details["reason"] = reason
        return [(time, Event(END + name, details, start.confidence))]


def split_loss(heard: Sequence[Stamped]) -> tuple[Sequence[Stamped], Stamped | None]:
    """What counts before the samples that came with it, and a ``stream_lost`` that counts after.

    A stream's last samples may come together with the news of its loss.
    """
    news = [row for row in heard if row[1].label in ("stream_lost", "stream_found")]
    if not news or news[-1][1].label == "stream_found":
        return heard, None
    return [row for row in heard if row[1].label != "stream_lost"], news[-1]
