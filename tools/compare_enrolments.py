"""Score two ways from one cued repetition to a model as controllers: from scratch, or by letting
myo-general learn it. The set-up uses the first.

    emgorient fetch disco 3dc
    python tools/compare_enrolments.py DATA_FOLDER
"""

import logging
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import timeflux_emgorient as eo
from timeflux_emgorient.evaluation.control import FIVE, after_rest, everyday_activity, second_day
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Person
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.scoring import brief_cues, judge, started

HELD = ("rest", "fist", "flexion", "extension", "radial", "ulnar")
Enrolled = tuple[eo.Model, eo.Calibration | None]


def enrolled(person: Person, gestures: Sequence[str]) -> tuple[Enrolled, Enrolled]:
    """Both models of the first repetition, each with its calibration for that wearing."""
    first = [trial for trial in person.wearings[0].only(gestures).trials if not trial.repetition]
    cued, general = Method().join(first, person, "train").recording, eo.load_model("myo-general")
    learnt = general.keep(set(gestures) & set(general.gestures)).learn(cued)
    return (eo.train(cued), None), (learnt, learnt.calibrate(cued))


def flicks(person: Person, model: eo.Model, calibration: eo.Calibration | None) -> list[float]:
    """As flick-1: per cent right on the second day, and false starts a minute."""
    outcome, trials = second_day(model, person, Method(), "day2")
    test, everyday = Method().join(trials, person, "day2"), everyday_activity(person)[1]
    events = model.events(test.unlabelled, outcome.calibration)
    false = sum(len(started(model.events(it, calibration))) for it in everyday)
    minutes = sum(it.duration for it in everyday) / 60
    return [np.mean(judge(events, brief_cues(test), person.rate)["right"]), false / minutes]


def holds(person: Person, model: eo.Model, calibration: eo.Calibration | None) -> list[float]:
    """As foreign: per cent right, and per cent of the other gestures that start anything."""
    right, foreign = [], []
    for recording, cue in after_rest(person.wearings[1].trials, person.rate):
        events = model.events(recording, calibration)
        if cue.gesture in HELD:
            right += judge(events, [cue], person.rate)["right"]
        else:
            foreign.append(100 * bool(started(events, cue.start)))
    return [np.mean(right), np.mean(foreign)]


def compare(root: Path, data: str, gestures: Sequence[str], score: Callable) -> None:
    """Print the means over the people whom both ways can enrol."""
    rows, paths = [], DATA_SETS[data].find_people(root)
    for place, path in enumerate(paths):
        person = replace(DATA_SETS[data].load(path), place=place)
        try:
            rows.append([score(person, *it) for it in enrolled(person, gestures)])
        except eo.CalibrationError as error:
            print(f"myo-general refuses {person.name}: {error}")
    scratch, learnt = np.mean(rows, axis=0).round(2)
    print(f"{score.__doc__}\n  {len(rows)} people: from scratch {scratch}, myo-general {learnt}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    compare(Path(sys.argv[1]), "disco", FIVE, flicks)
    compare(Path(sys.argv[1]), "3dc-myo", HELD, holds)
