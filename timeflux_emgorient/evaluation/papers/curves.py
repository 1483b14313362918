"""The curves of Mongardi et al. 2025. Each condition is named by its place on the axis."""

from dataclasses import replace

import numpy as np

from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.evaluation.data.trials import Person
from timeflux_emgorient.evaluation.papers.atc import as_counts
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.scoring import Outcome, confusion_of
from timeflux_emgorient.methods.spline_ann.spline_match import SplineMatch
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration

SHIFTS = range(-180, 181, 10)
POINTS = (1, 2, 3, 5, 10, 20, 50)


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
