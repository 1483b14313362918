"""The protocols of a band that does not sit as the model believes: is it found, and is it said?"""

import numpy as np

from timeflux_emgorient.evaluation.control import FIVE, everyday_activity, first_day, second_day
from timeflux_emgorient.evaluation.data.trials import Person
from timeflux_emgorient.evaluation.protocols import Method, moved
from timeflux_emgorient.evaluation.scoring import Outcome
from timeflux_emgorient.evaluation.starts import brief_cues, judge, started
from timeflux_emgorient.recording import Recording

REPETITIONS = 3
FINDING_GESTURES, TELLING_GESTURES = 12, 10
ROLLS, SCALES = (1, 2, 4), (16, 1e-6)


def unasked(person: Person, method: Method) -> list[Outcome]:
    """Play all of MyoDisCo's day 2, turned, with tracking and no calibration."""
    model = first_day(person, method, FIVE, REPETITIONS)
    day = moved(person.wearing("day2"), person, method, person.place).only(FIVE)
    test = method.join(day.trials, person, "day2")
    events, cues = method.events(model, test.unlabelled, track=True), brief_cues(test)
    first, later = cues[:FINDING_GESTURES], cues[FINDING_GESTURES:]
    wrong = sum(
        name != test.recording.labels[at]  # type: ignore[index]
        for at, name in started(events, 0, first[-1].stop)
    )
    figures = {"right": judge(events, later, person.rate)["right"], "wrong": [float(wrong)]}
    return [Outcome(person.name, "day2", model.gestures, figures=figures)]


def stale(person: Person, method: Method) -> list[Outcome]:
    """Calibrate on day 2, change the signal in software, and ask `Model.check`."""
    model = first_day(person, method, FIVE, REPETITIONS)
    outcome, trials = second_day(model, person, method, "day2")
    test = method.join(trials, person, "day2")
    samples = test.recording.samples[: brief_cues(test)[TELLING_GESTURES - 1].stop]
    changed = [np.roll(samples, roll, axis=1) for roll in ROLLS]
    changed += [samples[:, -np.arange(samples.shape[1])], *(samples * it for it in SCALES)]
    told = [model.check(Recording(it, person.rate), outcome.calibration) for it in changed]
    alarms = [model.check(test.unlabelled, outcome.calibration)]
    for parts in zip(*everyday_activity(person), strict=True):
        alarms.append(model.check(Recording(np.vstack([it.samples for it in parts]), person.rate)))
    outcome.figures = {
        name: [100.0 * (it is not None) for it in found]
        for name, found in (("told", told), ("alarms", alarms))
    }
    return [outcome]
