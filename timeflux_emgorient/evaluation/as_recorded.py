"""A user's own recordings, scored as they are: within a wearing, across wearings, across people.

No channel is moved and no trial changes its place. A wearing is played whole, as one stream, and
only what the model has not been shown is counted: its windows, its events and any axes.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.data.trials import Joined, Person, Trial, Wearing, among
from timeflux_emgorient.evaluation.protocols import Method, calibration_from
from timeflux_emgorient.evaluation.scoring import (
    Cue,
    Outcome,
    Unscored,
    confusion_of,
    judge,
    judge_axes,
    judge_targets,
    started,
)
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.model import Model, train
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recording import Recording

MOST_FOLDS = 5
HELD_OUT = "held out"
TOO_FEW = "It has no repetition to score. Record each gesture at least twice in every wearing."
EARLY_SECONDS = 1.0
"""Where the move into a hold is unlabelled, its start may come this much before the label."""


class HeldOut(NamedTuple):
    """A model, its calibration, and the trials of a wearing on which it is scored."""

    model: Model
    calibration: Calibration | None
    trials: Sequence[Trial]


def within(person: Person, method: Method) -> list[Outcome | Unscored]:
    """In each wearing, leave out every ``folds``-th repetition in turn, and score those."""

    def score(wearing: Wearing) -> Outcome:
        counts = Counter(trial.gesture for trial in _scorable(wearing))
        repeated = [trial for trial in _scorable(wearing) if counts[trial.gesture] > 1]
        _check_scored(repeated)
        folds, parts = min(MOST_FOLDS, *(counts[trial.gesture] for trial in repeated)), []
        for fold in range(folds):
            hidden = [trial for trial in repeated if trial.repetition % folds == fold]
            known = _without(hidden, wearing.trials)
            parts.append(HeldOut(_train(method, [_joined(known, person)]), None, hidden))
        return _outcome(person, wearing, method, HELD_OUT, parts)

    return list(_each(score, person, person.wearings))


def across_wearings(
    person: Person, method: Method, blind: bool = False
) -> list[Outcome | Unscored]:
    """Train on the first wearing; calibrate on repetition 0 of each other, and score the rest.

    With ``blind``, the calibration sees every gesture without labels, not two with labels.
    """
    model = _train(method, [_joined(person.wearings[0].trials, person)])

    def score(wearing: Wearing) -> Outcome:
        first = [trial for trial in _scorable(wearing) if trial.repetition == 0]
        shown = first if blind else _cued(model, wearing)
        later = _without(first, _scorable(wearing))
        return _calibrated(model, person, wearing, method, shown, later, blind)

    return list(_each(score, person, person.wearings[1:]))


def across_people(
    known: Sequence[Person], strangers: Sequence[Person], method: Method
) -> list[Outcome | Unscored]:
    """Train on every wearing of ``known``; calibrate and score each wearing of ``strangers``.

    The trials of the calibration are not scored, nor gestures that the model does not know.
    """
    model = _train(method, [_joined(w.trials, person) for person in known for w in person.wearings])

    def score(person: Person, wearing: Wearing) -> Outcome:
        shown = _cued(model, wearing)
        others = [
            trial
            for trial in _without(shown, _scorable(wearing))
            if not trial.gesture or find_gesture(trial.gesture, model.gestures) is not None
        ]
        return _calibrated(model, person, wearing, method, shown, others)

    return [it for who in strangers for it in _each(partial(score, who), who, who.wearings)]


def _each(
    score: Callable[[Wearing], Outcome], person: Person, wearings: Iterable[Wearing]
) -> Iterator[Outcome | Unscored]:
    for wearing in wearings:
        try:
            yield score(wearing)
        except EmgOrientError as error:
            yield Unscored(f"{person.name}/{wearing.name}", str(error))


def _calibrated(
    model: Model,
    person: Person,
    wearing: Wearing,
    method: Method,
    shown: Sequence[Trial],
    scored: Sequence[Trial],
    blind: bool = False,
) -> Outcome:
    """With a calibration on ``shown``, without one, and after training on repetition 0."""
    _check_scored(scored)
    found: Calibration | None = None
    refusal: str | None = "no_data"
    if shown:
        cues = Joined.of(shown, person.rate)
        found, refusal = calibration_from(model, cues.unlabelled if blind else cues.recording)
    outcome = _outcome(person, wearing, method, "corrected", [HeldOut(model, found, scored)])
    outcome.calibration, outcome.refusal = found, refusal
    if outcome.gestures:
        whole, corrected = Joined.of(wearing.trials, person.rate), outcome.confusions.popitem()

        def count(condition: str, model: Model, trials: Sequence[Trial]) -> None:
            outcome.confusions[condition] = confusion_of(
                model.predict(whole.unlabelled), whole, model, outcome.gestures, among(trials)
            )

        count("uncorrected", model, scored)
        outcome.confusions.update([corrected])
        first = [trial for trial in _scorable(wearing) if trial.repetition == 0]
        retrained = _train(method, [_joined(first, person)])
        count("retrained", retrained, _without(first, scored))
    return outcome


def _outcome(
    person: Person, wearing: Wearing, method: Method, condition: str, parts: Sequence[HeldOut]
) -> Outcome:
    """The windows, events and axes of all the parts together."""
    whole = Joined.of(wearing.trials, person.rate)
    outcome = Outcome(person.name, wearing.name, [name for name in wearing.gestures if name])
    length = round(parts[0].model.window * person.rate)
    confusions, values, ends = [], [], []
    for part in parts:
        out, scored = part.model.predict(whole.unlabelled, part.calibration), among(part.trials)
        if outcome.gestures:
            confusions.append(confusion_of(out, whole, part.model, outcome.gestures, scored))
            for name, found in _events(part, whole, wearing, method).items():
                outcome.figures.setdefault(name, []).extend(found)
        if part.model.axes:
            counted = np.array([*map(scored, whole.trials), False])
            inside = counted[whole.trial_of(out["sample"], length)]
            values.append(out["axes"][inside])
            ends.append(out["sample"][inside])
    if confusions:
        outcome.confusions[condition] = np.sum(confusions, axis=0)
    if values:
        model, windows = parts[0].model, (np.concatenate(values), np.concatenate(ends), length)
        if model.axis_gestures:
            outcome.figures |= judge_axes(whole, model.axis_gestures, *windows)
        else:
            outcome.figures |= judge_targets(whole, model.axes, *windows)
    return outcome


def _events(
    part: HeldOut, whole: Joined, wearing: Wearing, method: Method
) -> dict[str, list[float]]:
    model, rate = part.model, whole.recording.rate
    events = method.events(model, whole.unlabelled, part.calibration)
    figures = judge(events, _cues(whole, among(part.trials), model.gestures), rate)
    if everyday := [Recording(samples, rate) for samples in wearing.background]:
        starts = sum(len(started(method.events(model, it, part.calibration))) for it in everyday)
        figures["false"] = [60 * starts / sum(it.duration for it in everyday)]
    return figures


def _cues(whole: Joined, scored: Callable[[Trial], bool], known: Sequence[str]) -> list[Cue]:
    """One for each scored gesture, as the model spells it. It lasts until the next gesture's."""
    cues, stop = [], int(whole.stops[-1])
    for index, trial in reversed(list(enumerate(whole.trials))):
        if not trial.gesture or is_rest(trial.gesture):
            continue
        start = origin = int(whole.stops[index]) - len(trial.samples)
        if index and not (before := whole.trials[index - 1]).gesture:
            start -= min(len(before.samples), round(EARLY_SECONDS * whole.recording.rate))
        if scored(trial):
            k = find_gesture(trial.gesture, known)
            cues.append(Cue(trial.gesture if k is None else known[k], start, stop, origin))
        stop = start
    return cues[::-1]


def _train(method: Method, recordings: Sequence[Recording]) -> Model:
    return train(recordings, method.recipe, settings=method.settings, axes=method.axes)


def _joined(trials: Sequence[Trial], person: Person) -> Recording:
    return Joined.of(trials, person.rate).recording


def _scorable(wearing: Wearing) -> list[Trial]:
    """The labelled trials or, where there are only targets, all."""
    return [trial for trial in wearing.trials if trial.gesture] or list(wearing.trials)


def _cued(model: Model, wearing: Wearing) -> list[Trial]:
    """Repetition 0 of the calibration gestures or, where there are only targets, the first part."""
    cues = ["", *model.calibration_gestures]
    first = (trial for trial in _scorable(wearing) if trial.repetition == 0)
    return [trial for trial in first if find_gesture(trial.gesture, cues) is not None]


def _check_scored(trials: Sequence[Trial]) -> None:
    """Rest alone, which often comes many times, would give a flattering figure."""
    if all(is_rest(trial.gesture) for trial in trials):
        raise EmgOrientError(TOO_FEW)


def _without(dropped: Iterable[Trial], trials: Iterable[Trial]) -> list[Trial]:
    is_dropped = among(dropped)
    return [trial for trial in trials if not is_dropped(trial)]
