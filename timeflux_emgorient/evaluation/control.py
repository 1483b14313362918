"""The protocols that score a model as a controller. Labels are the cues as they were given."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.data.readers import INTENSITY_PERCENTAGES
from timeflux_emgorient.evaluation.data.trials import Joined, Person, Trial
from timeflux_emgorient.evaluation.protocols import Method, calibration_from, moved
from timeflux_emgorient.evaluation.scoring import (
    Cue,
    Outcome,
    brief_cues,
    confusion_of,
    held_cues,
    judge,
    per_cent_right,
    started,
)
from timeflux_emgorient.gestures import REST, is_rest
from timeflux_emgorient.model import Model, train
from timeflux_emgorient.recording import Recording

FIVE = (REST, "fist", "open", "flexion", "extension")
WAKE_GESTURE = "snap"
LEAD_IN_SECONDS = 2
EFFORT_REPETITIONS = 2
ENROLLED = ("flexion", "extension", "radial", "ulnar", "fist")
ENROL_REST_SECONDS, ENROL_HOLD_SECONDS = 3.0, 3.5
GENTLE_EFFORTS = {"right": (20, 30), "strong": (70, 80)}

REPETITIONS = 3
FINDING_GESTURES, TELLING_GESTURES = 12, 10
ROLLS, SCALES = (1, 2, 4), (16, 1e-6)


def flick(
    person: Person,
    method: Method,
    gestures: Sequence[str] = FIVE,
    own: bool = False,
    positions: bool = False,
    repetitions: int | None = None,
) -> list[Outcome]:
    """Train on day 1 of MyoDisCo; score brief gestures of day 2, and everyday activity.

    Args:
        person: Day 2 is rolled, and mirrored for every second person.
        method: What is under test.
        gestures: Those that are learnt and scored.
        own: Training is also given the first quarter of each everyday activity.
        positions: Score the trials in other arm positions, not repetitions 1 to 19.
        repetitions: Train on only the first so many of each gesture.
    """
    background, everyday = everyday_activity(person)
    model = first_day(person, method, gestures, repetitions, background if own else ())
    outcome, trials = second_day(model, person, method, "positions" if positions else "day2")
    test = method.join(trials, person, outcome.wearing)
    cues = brief_cues(test)

    def figures(trying: Method) -> dict[str, list[float]]:
        events = trying.events(model, test.unlabelled, outcome.calibration)
        found = judge(events, cues, person.rate)
        return found | {"false": [60 * _starts_a_second(model, everyday, trying)]}

    outcome.figures = figures(method)
    outcome.sweep = {value: figures(replace(method, sensitivity=value)) for value in method.sweep}
    return [outcome]


def short_set_up(person: Person, method: Method, repetitions: int) -> list[Outcome]:
    """`flick` after a few repetitions, with the other arm positions as a further figure."""
    (outcome,) = flick(person, method, repetitions=repetitions)
    model = first_day(person, method, FIVE, repetitions)
    test = method.join(second_day(model, person, method, "positions")[1], person, "positions")
    events = method.events(model, test.unlabelled, outcome.calibration)
    outcome.figures["positions"] = judge(events, brief_cues(test), person.rate)["right"]
    return [outcome]


def wake(person: Person, method: Method) -> list[Outcome]:
    """As `flick`, with a snap to wake it. Each snap and each activity finds it asleep."""
    model = first_day(person, method, (*FIVE, WAKE_GESTURE))
    outcome, trials = second_day(model, person, method, "day2")
    rests, woken = _rests(trials), []
    for index, snap in enumerate(t for t in trials if t.gesture == WAKE_GESTURE):
        between = rests[index % len(rests)], snap, rests[(index + 1) % len(rests)]
        recording = Joined.of(between, person.rate).unlabelled
        events = method.events(model, recording, outcome.calibration, WAKE_GESTURE)
        woken.append(100.0 * (list(events["kind"]).count("wake") == 1))
    hourly = 3600 * _starts_a_second(model, everyday_activity(person)[1], method, WAKE_GESTURE)
    outcome.figures = {"woken": woken, "hourly": [hourly]}
    return [outcome]


def hold(person: Person, method: Method) -> list[Outcome]:
    """Train on the first halves of unbroken files of holds and rests; score the second halves."""
    first, second = (Joined.of(wearing.trials, person.rate) for wearing in person.wearings)
    model = train([first.recording], method.recipe, settings=method.settings)
    figures = judge(method.events(model, second.unlabelled), held_cues(second), person.rate)
    return [Outcome(person.name, person.wearings[1].name, model.gestures, figures=figures)]


def hold_once(person: Person, method: Method) -> list[Outcome]:
    """`hold` for five gestures, after some rest and the beginning of one hold of each."""
    rest, held = (round(s * person.rate) for s in (ENROL_REST_SECONDS, ENROL_HOLD_SECONDS))
    first, second = (wearing.trials for wearing in person.wearings)
    shown = [replace(first[0], samples=first[0].samples[:rest])]
    shown += [
        replace(trial, samples=trial.samples[:held])
        for trial in first
        if trial.gesture in ENROLLED and trial.repetition == 0
    ]
    enrolment = Joined.of(shown, person.rate).recording
    model = train([enrolment], method.recipe, settings=method.settings)
    test = Joined.of([t for t in second if t.file in (REST, *ENROLLED)], person.rate)
    figures = judge(method.events(model, test.unlabelled), held_cues(test), person.rate)
    return [Outcome(person.name, person.wearings[1].name, model.gestures, figures=figures)]


def foreign(person: Person, method: Method) -> list[Outcome]:
    """Train on five gestures; play every test trial on its own, after some rest."""
    model = method.train((person, person.wearing("train").only(FIVE).trials))
    figures: dict[str, list[float]] = {"right": [], "foreign": []}
    for recording, cue in after_rest(person.wearing("test").trials, person.rate):
        events = method.events(model, recording)
        if cue.gesture in FIVE:
            figures["right"] += judge(events, [cue], person.rate)["right"]
        else:
            figures["foreign"].append(100.0 * bool(started(events, cue.start)))
    return [Outcome(person.name, "test", model.gestures, figures=figures)]


def gentle(person: Person, method: Method) -> list[Outcome]:
    """Train at a medium effort; play gentle and hard holds, each on its own after some rest."""
    model = method.train((person, person.wearing("Medium").trials))
    figures: dict[str, list[float]] = {name: [] for name in GENTLE_EFFORTS}
    rests = _rests(person.wearing("Medium").trials)
    for name, percentages in GENTLE_EFFORTS.items():
        for percentage in percentages:
            trials = person.wearing(f"{percentage}P").trials
            if not any(is_rest(trial.gesture) for trial in trials):
                trials += tuple(rests)
            for recording, cue in after_rest(trials, person.rate):
                figures[name] += judge(method.events(model, recording), [cue], person.rate)["right"]
    return [Outcome(person.name, "efforts", model.gestures, figures=figures)]


def after_rest(trials: Sequence[Trial], rate: float) -> Iterator[tuple[Recording, Cue]]:
    """Each trial of a gesture as a recording of its own, which begins with some rest."""
    rests, length = _rests(trials), round(LEAD_IN_SECONDS * rate)
    for trial in (trial for trial in trials if not is_rest(trial.gesture)):
        rest = rests[trial.repetition % len(rests)].samples
        # The ends of a rest trial touch the gestures before and after it.
        lead_in = rest[max(0, len(rest) - length) // 2 :][:length]
        recording = Recording(np.concatenate([lead_in, trial.samples]), rate)
        yield recording, Cue(trial.gesture, len(lead_in), len(recording.samples), len(lead_in))


def effort(person: Person, method: Method) -> list[Outcome]:
    """Train at a medium effort; score windows and strength at 20 to 80% of the greatest."""
    model = method.train((person, person.wearing("Medium").trials))
    asked = [
        (trial, percentage)
        for percentage in INTENSITY_PERCENTAGES
        for trial in person.wearing(f"{percentage}P").trials
        if trial.repetition < EFFORT_REPETITIONS
    ]
    percentages = {id(trial): percentage for trial, percentage in asked}
    test = method.join((trial for trial, _ in asked), person, "efforts")
    decisions, gestures = model.predict(test.unlabelled), model.gestures
    gentlest = min(INTENSITY_PERCENTAGES)
    every = confusion_of(decisions, test, model, gestures)
    gentle = confusion_of(
        decisions, test, model, gestures, lambda t: percentages[id(t)] == gentlest
    )
    inside = test.trial_of(decisions["sample"], round(model.window * person.rate))
    pairs: dict[str, list[tuple[float, float]]] = {}
    for index, trial in enumerate(test.trials):
        if not is_rest(trial.gesture) and (inside == index).any():
            strength = float(np.median(decisions["strength"][inside == index]))
            pairs.setdefault(trial.gesture, []).append((percentages[id(trial)], strength))
    figures = {
        "accuracy": [per_cent_right(every)],
        "gentle": [per_cent_right(gentle)] if gentle.any() else [],
        "strength": [correlation(values) for values in pairs.values()],
    }
    return [Outcome(person.name, "efforts", gestures, figures=figures)]


def correlation(pairs: Sequence[tuple[float, float]]) -> float:
    """Pearson's; 0 where either side never changes."""
    return float(np.corrcoef(np.transpose(pairs))[0, 1]) if np.ptp(pairs, axis=0).all() else 0.0


