"""Enrolment and learning in words for the wearer."""

from collections.abc import Mapping
from contextlib import suppress

from timeflux_emgorient.calibration import wording
from timeflux_emgorient.events import Event
from timeflux_emgorient.live import reconnection


def describe_movements(movements: Mapping[str, int]) -> str:
    """Such as ``3 fist, 2 flexion``."""
    return ", ".join(f"{count} {name}" for name, count in movements.items())


def describe(event: Event) -> str | None:
    """A line for the events that a wearer should hear of."""
    with suppress(KeyError, TypeError, AttributeError):  # Another program's, under our name.
        if line := _describe(event):
            return line
    return wording.describe(event)


def _describe(event: Event) -> str | None:
    details = event.data
    match event.label:
        case "calibration_started" if details.get("enrolling"):
            gestures = ", ".join(details["gestures"])
            return f"Enrolling for {details['seconds']:g} s: {gestures}. Follow the cues."
        case "enrolled":
            kept = f" The file that was there is {details['kept']}." if "kept" in details else ""
            again = " If gestures are mistaken, enrol again." if "doubt" in details else ""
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
            return f"{offer}\n{wording.describe(event)}"
        case "reconnect":
            return reconnection.ADVICE
        case "learning_failed":
            return f"The model is unchanged. {details['reason']}"
    return None
