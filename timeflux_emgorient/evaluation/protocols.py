"""The accuracy protocols. Each scores one person, or one fold, through the public API.

Accuracy is the share of right, unsmoothed, causal decisions among the windows that lie inside one
trial. Trials are joined in a seeded random order. A refused calibration scores as no correction.
"""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.evaluation.data.trials import (
    Joined,
    Person,
    Trial,
    Wearing,
    among,
    shuffled,
)
from timeflux_emgorient.evaluation.scoring import Events, Outcome, confusion_of
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.model import Model, train
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.axes import AxisGestures
from timeflux_emgorient.recognition.decoder import Decisions
from timeflux_emgorient.recording import Recording


@dataclass(frozen=True)
class Method:
    """What is under test, and the seed of the protocol's random choices.

    Attributes:
        sensitivity: Of the controller, where events are scored.
        sweep: The sensitivities for a curve of right against false starts; none for no curve.
        axes: As for `train`, where a user's recordings are scored as they are.
    """

    recipe: str = "default"
    settings: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    sensitivity: float = 0.5
    sweep: Sequence[float] = ()
    axes: AxisGestures | None = None

    def random(self, *names: str) -> np.random.Generator:
        """A generator that depends on nothing but the seed and the names."""
        return np.random.default_rng([self.seed, zlib.crc32("/".join(names).encode())])

    def join(self, trials: Iterable[Trial], person: Person, purpose: str) -> Joined:
        """The trials as one recording, in a random order."""
        return Joined.of(shuffled(trials, self.random(person.name, purpose)), person.rate)

    def train(
        self,
        *wearings: tuple[Person, Iterable[Trial]],
        angles: Sequence[float] | None = None,
        background: Sequence[Recording] = (),
    ) -> Model:
        """A model from the trials of one wearing or several."""
        recordings = [self.join(trials, person, "train").recording for person, trials in wearings]
        return train(
            recordings, self.recipe, settings=self.settings, angles=angles, background=background
        )

    def events(
        self,
        model: Model,
        recording: Recording,
        calibration: Calibration | None = None,
        wake: str | None = None,
        track: bool = False,
    ) -> Events:
        """The model's events at the sensitivity under test."""
        return model.events(recording, calibration, track, self.sensitivity, wake)


def rewear(person: Person, method: Method, blind: bool = False) -> list[Outcome]:
    """Train on the first wearing; calibrate on repetition 0 of each other, and score the rest.

    Args:
        person: Every second wearing is mirrored in software, and the estimator is not told.
        method: What is under test.
        blind: Calibrate on every gesture without labels, not on two with labels.
    """
    model = method.train((person, person.wearings[0].trials))
    outcomes = []
    for index, wearing in enumerate(person.wearings[1:]):
        worn = mirrored(wearing) if index % 2 else wearing
        later = [trial for trial in worn.trials if trial.repetition > 0]
        outcome = _calibrated(model, person, worn, later, method, blind)
        outcomes.append(replace(outcome, true_angle=worn.angle, true_reversed=bool(index % 2)))
    return outcomes


def unseen(person: Person, method: Method, turned: bool = True) -> list[Outcome]:
    """Score the odd wearings as in blind `rewear`, none mirrored and none retrained.

    Args:
        person: With a measured angle for each wearing.
        method: What is under test.
        turned: Train on all the even wearings and their angles, not on the first alone.
    """
    known = person.wearings[::2] if turned else person.wearings[:1]
    model = method.train(*((person, w.trials) for w in known), angles=[w.angle or 0 for w in known])
    outcomes = []
    for wearing in person.wearings[1::2]:
        later = [trial for trial in wearing.trials if trial.repetition > 0]
        outcome = _calibrated(model, person, wearing, later, method, blind=True, retrain=False)
        outcomes.append(replace(outcome, true_angle=wearing.angle, true_reversed=False))
    return outcomes


def slip(person: Person, method: Method) -> list[Outcome]:
    """Play all later wearings as one stream, with tracking and no calibration.

    Repetition 0 comes first in each wearing, and is not scored.
    """
    model = method.train((person, person.wearings[0].trials))
    order: list[Trial] = []
    for wearing in person.wearings[1:]:
        trials = shuffled(wearing.trials, method.random(person.name, wearing.name))
        order += sorted(trials, key=lambda trial: trial.repetition > 0)
    stream = Joined.of(order, person.rate)
    decoder, uncorrected = model.stream(None, track=True), model.predict(stream.unlabelled)
    outcomes, start = [], 0
    for wearing in person.wearings[1:]:
        stop = start + sum(len(trial.samples) for trial in wearing.trials)
        tracked, start = decoder.push(stream.recording.samples[start:stop]), stop
        later = [trial for trial in wearing.trials if trial.repetition > 0]
        outcome = Outcome(person.name, wearing.name, wearing.gestures, {}, wearing.angle, False)
        for condition, decisions in (("uncorrected", uncorrected), ("corrected", tracked)):
            counts = confusion_of(decisions, stream, model, outcome.gestures, among(later))
            outcome.confusions[condition] = counts
        _add_retrained(outcome, person, wearing, method.join(later, person, wearing.name), method)
        outcomes.append(replace(outcome, calibration=decoder.calibration))
    return outcomes


