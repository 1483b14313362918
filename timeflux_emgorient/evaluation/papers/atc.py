"""The protocols of Mongardi et al. 2025, mostly on ATC counts made in software from raw EMG.

Each condition of a curve is named by its place on the axis.
"""

from dataclasses import replace

import numpy as np

from timeflux_emgorient.dsp.atc import recording_thresholds, to_atc
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.evaluation.data.trials import Joined, Person, Wearing
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.scoring import Outcome, confusion_of
from timeflux_emgorient.methods.spline_ann.spline_match import SplineMatch
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recording import Recording

NOTE = "ATC is counted in software from raw EMG, by our own threshold rule."
MOVED = (
    f"{NOTE} The counts are rolled by whole channels, once straight and once mirrored, and the "
    "estimator is not told. A real re-wearing is harder."
)

SHIFTS = range(-180, 181, 10)
POINTS = (1, 2, 3, 5, 10, 20, 50)


def as_counts(person: Person, keep_thresholds: bool = True) -> Person:
    """Every trial as ATC counts, with thresholds from the first wearing's rest, or from its own."""
    wearings, rate = [], person.rate
    for wearing in person.wearings:
        source = person.wearings[0] if keep_thresholds else wearing
        thresholds = recording_thresholds(Joined.of(source.trials, person.rate).recording)
        trials = []
        for trial in wearing.trials:
            counts = to_atc(Recording(trial.samples, person.rate), thresholds)
            trials.append(replace(trial, samples=counts.samples, active=None, cue=None))
            rate = counts.rate
        wearings.append(replace(wearing, trials=tuple(trials)))
    return Person(person.name, rate, tuple(wearings))


def moved_counts(raw: Person, method: Method, keep_thresholds: bool = True) -> list[Outcome]:
    """Train on the first wearing. Move the second, calibrate on repetition 0, score the rest."""
    person = as_counts(raw, keep_thresholds)
    training, wearing = person.wearings[:2]
    model, channels = method.train((person, training.trials)), wearing.channels
    still = method.join((t for t in wearing.trials if t.repetition), person, wearing.name)
    gestures = sorted({trial.gesture for trial in wearing.trials})
    unmoved = confusion_of(model.predict(still.unlabelled), still, model, gestures)
    outcomes = []
    for name, direction in (("rolled", 1), ("mirrored", -1)):
        roll = int(method.random(person.name, name).integers(1, channels))
        worn = wearing.reordered((roll + direction * np.arange(channels)) % channels)
        truth = 360 * roll / channels, direction < 0
        outcomes.append(Outcome(person.name, name, gestures, {"unmoved": unmoved}, *truth))
        _score_moved(outcomes[-1], model, person, worn, method)
    return outcomes


def _score_moved(
    outcome: Outcome, model: Model, person: Person, worn: Wearing, method: Method
) -> None:
    test = method.join((t for t in worn.trials if t.repetition), person, worn.name)
    first = [trial for trial in worn.trials if trial.repetition == 0]
    cued = (trial for trial in first if trial.gesture in model.calibration_gestures)
    try:
        outcome.calibration = model.calibrate(method.join(cued, person, "cues").recording)
    except CalibrationError as error:
        outcome.refusal = error.code
    free: Calibration | None
    try:
        free = model.calibrate(method.join(first, person, "cues").unlabelled)
    except CalibrationError:
        free = None
    for condition, calibration, track in (
        ("uncorrected", None, False),
        ("corrected", outcome.calibration, False),
        ("then tracking", outcome.calibration, True),
        ("free", free, False),
    ):
        decisions = model.predict(test.unlabelled, calibration, track)
        outcome.confusions[condition] = confusion_of(decisions, test, model, outcome.gestures)


def against_shift(raw: Person, method: Method) -> list[Outcome]:
    """Figure 3: the second wearing's ATC counts, turned by interpolation and left uncorrected."""
    person = as_counts(raw)
    training, wearing = person.wearings[:2]
    model = method.train((person, training.trials))
    test = method.join(wearing.trials, person, wearing.name)
    outcome = Outcome(person.name, wearing.name, sorted({t.gesture for t in wearing.trials}))
    for shift in SHIFTS:
        # Correcting a band that has not moved turns its features away.
        decisions = model.predict(test.unlabelled, Calibration(shift % 360))
        outcome.confusions[str(shift)] = confusion_of(decisions, test, model, outcome.gestures)
    return [outcome]


def against_points(person: Person, method: Method) -> list[Outcome]:
    """Figure 5: the rewear protocol, with ``spline-match`` at each number of points."""
    method = replace(method, settings={**method.settings, "estimator": "spline-match"})
    trained = method.train((person, person.wearings[0].trials))
    outcomes = []
    for index, wearing in enumerate(person.wearings[1:]):
        worn = wearing.reordered(-np.arange(wearing.channels)) if index % 2 else wearing
        first = (t for t in worn.trials if t.repetition == 0)
        shown = (t for t in first if t.gesture in trained.calibration_gestures)
        cued = method.join(shown, person, "cues").recording
        test = method.join((t for t in worn.trials if t.repetition), person, worn.name)
        outcome = Outcome(person.name, worn.name, sorted({t.gesture for t in worn.trials}))
        for points in POINTS:
            estimator = SplineMatch(points=points)
            estimator.restore(trained.estimator.state())
            model = Model(trained.band, trained.reference, estimator, trained.classifier)
            try:
                decisions = model.predict(test.unlabelled, model.calibrate(cued))
            except CalibrationError as error:
                decisions, outcome.refusal = model.predict(test.unlabelled), error.code
            outcome.confusions[str(points)] = confusion_of(decisions, test, model, outcome.gestures)
        outcomes.append(outcome)
    return outcomes
