"""Whether the wearer is following cues, or has yet to let go, so that they give no command."""

from collections.abc import Sequence

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.session.calibration_machine import LED_PATIENCE

PAUSE_SECONDS = 5.0
"""Another program's cues are over when no gesture follows its rest for this long."""
LONE_REST_SECONDS = 1.0
"""A rest outside a run of cues, such as one after ``calibrated``, only asks to let go."""
REST_SECONDS = 0.2
"""Rest for this long is no slip of the classifier."""
OTHER_SECONDS = 1.0
"""Without rest, other gestures must outlast the opposite muscles' burst on letting go."""

_OPENING = {
    "calibration_started": "calibration",
    "recording_started": "recording",
    "recording_redo": "recording",
}
_CLOSING = {
    "calibrated": "calibration",
    "calibration_failed": "calibration",
    "calibration_cancelled": "calibration",
    "recording_done": "recording",
    "recording_failed": "recording",
}
_STOP_COMMANDS = ("cancel", "stop", "unlabelled")


class CueWatch:
    """Follows the events of the calibrator and the recorder, and another program's cues.

    Ours say when they begin and end. Another program may just fall silent, so its cues run out.

    Attributes:
        gesture: The last one cued, other than rest.
    """

    def __init__(self) -> None:
        self.gesture: str | None = None
        self._activities: set[str] = set()
        self._seconds_left = 0.0
        self._in_run = False

    @property
    def cueing(self) -> bool:
        """Whether the wearer is following cues now."""
        return bool(self._activities) or self._seconds_left > 0

    def hear(self, event: Event) -> None:
        """Take the next event or command."""
        if event.cue:
            self._hear_cue(event.cue, ours="seconds" in event.data)
        elif event.label in _OPENING:
            self._activities.add(_OPENING[event.label])
        elif event.data.get("retrying"):
            self._activities.add("calibration")
        elif event.label in _CLOSING or event.label.lower() in _STOP_COMMANDS:
            self._activities.discard(_CLOSING.get(event.label, ""))
            self._seconds_left = 0.0

    def elapse(self, seconds: float) -> None:
        """Let that much signal pass."""
        self._seconds_left -= seconds

    def _hear_cue(self, gesture: str, ours: bool) -> None:
        if not is_rest(gesture):
            self.gesture = gesture
        if ours:
            return
        # It takes over a calibration of ours, which may then end without a word.
        self._activities.discard("calibration")
        self._in_run = not is_rest(gesture) or (self._in_run and self._seconds_left > 0)
        if not is_rest(gesture):
            self._seconds_left = LED_PATIENCE
        else:
            self._seconds_left = PAUSE_SECONDS if self._in_run else LONE_REST_SECONDS


class Release:
    """Finds the window from which the wearer is on their own again.

    Args:
        gestures: The model's.
        held: That gesture. What the first window shows also counts as held.
        step: Seconds from one window to the next.
    """

    def __init__(self, gestures: Sequence[str], held: str | None, step: float) -> None:
        self._resting = [is_rest(name) for name in gestures]
        self._held = find_gesture(held, gestures) if held else None
        self._first: int | None = None
        self._step, self._rested, self._changed = step, 0.0, 0.0

    def push(self, scores: Array) -> int | None:
        """The first free row of ``(n, gestures)`` scores, which may be ``n``; or None."""
        for row, best in enumerate(scores.argmax(axis=1).tolist()):
            if not scores[row, best] > 0:  # A blank window tells nothing.
                continue
            self._first = best if self._first is None else self._first
            held = best in (self._held, self._first) and not self._resting[best]
            self._rested = self._rested + self._step if self._resting[best] else 0.0
            self._changed = 0.0 if held else self._changed + self._step
            if self._rested >= REST_SECONDS or self._changed >= OTHER_SECONDS:
                return row + 1
        return None
