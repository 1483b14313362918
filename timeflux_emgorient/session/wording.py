"""Events in words for the wearer."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from timeflux_emgorient.dsp.hum import describe_hum
from timeflux_emgorient.events import END, START, Event
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.session import reconnection

EVERYDAY_ADVICE = (
    "Keep the band on, and do what you usually do: type, use the mouse, write, drink, walk about. "
    "Make none of your gestures."
)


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
        case "nothing_learnt":
            return "Nothing was learnt: too few movements were clearly gestures."
        case "undone":
            return f"Undone: {details['path']} is as it was before."
        case "recording_done" if details.get("linger"):
            offer = f"For {details['linger']:g} s, 'emgorient send redo' repeats the last hold."
            return f"{offer}\n{_describe_recording(details)}"
        case "reconnect":
            return reconnection.ADVICE
        case "learning_failed":
            return f"The model is unchanged. {details['reason']}"
        case "calibration_started" if details["gestures"]:
            return f"Calibrating for {details['seconds']:g} s. Follow the cues."
        case "calibration_started":
            return "Calibrating. Make each of your gestures in turn."
        case "calibrated":
            return f"Calibrated: the band is {describe_calibration(details)}"
        case "calibration_failed":
            again = " Starting again in a moment." if details.get("retrying") else ""
            return f"Not calibrated. {details['reason']}{again}"
        case "calibration_waiting":
            return f"Still calibrating. {details['reason']}"
        case "calibration_cancelled":
            return "Calibration cancelled."
        case "orientation_changed":
            return f"The band has moved: it is now {describe_position(details)}."
        case "position_found":
            return f"Found the band: it is {describe_position(details)}."
        case "misfit_found" if not details["followed"]:
            return describe_misfit(details)
        case "misfit_found" if details["kind"] != "moved":  # That comes as orientation_changed.
            return str(details["message"])
        case "misfit_gone":
            return "The signal fits again."
        case "wake":
            return "Awake."
        case "sleep":
            return "Asleep. Make the wake gesture to go on."
        case "gain_advice":
            return f"Gain advice: multiply the band's gain by {details['factor']:.2f}."
        case "recording_started":
            return f"Recording to {details['path']}."
        case "recording_redo":
            return "That repetition is taken back."
        case "background_started":
            return f"Now {details['seconds']:g} s of everyday activity. {EVERYDAY_ADVICE}"
        case "recording_done":
            return _describe_recording(details)
        case "recording_failed":
            return f"Not recording. {details['reason']}"
        case "electrode_fault":
            return f"Channel {details['channel']} looks {details['fault']}. Check its contact."
        case "hum_found":
            return describe_hum(details)
        case "hum_gone":
            return "The mains hum has gone."
        case "electrode_ok":
            return f"Channel {details['channel']} is working again."
    return None
