"""Where the session stands, kept from the graph's events."""

import time
from typing import Any

from timeflux_emgorient.dsp.hum import describe_hum
from timeflux_emgorient.events import Event
from timeflux_emgorient.session.collection import LEAD_SECONDS
from timeflux_emgorient.session.control import activity_of
from timeflux_emgorient.session.wording import (
    EVERYDAY_ADVICE,
    RECONNECT_ADVICE,
    describe_caveats,
    describe_misfit,
    describe_position,
)

_ACTIVITIES = {
    "calibration": "calibrating",
    "recording": "recording",
    "test": "testing",
    "task": "playing",
    "tac": "playing",
}
_FAILURES = {
    "stream_unfit": "This stream cannot be used",
    "recording_failed": "Not recording",
    "calibration_failed": "Calibration did not work",
    "learning_failed": "The model is unchanged",
}
_NOTES = {
    "enrolled": "Your model is ready, and saved.",
    "learnt": "Your model has learnt from that, and is saved.",
    "nothing_learnt": "There was nothing new to learn from. "
    "Take a test, or use your gestures a while.",
    "axes_chosen": "The axes are saved in your model.",
    "undone": "Your model is as it was before.",
}


class Status:
    """The part of the page's state that events decide.

    Attributes:
        activity: ``idle``, ``calibrating``, ``recording``, ``testing`` or ``playing``.
        stream: ``waiting``, ``live`` or ``lost``.
        problem: What went wrong last, as ``title`` and ``reason``, until the next attempt.
        misfit: Why starts are held back, and the remedy; empty while the signal fits.
        note: The latest good news, until the next command.
        recording: The ``path`` of the latest recording, and whether it is ``complete``.
    """

    def __init__(self) -> None:
        self.activity, self.stream, self.stream_name = "idle", "waiting", ""
        self.problem: dict[str, str] | None = None
        self.calibration: dict[str, Any] | None = None
        self.recording: dict[str, Any] | None = None
        self.cue: dict[str, Any] | None = None
        self.advice = self.note = self.warning = self.hum = self.reconnect = self.misfit = ""
        self.faults: dict[int, str] = {}
        self._cues, self._cue_time = 0, 0.0

    def hear(self, event: Event) -> None:
        """Take the next event."""
        label, details = event.label, event.data
        self.note = self._note_on(event) or self.note
        activity, begins = ("calibration", False) if label == "stream_unfit" else activity_of(event)
        if activity in _ACTIVITIES:
            (self._begin if begins else self._end)(_ACTIVITIES[activity])
        if label in _FAILURES:
            self.fail(_FAILURES[label], details["reason"])
        elif event.cue:
            self._show_cue({**details, "gesture": event.cue})
            if self.activity == "idle" and event.cue != "rest":  # Another program leads.
                self._begin("calibrating")
        else:
            self._take_details(label, details)

    def fail(self, title: str, reason: str) -> None:
        """Show a problem."""
        self.problem = {"title": title, "reason": reason}

    def dismiss(self) -> None:
        """The user has read the topmost message."""
        if self.problem is not None:
            self.problem = None
        elif self.reconnect:
            self.reconnect = ""
        else:
            self.note = ""

    def snapshot(self) -> dict[str, Any]:
        """For the page."""
        cue = self.cue if self.activity != "idle" else None
        if cue and "seconds" in cue:
            cue = {**cue, "left": max(0.0, cue["seconds"] - (time.monotonic() - self._cue_time))}
        shown = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return {**shown, "cue": cue, "faults": dict(self.faults)}

    def _note_on(self, event: Event) -> str:
        match event.label:
            case "calibrated" if self.activity == "calibrating":
                return f"Calibrated: {_position(event)} {describe_caveats(event.data)}"
            case "position_found":
                return _position(event).capitalize()
            case "misfit_found" if event.data["followed"]:
                return str(event.data.get("message", ""))
        return _NOTES.get(event.label, "")

    def _begin(self, activity: str) -> None:
        self.activity, self.problem, self.advice = activity, None, ""

    def _end(self, activity: str) -> None:
        if self.activity == activity:
            self.activity, self.cue = "idle", None

    def _show_cue(self, cue: dict[str, Any]) -> None:
        self._cues, self._cue_time = self._cues + 1, time.monotonic()
        self.cue = {**cue, "number": self._cues}

    def _take_details(self, label: str, details: dict[str, Any]) -> None:
        match label:
            case "stream_found":
                self.stream_name, self.faults = details.get("name", ""), {}
                self.warning = self.hum = ""
            case "stream_lost":
                self.stream = "lost"
            case "stream_warning" | "calibration_warning":
                self.warning = details.get("message", "")
            case "hum_found" | "hum_gone":
                self.hum = describe_hum(details) if label == "hum_found" else ""
            case "electrode_fault":
                self.faults[details["channel"]] = details["fault"]
            case "electrode_ok":
                self.faults.pop(details["channel"], None)
            case "recording_started" | "recording_redo" | "recording_done":
                self.recording = details if label == "recording_done" else None
            case "background_started":
                self._show_cue({"seconds": LEAD_SECONDS + details["seconds"]})
                self.advice = EVERYDAY_ADVICE
            case "calibration_started":
                self.cue = None
            case "calibration_waiting":
                self.advice = details["reason"]
            case "calibrated":
                self.calibration = {**details, "caveats": describe_caveats(details)}
                self.problem, self.misfit = None, ""
            case "orientation_changed" | "position_found":
                self.calibration = details
            case "model_changed":
                self.calibration = {"angle": 0, "reversed": False, "confidence": 1}
                self.warning = self.misfit = ""
            case "misfit_found" if not details["followed"]:
                self.misfit = describe_misfit(details)
            case "misfit_gone":
                self.misfit = ""
            case "reconnect":
                self.reconnect = RECONNECT_ADVICE


def _position(event: Event) -> str:
    return f"the band is {describe_position(event.data).replace(' degrees', '°')}."
