"""Events in words for the wearer."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from timeflux_emgorient.dsp.hum import describe_hum
from timeflux_emgorient.events import END, START, Event
from timeflux_emgorient.gestures import is_rest

EVERYDAY_ADVICE = (
    "Keep the band on, and do what you usually do: type, use the mouse, write, drink, walk about. "
    "Make none of your gestures."
)
RECONNECT_ADVICE = (
    "The gestures have changed, so the streams Scores and Control have other channels. "
    "Reconnect any program that reads them, and start LabRecorder again."
)
_LINES = {
    "nothing_learnt": "Nothing was learnt: too few movements were clearly gestures.",
    "undone": "Undone: {path} is as it was before.",
    "reconnect": RECONNECT_ADVICE,
    "learning_failed": "The model is unchanged. {reason}",
    "calibration_started": "Calibrating. Make each of your gestures in turn.",
    "calibration_waiting": "Still calibrating. {reason}",
    "calibration_cancelled": "Calibration cancelled.",
    "misfit_gone": "The signal fits again.",
    "wake": "Awake.",
    "sleep": "Asleep. Make the wake gesture to go on.",
    "gain_advice": "Gain advice: multiply the band's gain by {factor:.2f}.",
    "recording_started": "Recording to {path}.",
    "recording_redo": "That repetition is taken back.",
    "targets_missing": "There are no values from the sensor. Recording goes on without them.",
    "targets_back": "The sensor's values are being recorded.",
    "recording_failed": "Not recording. {reason}",
    "electrode_fault": "Channel {channel} looks {fault}. Check its contact.",
    "hum_gone": "The mains hum has gone.",
    "electrode_ok": "Channel {channel} is working again.",
}
"""By marker, with its details in braces."""


def describe_position(details: Mapping[str, Any]) -> str:
    """Such as ``turned 135 degrees, reversed``."""
    direction = "reversed" if details["reversed"] else "not reversed"
    return f"turned {round(details['angle']) % 360} degrees, {direction}"


def describe_caveats(details: Mapping[str, Any]) -> str:
    """What was put right in a calibration, and what is in doubt; empty if nothing."""
    notes = []
    if swapped := details.get("swapped"):
        names = " and ".join(map(repr, swapped))
        notes.append(f"{names} were made in each other's place, which has been put right.")
    if doubt := details.get("doubt"):
        notes.append(f"This calibration is doubtful. {doubt} If gestures are mistaken, repeat it.")
    return " ".join(notes)


def describe_calibration(details: Mapping[str, Any]) -> str:
    """The position, the confidence and any caveats, to follow ``The band is``."""
    position = f"{describe_position(details)} (confidence {details['confidence']:.2f})."
    return f"{position} {describe_caveats(details)}".rstrip()


def describe_misfit(details: Mapping[str, Any]) -> str:
    """The cause, the remedy, and what happens meanwhile."""
    return f"{details['message']} Until the signal fits again, no gesture starts."


def describe_movements(movements: Mapping[str, int]) -> str:
    """Such as ``3 fist, 2 flexion``."""
    return ", ".join(f"{count} {name}" for name, count in movements.items())


def describe(event: Event) -> str | None:
    """A line for the events that a wearer should hear of."""
    try:
        return _describe_cue(event.cue, event.data) if event.cue else _describe(event)
    except (KeyError, TypeError, ValueError, AttributeError):  # Another program's, under our name.
        return None


def _describe_cue(gesture: str, details: Mapping[str, Any]) -> str:
    line = "  > Relax" if is_rest(gesture) else f"  > {gesture.upper()}"
    if "seconds" in details and not is_rest(gesture):
        line += f"  hold for {details['seconds']:g} s"
    if "repetition" in details and not is_rest(gesture):
        line += f"  (repetition {details['repetition']} of {details['repetitions']})"
    if is_rest(gesture) and details.get("next") and not is_rest(details["next"]):
        line += f"  (next: {details['next']})"
    return line


def _describe_recording(details: Mapping[str, Any]) -> str:
    path, background, skipped = details["path"], details.get("background"), details["skipped"]
    note = f" {skipped} samples held NaN and were left out." if skipped else ""
    words = ["emgorient", "train", path, *(["--background", background] if background else [])]
    if "targets" in details and not details["targets"]:
        note += " The sensor sent nothing, so there are no targets."
    elif details.get("unmeasured"):
        note += f" {details['unmeasured']} samples lack a target: --mend-nan interpolates them."
    words += [word for name in details.get("targets", ()) for word in ("--target", name)]
    words += ["-o", str(Path(path).with_suffix(".emgmodel"))]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    files = f"{path} and {background}" if background else path
    return f"Saved {files}.{note} To train a model:\n  {command}"


def _describe(event: Event) -> str | None:
    details = event.data
    if event.label.startswith(START):
        return f"  start {event.label.removeprefix(START)}"
    if event.label.startswith(END):
        cause = (
            f" (cut short: {details['reason'].replace('_', ' ')})" if "reason" in details else ""
        )
        return f"  end   {event.label.removeprefix(END)} after {details['seconds']:.1f} s{cause}"
    match event.label:
        case "calibration_started" if details.get("enrolling"):
            gestures = ", ".join(details["gestures"])
            return f"Enrolling for {details['seconds']:g} s: {gestures}. Follow the cues."
        case "enrolled":
            kept = f" The file that was there is {details['kept']}." if "kept" in details else ""
            again = " If gestures are mistaken, enrol again." if "doubt" in details else ""
            kept += f" The recording is {details['recording']}." if "recording" in details else ""
            return f"Enrolled.{kept}{again} Next time, start with MODEL={details['path']}"
        case "learnt":
            movements = describe_movements(details["movements"])
            return f"Learnt from {movements}. Saved {details['path']}."
        case "recording_done" if details.get("linger"):
            offer = f"For {details['linger']:g} s, 'emgorient send redo' repeats the last hold."
            return f"{offer}\n{_describe_recording(details)}"
        case "calibration_started" if details["gestures"]:
            return f"Calibrating for {details['seconds']:g} s. Follow the cues."
        case "calibrated":
            return f"Calibrated: the band is {describe_calibration(details)}"
        case "calibration_failed":
            again = " Starting again in a moment." if details.get("retrying") else ""
            return f"Not calibrated. {details['reason']}{again}"
        case "orientation_changed":
            return f"The band has moved: it is now {describe_position(details)}."
        case "position_found":
            return f"Found the band: it is {describe_position(details)}."
        case "misfit_found" if not details["followed"]:
            return describe_misfit(details)
        case "misfit_found" if details["kind"] != "moved":  # That comes as orientation_changed.
            return str(details["message"])
        case "background_started":
            return f"Now {details['seconds']:g} s of everyday activity. {EVERYDAY_ADVICE}"
        case "recording_done":
            return _describe_recording(details)
        case "hum_found":
            return describe_hum(details)
    return _LINES[event.label].format_map(details) if event.label in _LINES else None


def reconnection(before: Sequence[str], now: Sequence[str]) -> list[Event]:
    """``reconnect``, if open inlets cannot go on. Another order of the gestures is no hindrance."""
    if not before or sorted(before) == sorted(now):
        return []
    return [Event("reconnect", {"streams": ["Scores", "Control"], "channels": list(now)})]
