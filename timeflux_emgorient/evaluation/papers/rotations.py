"""The four rotation experiments of Barona López et al. 2020, for any recipe.

1: no rotation. 2: the test is rotated. 3: and corrected. 4: training is rotated as well.
Each trial holds one movement, and is scored whole: was it classified, and was it recognised?
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import CalibrationError, EmgOrientError
from timeflux_emgorient.evaluation.data.trials import Joined, Person, Trial
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.scoring import Outcome, event_labels
from timeflux_emgorient.gestures import REST, UNKNOWN, find_gesture, is_rest
from timeflux_emgorient.methods.energy_svm.energy import energy
from timeflux_emgorient.model import Model, train
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.ring import ring_matrix
from timeflux_emgorient.recognition.recipes import find_recipe
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recording import Recording

MIN_OVERLAP = 0.25

MOST_SYNC_GESTURES = 4
SYNC_SECONDS = 1.5
NOTE = (
    "These figures count whole trials, after smoothing. Classified: the gesture that lasts longest "
    "is right. Recognised: it is one unbroken run that overlaps the marked movement by over 0.25; "
    "rest trials do not count. Experiment 1 has no rotation, 2 rotates the test, 3 also corrects "
    "it, and 4 also rotates training. Rotations are whole channels, in software. A calibration "
    "gesture other than the set's sync gesture comes from the person's training trials."
)
EVENTS_NOTE = (
    "By events: the samples from each start of the controller to its end carry its gesture."
)
SYNC_NOTE = (
    "As experiment 3, but the reference is learnt from the training trials, as in live use; the "
    "paper takes it from the same sync recordings as the test. Whole trials, after smoothing."
)


def sample_labels(model: Model, recording: Recording, calibration: Calibration | None) -> Array:
    """``(n,)`` the smoothed gesture of the window centred nearest each sample; "" for none."""
    decisions = model.predict(recording, calibration)
    smoother = SMOOTHERS.build(model.band.recipe.smoother)
    smoothed = map(smoother.push, decisions["gesture"], decisions["confidence"])
    labels = np.array(["" if name == UNKNOWN or is_rest(name) else name for name in smoothed])
    centres = decisions["sample"] - (model.window * recording.rate - 1) / 2
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, np.arange(len(recording.samples)))
    return np.asarray(labels.take(nearest + getattr(smoother, "lag", 0), mode="clip"))


def classified(labels: Array) -> str:
    """The gesture that lasts longest in ``(n,)`` labels; "" if there is none."""
    counts = Counter(labels[labels != ""].tolist())
    return str(max(counts, key=counts.__getitem__, default=""))


def overlap(marked: tuple[int, int], detected: Array) -> float:
    """Equation 18, for the start and stop of a movement and an ``(n,)`` mask."""
    start, stop = marked
    return float(2 * detected[start:stop].sum() / (stop - start + detected.sum()))


def recognised(labels: Array, trial: Trial) -> bool:
    """Whether there is one unbroken run of the right gesture, no other, and enough overlap."""
    detected = labels != ""
    edges = np.count_nonzero(np.diff(detected, prepend=False, append=False))
    if trial.active is None or edges != 2 or (labels[detected] != trial.gesture).any():
        return False
    return overlap(trial.active, detected) > MIN_OVERLAP


@dataclass(frozen=True)
class Trained:
    """A model, and the angle at which it finds the sync gestures of its own training."""

    model: Model
    origin: float = 0.0

    def calibrate(self, person: Person, turn: int, count: int) -> Calibration:
        """From ``count`` sync gestures, rolled by ``turn`` channels."""
        found = self.model.calibrate(_turned(_cues(self.model, person, count), turn))
        return replace(found, angle=found.angle - self.origin)


def user_specific(person: Person, method: Method) -> list[Outcome]:
    """Train on a person's training trials; score their testing trials by windows and by events."""
    straight, turned = (_synced([person], method, turn, ("training",)) for turn in (False, True))
    outcome = _experiments(person, method, straight, straight, turned)
    by_events = _experiments(person, method, straight, straight, turned, events=True).confusions
    outcome.confusions |= {f"{name} by events": counts for name, counts in by_events.items()}
    return [replace(outcome, note=EVENTS_NOTE)]


def user_general(
    known: Sequence[Person], strangers: Sequence[Person], method: Method
) -> list[Outcome]:
    """Train on all labelled trials of ``known``, and score the testing trials of ``strangers``."""
    parts = "training", "testing"
    uncorrected = Trained(_train([_training(person, method, parts) for person in known], method))
    straight, turned = (_synced(known, method, turn, parts) for turn in (False, True))
    scorable = [person for person in strangers if _trials(person, "testing")] or strangers
    return [_experiments(person, method, uncorrected, straight, turned) for person in scorable]


def sync_counts(person: Person, method: Method) -> list[Outcome]:
    """User-specific experiment 3 with 1 to 4 sync gestures, none of which training has seen."""
    outcome = _outcome(person)
    trained = Trained(_train([_training(person, method, ("training",))], method))
    for count in range(1, MOST_SYNC_GESTURES + 1):
        _score(outcome, f"{count} sync", trained, person, method, rotated=True, sync=count)
    return [outcome]


