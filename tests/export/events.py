"""Events of exported code, beside those of the model that it came from."""

from dataclasses import dataclass, field

import numpy as np

from export.compiled import RESTART, calibrate_as_announced, command, push, strength_errors
from simulated import only
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.evaluation.control import FIVE, WAKE_GESTURE
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.evaluation.protocols import Method, moved
from timeflux_emgorient.model import train
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recording import Recording

KINDS = ("start", "end", "wake", "sleep")
CONTROL = command("control")


def listed(device, printed):
    """``(sample, kind, gesture)`` of each event that the driver printed."""
    names = device.model.gestures
    return [(int(at), KINDS[int(kind)], names[int(k)]) for at, kind, k, _ in printed["event"]]


def calibrated(device, recording):
    """Python's calibration on the cues of a recording, and the commands that give C its own."""
    cued = only(recording, [*device.model.calibration_gestures, "rest"])
    return calibrate_as_announced(device.model, cued), device.holds(cued) + command("calibrate")


def from_python(model, samples, calibration, *options):
    """The events, their confidences, and ``(windows, gestures)`` strengths."""
    detector, strengths = model.onset_detector(None, *options, model.band.rate), []
    for scored in model.stream(calibration).score(samples):
        detector.push(*scored)
        strengths.append(detector.strengths)
    found = detector.take()
    labels = [(at, *event.label.partition("/")) for at, event in found]
    events = [(at, kind, name or detector.wake) for at, kind, _, name in labels]
    return events, [event.confidence for _, event in found], np.concatenate(strengths)


@dataclass
class EventTally:
    """How C's events compared with Python's, over any number of models and recordings."""

    events: list = field(default_factory=list)
    different: list = field(default_factory=list)
    """Those that only one side gave, with that sample, kind and gesture."""
    confidence_error: float = 0
    strength_error: float = 0

    def play(self, device, samples, worn=(None, b""), sensitivity=0.5, wake=None, sleep_after=None):
        """Compare on a fresh stream. ``worn`` is as from `calibrated`."""
        model, (calibration, before) = device.model, worn
        options = sensitivity, wake, sleep_after
        theirs, confidences, strengths = from_python(model, samples, calibration, *options)
        waking = command("wake", sleep_after or 0, model.gestures.index(wake) if wake else -1)
        settings = command("sensitivity", sensitivity), waking
        printed = device.run(before, RESTART, CONTROL, *settings, push(samples))
        ours = listed(device, printed)
        self.events += theirs
        if ours != theirs:
            self.different += sorted(set(ours) ^ set(theirs)) or ["in another order"]
            return
        errors = np.array([event[-1] for event in printed["event"]], float) - confidences
        gesture, strength, _ = np.array(printed["progress"], float).T
        each = strength[:, None] * (gesture[:, None] == np.arange(len(model.gestures)))
        self.confidence_error = np.abs(errors).max(initial=self.confidence_error)
        self.strength_error = strength_errors(each, strengths).max(initial=self.strength_error)

    def check(self, least, kinds=KINDS[:2]):
        """Hold everything so far to the promise. There must be enough events to tell."""
        assert not self.different
        assert len(self.events) >= least
        assert {kind for _, kind, _ in self.events} == set(kinds)
        assert self.confidence_error < 0.002
        assert self.strength_error < 0.002


def flicks(tally, build, person, recipe, repetitions=None, seconds=None):
    """A person of MyoDisCo: brief gestures on another day, and everyday activity.

    Every second person's model knows some of that activity. ``build`` makes a model's `Device`.
    """
    gestures, method = (*FIVE, WAKE_GESTURE), Method(recipe, {"remove_hum": False})
    activities = [
        np.split(t.samples, [len(t.samples) // 4]) for t in person.wearing("everyday").trials
    ]
    background = [Recording(first, person.rate) for first, _ in activities if person.place % 2]
    first = person.wearing("day1").only(gestures).trials
    device = build(method.train((person, first), background=background))
    day = moved(person.wearing("day2"), person, method, person.place, "day2").trials
    shown = (t for t in day if t.repetition == 0 and t.gesture in gestures)
    cued = method.join(shown, person, "cues").recording
    try:
        worn = calibrated(device, cued)
    except CalibrationError:  # A flick may be too little of its cue to pass for a hold.
        found = Method().train((person, first)).calibrate(cued)  # The default looks for it.
        stated = command("orient", found.angle, int(found.reversed))
        worn = Calibration(found.angle, found.reversed), stated
    later = (t for t in day if 0 < t.repetition <= (repetitions or np.inf))
    samples = method.join(later, person, "test").recording.samples
    tally.play(device, samples, worn)
    tally.play(device, samples, worn, 0.8, WAKE_GESTURE, 7.013)
    length = seconds and round(seconds * person.rate)
    tally.play(device, np.concatenate([it[:length] for _, it in activities]), sensitivity=1)


def holds(tally, build, person, recipe):
    """A person of myo-readings: long holds, in unbroken files."""
    first, second = (Joined.of(it.trials, person.rate).recording for it in person.wearings)
    device = build(train(first, recipe, settings={"remove_hum": False}))
    tally.play(device, second.samples)