def same(person: Person, method: Method, stress: bool = True) -> list[Outcome]:
    """Train on the first wearing and score the second, for a band that was not moved.

    Args:
        person: With two wearings.
        method: What is under test.
        stress: Also score with tracking on, and with each channel dead in turn.
    """
    model = method.train((person, person.wearings[0].trials))
    wearing = person.wearings[1]
    test = method.join(wearing.trials, person, wearing.name)
    outcome = Outcome(person.name, wearing.name, wearing.gestures)
    outcome.count("unmoved", model, test)
    if stress:
        outcome.count("tracking", model, test, track=True)
        alive = 1 - np.eye(wearing.channels, dtype=np.float32)
        dead = (model.stream().push(test.recording.samples * mask) for mask in alive)
        counts = [confusion_of(it, test, model, outcome.gestures) for it in dead]
        outcome.confusions["one dead channel"] = np.sum(counts, axis=0)
    return [outcome]


def new_user(known: Sequence[Person], strangers: Sequence[Person], method: Method) -> list[Outcome]:
    """Train on every wearing of ``known``, and score ``strangers`` with `stranger`."""
    model = method.train(*((person, w.trials) for person in known for w in person.wearings))
    return [outcome for person in strangers for outcome in stranger(model, person, method)]


def stranger(
    model: Model, person: Person, method: Method, cues: Sequence[str] | None = None
) -> list[Outcome]:
    """Calibrate on the first hold of two gestures, and score the other holds that the model knows.

    Channels are rolled at random, and every second wearing is mirrored. ``cues`` names the two
    gestures, if they are not the model's own.
    """
    cues = cues or model.calibration_gestures
    outcomes = []
    for index, wearing in enumerate(person.wearings):
        worn = moved(wearing, person, method, person.turn_of(index)).only(model.gestures)
        others = [trial for trial in worn.trials if not _is_cued(trial, cues)]
        outcomes.append(_calibrated(model, person, worn, others, method, cues=cues))
    return outcomes


def other_band(trained: Person, worn: Person, method: Method) -> list[Outcome]:
    """Train on one band's first wearing; calibrate on the other band's, and score its second."""
    model = method.train((trained, trained.wearings[0].trials))
    first, second = worn.wearings[:2]
    return [_calibrated(model, worn, first, second.trials, method)]


def _calibrated(
    model: Model,
    person: Person,
    wearing: Wearing,
    scored: Sequence[Trial],
    method: Method,
    blind: bool = False,
    cues: Sequence[str] | None = None,
    retrain: bool = True,
) -> Outcome:
    """Calibrate on repetition 0 of ``wearing``, and score with and without that."""
    outcome = Outcome(person.name, wearing.name, wearing.gestures)
    cues = cues or model.calibration_gestures
    shown = [t for t in wearing.trials if (t.repetition == 0 if blind else _is_cued(t, cues))]
    test = method.join(scored, person, wearing.name)
    outcome.refusal = "no_data"
    if shown:
        cued = method.join(shown, person, "cues")
        recording = cued.unlabelled if blind else cued.recording
        outcome.calibration, outcome.refusal = calibration_from(model, recording)
    if readable := model.band.fits(wearing.channels, person.rate):
        outcome.count("uncorrected", model, test)
    if readable or outcome.calibration:
        outcome.count("corrected", model, test, outcome.calibration)
    else:  # Uncorrected, the model cannot read this band at all, so every trial is wrong.
        blank, zeros = np.full(len(test.stops), ""), np.zeros(len(test.stops))
        nothing = Decisions(sample=test.stops - 1, gesture=blank, confidence=zeros, strength=zeros)
        outcome.confusions["corrected"] = confusion_of(nothing, test, model, outcome.gestures)
    if retrain:
        _add_retrained(outcome, person, wearing, test, method)
    return outcome


def _add_retrained(
    outcome: Outcome, person: Person, wearing: Wearing, test: Joined, method: Method
) -> None:
    """Score a model trained on repetition 0 of every gesture, on trials it has not seen."""
    first = [trial for trial in wearing.trials if trial.repetition == 0]
    model, seen = method.train((person, first)), set(map(id, first))
    outcome.confusions["retrained"] = confusion_of(
        model.predict(test.unlabelled), test, model, outcome.gestures, lambda t: id(t) not in seen
    )


def _is_cued(trial: Trial, cues: Sequence[str]) -> bool:
    return trial.repetition == 0 and find_gesture(trial.gesture, cues) is not None


def calibration_from(model: Model, shown: Recording) -> tuple[Calibration | None, str | None]:
    """The calibration, or else the code of its refusal."""
    try:
        return model.calibrate(shown), None
    except CalibrationError as error:
        return None, error.code


def cued_calibration(
    model: Model, trials: Iterable[Trial], person: Person, method: Method
) -> tuple[Calibration | None, str | None]:
    """`calibration_from` those of the trials that show the model's calibration gestures."""
    shown = (trial for trial in trials if trial.gesture in model.calibration_gestures)
    return calibration_from(model, method.join(shown, person, "cues").recording)


def mirrored(wearing: Wearing) -> Wearing:
    """As if the band were on back to front."""
    return wearing.reordered(-np.arange(wearing.channels))


def moved(wearing: Wearing, person: Person, method: Method, turn: int, like: str = "") -> Wearing:
    """Rolled at random, or as the wearing named ``like`` is, and mirrored if ``turn`` is odd."""
    roll = method.random(person.name, like or wearing.name, "roll").integers(wearing.channels)
    worn = wearing.reordered(np.roll(np.arange(wearing.channels), roll))
    return mirrored(worn) if turn % 2 else worn
