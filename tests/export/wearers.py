"""Real people's models and wearings, played through Python and C."""

from dataclasses import replace

import numpy as np

import timeflux_emgorient as eo
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.papers.atc import as_counts
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.gestures import find_gesture, is_rest


def people(root, name, chosen=slice(None)):
    """Those of a public set. ``atc`` is software counts of the first seven channels of ``3dc``."""
    data_set = DATA_SETS["3dc" if name == "atc" else name]
    for person in map(data_set.load, data_set.find_people(root)[chosen]):
        if name == "atc":
            seven = tuple(wearing.reordered(np.arange(7)) for wearing in person.wearings)
            person = as_counts(replace(person, wearings=seven))
        yield person


def model_of(person, recipe, settings=None):
    """Trained on the first wearing, to leave hum in as C does; or the shipped model."""
    if recipe == "myo-general":
        return eo.load_model(recipe)
    settings = {"remove_hum": False, **(settings or {})}
    return Method(recipe, settings).train((person, person.wearings[0].trials))


def compare(tally, device, person, most_wearings=None):
    """Decode the second wearing uncalibrated, then calibrate on and decode each later one.

    Each is also rolled by some channels, and every second one mirrored; a lone one is used both
    ways. About half of the calibrations have a hold of rest beside the two gestures.
    """
    method, later = Method(), person.wearings[1:]
    tally.decode(device, method.join(later[0].trials, person, "unmoved").recording.samples)
    for index, wearing in enumerate((later * 2 if len(later) == 1 else later)[:most_wearings]):
        roll = method.random(person.name, str(index)).integers(wearing.channels)
        order = (roll + (-1) ** index * np.arange(wearing.channels)) % wearing.channels
        trials = wearing.reordered(order).trials
        cues = [
            trial
            for trial in trials
            if find_gesture(trial.gesture, device.model.calibration_gestures) is not None
            or (is_rest(trial.gesture) and (index + roll) % 2)
        ]
        cued = method.join((t for t in cues if t.repetition == 0), person, "cues").recording
        tally.calibrate(device, cued, method.join(trials, person, "test").recording.samples)