def first_day(
    person: Person,
    method: Method,
    gestures: Sequence[str] = FIVE,
    repetitions: int | None = None,
    background: Sequence[Recording] = (),
) -> Model:
    """A model of MyoDisCo's day 1, from all repetitions or from the first so many."""
    trials = person.wearing("day1").only(gestures).trials
    kept = [trial for trial in trials if repetitions is None or trial.repetition < repetitions]
    return method.train((person, kept), background=background)


def second_day(
    model: Model, person: Person, method: Method, scored: str
) -> tuple[Outcome, list[Trial]]:
    """Calibrate on repetition 0 of day 2, and give the trials of ``scored`` that are left."""
    day, later = (
        moved(person.wearing(name), person, method, person.place, "day2").only(model.gestures)
        for name in ("day2", scored)
    )
    outcome = Outcome(person.name, scored, model.gestures)
    shown = method.join((trial for trial in day.trials if trial.repetition == 0), person, "cues")
    outcome.calibration, outcome.refusal = calibration_from(model, shown.recording)
    return outcome, [trial for trial in later.trials if trial.repetition or scored != "day2"]


def everyday_activity(person: Person) -> tuple[list[Recording], list[Recording]]:
    """The first quarter of each activity, and the other three."""
    parts = [np.split(t.samples, [len(t.samples) // 4]) for t in person.wearing("everyday").trials]
    first, later = ([Recording(part[k], person.rate) for part in parts] for k in (0, 1))
    return first, later


def _starts_a_second(
    model: Model, recordings: Sequence[Recording], method: Method, wake: str | None = None
) -> float:
    starts = sum(len(started(method.events(model, it, wake=wake))) for it in recordings)
    return starts / sum(recording.duration for recording in recordings)


def _rests(trials: Sequence[Trial]) -> list[Trial]:
    if rests := [trial for trial in trials if is_rest(trial.gesture)]:
        return rests
    raise EmgOrientError("There is no trial of rest to put before a gesture.")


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
