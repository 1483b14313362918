"""The protocols of a model that stays in use: tracking, learning and mishaps."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from timeflux_emgorient.errors import CalibrationError, EmgOrientError
from timeflux_emgorient.evaluation.control import FIVE
from timeflux_emgorient.evaluation.data.trials import Joined, Person, Trial
from timeflux_emgorient.evaluation.protocols import (
    Method,
    calibration_from,
    cued_calibration,
    mirrored,
    moved,
)
from timeflux_emgorient.evaluation.scoring import (
    Outcome,
    confusion_of,
    per_cent_right,
    strongest_half_second,
)
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recording import Recording

ASTRAY_DEGREES = 30
LATER_DAYS, FIRST_SCORED_DAY = range(4, 29, 3), 13
DAILY_CUES = 2
EQUAL_USE = "with equal use"
UNEVEN_USE = {"rest": 4, "fist": 4, "flexion": 3, "extension": 2, "radial": 1, "ulnar": 1}
HARM_TRAINING_REPETITIONS, HARM_ROUNDS = 10, 5
HUM_HERTZ, HUM_OVER_REST = (50.05, 59.95), 5
FOOLED_POINTS = 15


def wander(person: Person, method: Method) -> list[Outcome]:
    """Track a band that never moves through everyday activity, with five gestures and with all."""
    day, second = person.wearing("day1"), round(person.rate)
    samples = _all_everyday(person).samples
    figures = {}
    for name, known in (("wander five", day.only(FIVE)), ("wander ten", day)):
        decoder = method.train((person, _strongest(known.trials, person))).stream(None, track=True)
        astray = []
        for stop in range(second, len(samples) + 1, second):
            decoder.push(samples[stop - second : stop])
            astray.append(is_astray(decoder.calibration))
        figures[name] = [100 * float(np.mean(astray))]
    both = [value for values in figures.values() for value in values]
    return [Outcome(person.name, "everyday", day.gestures, figures={"wander": both, **figures})]


def is_astray(calibration: Calibration) -> bool:
    """Whether it is far from a band that sits as in training."""
    return bool(calibration.reversed or angle_between(calibration.angle, 0) > ASTRAY_DEGREES)


def days(person: Person, method: Method, used: Mapping[str, int] | None = None) -> list[Outcome]:
    """Train on day 1. On every third day calibrate, score, and then learn without labels.

    Args:
        person: Every second of those days is mirrored.
        method: What is under test.
        used: The gestures, and how many trials of each a day's learning sees. By default, all;
            a second model then learns with ``equal_use``.
    """
    if used:
        person = replace(person, wearings=tuple(w.only(list(used)) for w in person.wearings))
    first = method.train((person, person.wearing("day1").trials))
    learnt = dict.fromkeys(["learning"] if used else ["learning", EQUAL_USE], first)
    recorded, outcomes = {wearing.name: wearing for wearing in person.wearings}, []
    for index, day in enumerate(LATER_DAYS):
        if (wearing := recorded.get(f"day{day}")) is None:
            continue
        worn = mirrored(wearing) if index % 2 else wearing
        early = [trial for trial in worn.trials if trial.repetition < DAILY_CUES]
        cued = {
            name: cued_calibration(model, early, person, method) for name, model in learnt.items()
        }
        if day >= FIRST_SCORED_DAY:
            later = (trial for trial in worn.trials if trial.repetition >= DAILY_CUES)
            test = method.join(later, person, worn.name)
            outcome = Outcome(person.name, worn.name, worn.gestures)
            outcome.calibration, outcome.refusal = cued["learning"]
            unchanged, _ = cued_calibration(first, early, person, method)
            outcome.count("never learning", first, test, unchanged)
            for name, model in learnt.items():
                outcome.count(name, model, test, cued[name][0])
            outcome.count("trained each day", method.train((person, early)), test)
            outcomes.append(outcome)
        if day != LATER_DAYS[-1]:
            seen = (t for t in worn.trials if not used or t.repetition < used[t.gesture])
            whole = method.join(seen, person, f"all {worn.name}")
            for name, model in learnt.items():
                learnt[name] = _learnt(model, whole.unlabelled, cued[name][0], name == EQUAL_USE)
    if not outcomes:
        raise EmgOrientError(f"There is no day from {FIRST_SCORED_DAY} on.")
    return outcomes


def uneven(person: Person, method: Method) -> list[Outcome]:
    """What `days` gains over never learning, with six gestures of which some are seldom used."""
    gains = [
        it.accuracy("learning") - it.accuracy("never learning")
        for it in days(person, method, UNEVEN_USE)
    ]
    return [Outcome(person.name, "days", sorted(UNEVEN_USE), figures={"gain": gains})]


def harm(person: Person, method: Method) -> list[Outcome]:
    """Points that a model loses by learning, again and again, from everyday activity."""
    trials = _strongest(person.wearing("day1").only(FIVE).trials, person)
    model = method.train((person, [t for t in trials if t.repetition < HARM_TRAINING_REPETITIONS]))
    later = (trial for trial in trials if trial.repetition >= HARM_TRAINING_REPETITIONS)
    test, everyday, learnt = method.join(later, person, "day1"), _all_everyday(person), model
    for _ in range(HARM_ROUNDS):
        learnt = _learnt(learnt, everyday)
    lost = _accuracy(model, test) - _accuracy(learnt, test)
    return [Outcome(person.name, "day1", model.gestures, figures={"harm": [lost]})]


def enrol(model: Model, person: Person, method: Method) -> list[Outcome]:
    """Show a stranger's model one labelled repetition of each of its gestures; score the others."""
    outcomes = []
    for index, wearing in enumerate(person.wearings):
        worn = moved(wearing, person, method, person.turn_of(index)).only(model.gestures)
        first = [trial for trial in worn.trials if trial.repetition == 0]
        shown = method.join(first, person, "cues").recording
        test = method.join((t for t in worn.trials if t.repetition), person, worn.name)
        outcome, learnt = Outcome(person.name, worn.name, worn.gestures), _learnt(model, shown)
        # Learning keeps the reference position, so this wearing still has to be calibrated.
        outcome.calibration, outcome.refusal = calibration_from(learnt, shown)
        outcome.count("calibrate", model, test, calibration_from(model, shown)[0])
        outcome.count("from scratch", method.train((person, first)), test)
        outcome.count("learn", learnt, test, outcome.calibration)
        outcomes.append(outcome)
    return outcomes


