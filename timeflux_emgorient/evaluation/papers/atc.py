"""The protocols of Mongardi et al. 2025, mostly on ATC counts made in software from raw EMG.

Each condition of a curve is named by its place on the axis.
"""

from dataclasses import replace

import numpy as np

from timeflux_emgorient.dsp.atc import recording_thresholds, to_atc
from timeflux_emgorient.evaluation.data.trials import Joined, Person
from timeflux_emgorient.evaluation.protocols import (
    Method,
    calibration_from,
    cued_calibration,
    mirrored,
)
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
    unmoved = confusion_of(model.predict(still.unlabelled), still, model, wearing.gestures)
    outcomes = []
    for name, direction in (("rolled", 1), ("mirrored", -1)):
        roll = int(method.random(person.name, name).integers(1, channels))
        worn = wearing.reordered((roll + direction * np.arange(channels)) % channels)
        truth = 360 * roll / channels, direction < 0
        outcome = Outcome(person.name, name, worn.gestures, {"unmoved": unmoved}, *truth)
        test = method.join((t for t in worn.trials if t.repetition), person, worn.name)
        first = [trial for trial in worn.trials if trial.repetition == 0]
        outcome.calibration, outcome.refusal = cued_calibration(model, first, person, method)
        free, _ = calibration_from(model, method.join(first, person, "cues").unlabelled)
        outcome.count("uncorrected", model, test)
        outcome.count("corrected", model, test, outcome.calibration)
        outcome.count("then tracking", model, test, outcome.calibration, track=True)
        outcome.count("free", model, test, free)
        outcomes.append(outcome)
    return outcomes


def against_shift(raw: Person, method: Method) -> list[Outcome]:
    """Figure 3: the second wearing's ATC counts, turned by interpolation and left uncorrected."""
    person = as_counts(raw)
    training, wearing = person.wearings[:2]
    model = method.train((person, training.trials))
    test = method.join(wearing.trials, person, wearing.name)
    outcome = Outcome(person.name, wearing.name, wearing.gestures)
    for shift in SHIFTS:
        # Correcting a band that has not moved turns its features away.
        outcome.count(str(shift), model, test, Calibration(shift % 360))
    return [outcome]


def against_points(person: Person, method: Method) -> list[Outcome]:
    """Figure 5: the rewear protocol, with ``spline-match`` at each number of points."""
    method = replace(method, settings={**method.settings, "estimator": "spline-match"})
    trained = method.train((person, person.wearings[0].trials))
    outcomes = []
    for index, wearing in enumerate(person.wearings[1:]):
        worn = mirrored(wearing) if index % 2 else wearing
        first = [trial for trial in worn.trials if trial.repetition == 0]
        test = method.join((t for t in worn.trials if t.repetition), person, worn.name)
        outcome = Outcome(person.name, worn.name, worn.gestures)
        for points in POINTS:
            estimator = SplineMatch(points=points)
            estimator.restore(trained.estimator.state())
            model = Model(trained.band, trained.reference, estimator, trained.classifier)
            calibration, refusal = cued_calibration(model, first, person, method)
            outcome.refusal = refusal or outcome.refusal
            outcome.count(str(points), model, test, calibration)
        outcomes.append(outcome)
    return outcomes
