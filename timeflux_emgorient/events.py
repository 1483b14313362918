"""Events, and their one-line form on a marker stream."""

import json
from dataclasses import dataclass, field
from typing import Any

CUE = "cue/"
START = "start/"
END = "end/"


@dataclass(frozen=True)
class Event:
    """Something that happened, such as ``cue/fist`` or ``calibrated``.

    Attributes:
        label: What happened.
        data: Details that JSON can hold.
    """

    label: str
    data: dict[str, Any] = field(default_factory=dict)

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