def mishaps(person: Person, method: Method) -> list[Outcome]:
    """Calibrate on a turned band; then add mains hum, or swap the two cued gestures."""
    model, worn = method.train((person, person.wearings[0].trials)), person.wearing("trial_1")
    first = [trial for trial in worn.trials if trial.repetition == 0]
    test = method.join((trial for trial in worn.trials if trial.repetition), person, worn.name)
    calibration, refusal = cued_calibration(model, first, person, method)
    proper = _accuracy(model, test, calibration)
    hums = (with_hum(test, hertz, method.random(person.name, "hum")) for hertz in HUM_HERTZ)
    figures = {"hum": [proper - _accuracy(model, it, calibration) for it in hums]}
    if len(cues := model.calibration_gestures) == 2:
        other = dict(zip(cues, cues[::-1], strict=True))
        swapped = [replace(t, gesture=other[t.gesture]) for t in first if t.gesture in other]
        misled, _ = cued_calibration(model, swapped, person, method)
        fooled = misled is not None and proper - _accuracy(model, test, misled) > FOOLED_POINTS
        figures["fooled"] = [100.0 * fooled]
    figures["refused"] = [100.0 * bool(refusal)]
    return [Outcome(person.name, worn.name, worn.gestures, figures=figures)]


def with_hum(joined: Joined, hertz: float, random: np.random.Generator) -> Joined:
    """With a sine on each channel, of random phase and five times the resting RMS in amplitude."""
    samples, rate = joined.recording.samples, joined.recording.rate
    resting = [trial.samples for trial in joined.trials if is_rest(trial.gesture)]
    if not resting:
        raise EmgOrientError("There is no trial of rest to measure the hum against.")
    amplitude = HUM_OVER_REST * np.sqrt(np.mean(np.concatenate(resting) ** 2))
    cycles = hertz * np.arange(len(samples))[:, None] / rate + random.random(samples.shape[1])
    hummed = samples + amplitude * np.sin(2 * np.pi * cycles)
    return replace(joined, recording=Recording(hummed, rate, joined.recording.labels))


def _learnt(
    model: Model,
    recording: Recording,
    calibration: Calibration | None = None,
    equal_use: bool = False,
) -> Model:
    """A model that cannot tell how the band sat stays as it was."""
    try:
        return model.learn(recording, calibration, equal_use=equal_use)
    except CalibrationError:
        return model


def _accuracy(model: Model, test: Joined, calibration: Calibration | None = None) -> float:
    gestures = sorted({trial.gesture for trial in test.trials})
    decisions = model.predict(test.unlabelled, calibration)
    return per_cent_right(confusion_of(decisions, test, model, gestures))


def _strongest(trials: Iterable[Trial], person: Person) -> list[Trial]:
    return [
        replace(trial, samples=trial.samples[strongest_half_second(trial.samples, person.rate)])
        for trial in trials
    ]


def _all_everyday(person: Person) -> Recording:
    return Joined.of(person.wearing("everyday").trials, person.rate).unlabelled
