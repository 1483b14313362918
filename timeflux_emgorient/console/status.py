"""Where the session stands, kept from the graph's events."""

import time
from typing import Any

from timeflux_emgorient.dsp.hum import describe_hum
from timeflux_emgorient.events import Event
from timeflux_emgorient.session.collection import LEAD_SECONDS
from timeflux_emgorient.session.wording import (
    EVERYDAY_ADVICE,
    RECONNECT_ADVICE,
    describe_caveats,
    describe_misfit,
    describe_position,
)

_OPENING = {"test_started": "testing", "task_started": "playing"}
_CLOSING = {"test_done": "testing", "task_done": "playing"}
_NOTES = {
    "enrolled": "Your model is ready, and saved.",
    "learnt": "Your model has learnt from that, and is saved.",
    "nothing_learnt": "There was nothing new to learn from. "
    "Take a test, or use your gestures a while.",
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
        details, self.note = event.data, self._note_on(event) or self.note
        if event.cue:
            self._cues, self._cue_time = self._cues + 1, time.monotonic()
            self.cue = {**details, "gesture": event.cue, "number": self._cues}
            if self.activity == "idle" and event.cue != "rest":  # Another program leads.
                self._begin("calibrating")
        elif event.label == "background_started":
            self._cues, self._cue_time = self._cues + 1, time.monotonic()
            self.cue = {"seconds": LEAD_SECONDS + details["seconds"], "number": self._cues}
            self.advice = EVERYDAY_ADVICE
        elif event.label.startswith(("stream_", "electrode_", "hum_")):
            self._hear_signal(event.label, details)
        elif event.label.startswith("recording_"):
            self._hear_recorder(event.label, details)
        elif event.label in _OPENING:
            self._begin(_OPENING[event.label])
        elif event.label in _CLOSING:
            self._end(_CLOSING[event.label])
        elif event.label == "misfit_found" and not details["followed"]:
            self.misfit = describe_misfit(details)
        elif event.label == "misfit_gone":
            self.misfit = ""
        elif event.label == "reconnect":
            self.reconnect = RECONNECT_ADVICE
        else:
            self._hear_calibrator(event.label, details)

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

    def _hear_signal(self, label: str, details: dict[str, Any]) -> None:
        if label == "stream_found":
            self.stream_name, self.warning, self.faults = details.get("name", ""), "", {}
            self.hum = ""
        elif label == "stream_lost":
            self.stream = "lost"
        elif label == "stream_unfit":
            self._end("calibrating")
            self.fail("This stream cannot be used", details["reason"])
        elif label == "stream_warning":
            self.warning = details.get("message", "")
        elif label == "hum_found":
            self.hum = describe_hum(details)
        elif label == "hum_gone":
            self.hum = ""
        elif label == "electrode_fault":
            self.faults[details["channel"]] = details["fault"]
        elif label == "electrode_ok":
            self.faults.pop(details["channel"], None)

    def _hear_recorder(self, label: str, details: dict[str, Any]) -> None:
        if label in ("recording_started", "recording_redo"):
            self._begin("recording")
            self.recording = None
        elif label == "recording_done":
            self._end("recording")
            self.recording = details
        elif label == "recording_failed":
            self._end("recording")
            self.fail("Not recording", details["reason"])

    def _hear_calibrator(self, label: str, details: dict[str, Any]) -> None:
        if label == "calibration_started":
            self._begin("calibrating")
            self.cue = None
        elif label == "calibration_waiting":
            self.advice = details["reason"]
        elif label == "calibration_warning":
            self.warning = details["message"]
        elif label == "calibration_cancelled":
            self._end("calibrating")
        elif label == "calibration_failed":
            self._end("calibrating")
            self.fail("Calibration did not work", details["reason"])
        elif label == "calibrated":
            self._end("calibrating")
            self.calibration, self.problem = {**details, "caveats": describe_caveats(details)}, None
            self.misfit = ""
        elif label == "learning_failed":
            self.fail("The model is unchanged", details["reason"])
        elif label in ("orientation_changed", "position_found"):
            self.calibration = details
        elif label == "model_changed":
            self.calibration, self.warning = {"angle": 0, "reversed": False, "confidence": 1}, ""
            self.misfit = ""


def _position(event: Event) -> str:
    return f"the band is {describe_position(event.data).replace(' degrees', '°')}."
