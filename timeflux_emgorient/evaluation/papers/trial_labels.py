"""The protocol of Chaves, Vieira and Lima 2023: one label for each trial of 5 s."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.evaluation.data.trials import Joined, Person, Trial
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.scoring import Outcome, started
from timeflux_emgorient.gestures import UNKNOWN, is_rest
from timeflux_emgorient.methods.dtw_ann.envelope import (
    MYO_FULL_SCALE,
    THRESHOLD,
    active_span,
    activity,
    envelope,
)
from timeflux_emgorient.model import Model, train
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recording import Recording

NOTE = (
    "Per cent of whole trials, not of windows, after the recipe's smoother. Where a trial is given "
    "several gestures, it counts as the lowest in the paper's numbering (the rule in its authors' "
    "code), as the first, or as the commonest. Every recipe is trained on the whole cues, which "
    "have rest round the gesture: one that does not cut that off needs narrow_labels=true. Most of "
    "these people are not the paper's. Events: the controller's first start names the gesture. One "
    "event: it is also the only start."
)


def label_trials(person: Person, method: Method) -> list[Outcome]:
    """Train on the first wearing's trials, and stream each trial of the second on its own."""
    training, testing = person.wearings[:2]
    # In rounds, because two trials of one gesture in a row would be taken for one.
    rounds = sorted(training.trials, key=lambda trial: trial.repetition)
    recording = Joined.of(rounds, person.rate).recording
    model = train([recording], method.recipe, settings=method.settings)
    gestures = list(dict.fromkeys(trial.gesture for trial in testing.trials))
    rules: dict[str, Callable[[list[int]], int]] = {
        "lowest label": min,
        "first label": lambda said: said[0],
        "commonest label": lambda said: Counter(said).most_common(1)[0][0],
    }
    shape = len(gestures), len(gestures) + 1
    confusions = {name: np.zeros(shape, int) for name in (*rules, "events", "one event")}
    for trial in testing.trials:
        row = gestures.index(trial.gesture)
        said = [_column(name, gestures) for name in published_gestures(model, trial)]
        for name, rule in rules.items():
            confusions[name][row, rule(said) if said else -1] += 1
        events = method.events(model, Recording(trial.samples, person.rate))
        starts = [_column(name, gestures) for _, name in started(events)]
        confusions["events"][row, starts[0] if starts else -1] += 1
        confusions["one event"][row, starts[0] if len(starts) == 1 else -1] += 1
    return [Outcome(person.name, testing.name, gestures, confusions)]


def contraction_labels(trial: Trial) -> Array:
    """A label for each sample of a Myo trial: empty outside its contraction, if one is found."""
    length = len(trial.samples)
    levels = activity(envelope(trial.samples.T, length).T / MYO_FULL_SCALE)
    span = None if is_rest(trial.gesture) else active_span(levels, THRESHOLD, length)
    labels = np.full(length, "", object)
    labels[slice(*span or (0, length))] = trial.gesture
    return labels


def published_gestures(model: Model, trial: Trial) -> list[str]:
    """What a live graph would publish during the trial, less rest and ``unknown``."""
    decisions = model.stream().push(trial.samples)
    smoother = SMOOTHERS.build(model.band.recipe.smoother)
    names = map(smoother.push, decisions["gesture"].tolist(), decisions["confidence"].tolist())
    return [name for name in names if name != UNKNOWN and not is_rest(name)]


def _column(name: str, gestures: Sequence[str]) -> int:
    return gestures.index(name) if name in gestures else len(gestures)