def _synced(
    people: Sequence[Person], method: Method, rotated: bool, parts: Sequence[str]
) -> Trained:
    """Trained with each person turned so that their sync gestures lie as the first person's do."""
    channels = people[0].wearings[0].channels
    draws = (method.random(person.name, "training turn") for person in people)
    turns = [int(draw.integers(channels)) if rotated else 0 for draw in draws]

    def with_origin(recordings: list[Recording]) -> Trained:
        model = _train(recordings, method)
        return Trained(
            model, Trained(model).calibrate(people[0], turns[0], MOST_SYNC_GESTURES).angle
        )

    recordings = [_turned(_training(people[0], method, parts), turns[0])]
    first = with_origin(recordings)
    for person, turn in zip(people[1:], turns[1:], strict=True):
        worn = _turned(_training(person, method, parts), turn)
        try:
            found = first.calibrate(person, turn, MOST_SYNC_GESTURES)
        except CalibrationError:
            found = Calibration()
        back = ring_matrix(found.angle, found.reversed, channels, channels, 0, "nearest")
        recordings.append(Recording(worn.samples[:, back.argmax(axis=1)], worn.rate, worn.labels))
    return with_origin(recordings) if len(people) > 1 else first


def _experiments(
    person: Person,
    method: Method,
    uncorrected: Trained,
    straight: Trained,
    turned: Trained,
    events: bool = False,
) -> Outcome:
    outcome = _outcome(person)
    score = partial(_score, outcome, person=person, method=method, events=events)
    score("1", uncorrected, rotated=False, sync=0)
    score("2", uncorrected, rotated=True, sync=0)
    score("3", straight, rotated=True, sync=MOST_SYNC_GESTURES)
    score("4", turned, rotated=True, sync=MOST_SYNC_GESTURES)
    return outcome


def _outcome(person: Person) -> Outcome:
    if not (tests := _trials(person, "testing")):
        raise EmgOrientError("The labels of the testing trials are withheld.")
    return Outcome(person.name, "testing", sorted({trial.gesture for trial in tests}))


def _score(
    outcome: Outcome,
    name: str,
    trained: Trained,
    person: Person,
    method: Method,
    *,
    rotated: bool,
    sync: int,
    events: bool = False,
) -> None:
    """Add an experiment's trial counts. Each trial draws a rotation; ``sync`` 0 corrects none."""
    tests, gestures = _trials(person, "testing"), outcome.gestures
    channels = person.wearings[0].channels if rotated else 1
    turns = method.random(person.name, "test turns").integers(channels, size=len(tests))
    calibrations: dict[int, Calibration] = {}
    for turn in range(channels if sync else 0):
        try:
            calibrations[turn] = trained.calibrate(person, turn, sync)
        except CalibrationError as error:
            outcome.refusal = error.code
    outcome.calibration = None if outcome.refusal else calibrations.get(0)
    classes, movements = np.zeros((2, len(gestures), len(gestures) + 1), int)
    for trial, turn in zip(tests, turns, strict=True):
        worn = _turned(Recording(trial.samples, person.rate), turn)
        if events:
            given = method.events(trained.model, worn, calibrations.get(turn))
            labels = event_labels(given, len(trial.samples))
        else:
            labels = sample_labels(trained.model, worn, calibrations.get(turn))
        row, column = gestures.index(trial.gesture), classified(labels) or REST
        found = find_gesture(column, gestures)
        classes[row, -1 if found is None else found] += 1
        if trial.active:
            movements[row, row if recognised(labels, trial) else -1] += 1
    outcome.confusions |= {f"{name} classified": classes, f"{name} recognised": movements}


def _trials(person: Person, *parts: str) -> list[Trial]:
    return [t for w in person.wearings if w.name in parts for t in w.trials if t.gesture]


def _turned(recording: Recording, turn: int) -> Recording:
    return Recording(np.roll(recording.samples, turn, axis=1), recording.rate, recording.labels)


def _train(recordings: list[Recording], method: Method) -> Model:
    """As one wearing, so that training aligns nobody by a method of its own."""
    samples, labels = zip(*((r.samples, r.labels) for r in recordings), strict=True)
    pooled = Recording(np.concatenate(samples), recordings[0].rate, np.concatenate(labels))
    return train(pooled, method.recipe, settings=method.settings)


def _training(person: Person, method: Method, parts: Sequence[str]) -> Recording:
    """Labelled so that every window centred inside a marked movement is learnt."""
    window = find_recipe(method.recipe).with_settings(method.settings).window
    marked = [trial for trial in _trials(person, *parts) if trial.active or is_rest(trial.gesture)]
    return _marked(method.join(marked, person, "train"), round(window * person.rate / 2))


def _cues(model: Model, person: Person, count: int) -> Recording:
    """The first ``count`` trials of each calibration gesture; never one that is scored."""
    cues = []
    for gesture in model.calibration_gestures:
        sync, others = (
            [trial for trial in _trials(person, part) if trial.gesture == gesture][:count]
            for part in ("sync", "training")
        )
        cues += [_strongest_part(trial, person.rate) for trial in sync or others]
    return _marked(Joined.of(cues, person.rate), 0)


def _strongest_part(trial: Trial, rate: float) -> Trial:
    """The set does not mark the movement in a sync trial."""
    length = min(round(SYNC_SECONDS * rate), len(trial.samples))
    starts = range(0, len(trial.samples) - length + 1, max(1, length // 30))
    start = max(starts, key=lambda at: energy(trial.samples[at : at + length].T).sum())
    return replace(trial, active=(start, start + length))


def _marked(joined: Joined, margin: int) -> Recording:
    """Without the labels that lie over ``margin`` samples outside a trial's marked movement."""
    labels = []
    for trial in joined.trials:
        start, stop = trial.active or (0, len(trial.samples))
        labels.append(np.full(len(trial.samples), "", object))
        labels[-1][max(0, start - margin) : stop + margin] = trial.gesture
    return Recording(joined.recording.samples, joined.recording.rate, np.concatenate(labels))
