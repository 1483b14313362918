"""A model that also knows one more wearing, made without the earlier recordings."""

import logging
from collections.abc import Iterable
from copy import copy
from dataclasses import replace

import numpy as np

from timeflux_emgorient.adaptation.excerpts import labelled_excerpt, unlabelled_excerpt
from timeflux_emgorient.adaptation.pseudo_labels import sure_examples
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_templates import OnsetTemplates, practice_in
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.gesture_choice import choose_from_reference
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.recognition.calibrating import calibrate
from timeflux_emgorient.recognition.class_statistics import STRANGERS_TRIALS, ClassStatistics
from timeflux_emgorient.recognition.merging import merged_name
from timeflux_emgorient.recognition.state import ModelState, State
from timeflux_emgorient.recognition.student import StudentClassifier
from timeflux_emgorient.recognition.training import MAX_GESTURES, everyday_profiles
from timeflux_emgorient.recognition.windows import check_recording, read_examples
from timeflux_emgorient.recording import Recording

LOG = logging.getLogger(__name__)


def learn(
    model: State,
    recording: Recording,
    calibration: Calibration | None,
    background: Iterable[Recording] | Recording | None,
    equal_use: bool,
) -> tuple[State, Calibration, dict[str, int]]:
    """See `Model.learn`. Also returns how the band sat, and the repetitions of each gesture."""
    _check(model, check_recording(recording, 1), calibration)
    everyday = everyday_profiles(_excerpts(background), model.band)
    if labelled := bool(recording.trials()):
        recording = labelled_excerpt(recording)
        calibration = calibration or _calibration_by_labels(model, recording)
        examples: Examples | None = _labelled_examples(model, recording, calibration)
    else:
        examples, calibration = sure_examples(model, recording, calibration, equal_use)
    if examples is None:
        LOG.warning(
            "Nothing was learnt: too few movements were clearly gestures. Give a recording in "
            "which they are used, or label it."
        )
        learnt, counts = copy(model), {}
    else:
        learnt = _adapted(model, examples, uneven=not (labelled or equal_use))
        counts = _counts(examples.narrowed())
    if everyday:
        turn = _correction(model, calibration)
        learnt = replace(learnt, movements=copy(learnt.movements))
        learnt.movements.fit_background(list(map(turn, everyday)), model.band.step)
    return learnt, calibration, counts


def _check(model: ModelState, recording: Recording, calibration: Calibration | None) -> None:
    if not model.can_learn:
        raise EmgOrientError(
            "This model cannot learn: only the default classifier can, on logarithmic features "
            "such as the default ones, and no regressor can. Train it again on the old recordings "
            "and the new one."
        )
    fits = model.band.fits(recording.channels, recording.rate)
    if not fits or model.calibrated_band(calibration) is not model.band:
        raise EmgOrientError(
            f"A model learns only from its own kind of band, with {model.band}, but the "
            f"{'calibration is for another' if fits else f'recording is {recording!r}'}. "
            "Check the channels and the rate, or train a model on this band."
        )


def _excerpts(background: object) -> object:
    """Each recording cut to a bounded length. Anything else is left for training to refuse."""
    if isinstance(background, Recording):
        return unlabelled_excerpt(background)
    if isinstance(background, Iterable) and not isinstance(background, str | np.ndarray):
        return [unlabelled_excerpt(it) if isinstance(it, Recording) else it for it in background]
    return background


def _calibration_by_labels(model: ModelState, recording: Recording) -> Calibration:
    merge, reference = model.band.recipe.merge, model.reference
    labelled = {find_gesture(merged_name(g, merge), model.gestures) for g, _ in recording.trials()}
    if len(labelled & set(reference.active)) >= min(2, len(reference.active)):
        calibration = calibrate(model, recording)
        if calibration.swapped:
            LOG.warning(
                "%s look as if made in each other's place, and are learnt as they are labelled. "
                "If they were, correct the labels and learn again from the old model.",
                " and ".join(map(repr, calibration.swapped)),
            )
        return calibration
    LOG.warning(
        "The recording has too few known gestures to show how the band sat, so it is taken to sit "
        "as in training. If it did not, give a calibration."
    )
    return Calibration()


def _labelled_examples(
    model: ModelState, recording: Recording, calibration: Calibration
) -> Examples:
    """In the reference position, under the model's names where it has them."""
    names: dict[str, str] = {}
    for label in dict(recording.trials()):
        name = merged_name(label, model.band.recipe.merge)
        known = [*model.gestures, *names.values()]
        names[label] = name if (k := find_gesture(name, known)) is None else known[k]
    if len({*model.gestures, *names.values()}) > MAX_GESTURES:
        raise EmgOrientError(
            f"That makes over {MAX_GESTURES} different labels. Check that they are gestures."
        )
    labels = [names.get(label, "") for label in np.asarray(recording.labels)]
    named = recording.replace(labels=labels)
    examples = read_examples([named], model.band, tuple(sorted({*names.values()})), least=1)
    return replace(examples, features=_correction(model, calibration)(examples.features))


def _correction(model: ModelState, calibration: Calibration) -> Correction:
    layout = model.band.extractor.layout
    return Correction(
        calibration.orientation, layout, layout, model.band.recipe.interpolation, calibration.level
    )


def _counts(examples: Examples) -> dict[str, int]:
    return {
        name: len(np.unique(examples.trials[examples.labels == k]))
        for k, name in enumerate(examples.gestures)
    }


def _adapted(model: State, cued: Examples, uneven: bool) -> State:
    """From one wearing's examples in the reference position; ``uneven`` if from ordinary use."""
    old, before, performed = model.reference, model.experience, cued.narrowed()
    gestures = (*old.gestures, *(name for name in cued.gestures if name not in old.gestures))
    classes = [gestures.index(name) for name in cued.gestures]
    wearing = ClassStatistics.of(performed)
    if uneven and before.trials.all():
        experience, shares = before.follow(wearing, classes, old.drift_kernel)
    else:
        experience, shares = before.add(wearing, classes)
        _draw_along(old, before, experience, classes)

    reference = Reference(old.layout, gestures)
    within, between = experience.within, experience.between
    reference.fit_spread(experience.means, within.mean(axis=0), between.mean(axis=0))
    reference.position = old.position
    if not uneven:  # Otherwise the model is not yet of this wearing, and needs its calibration.
        reference.latest = np.zeros_like(experience.means)
        reference.latest[classes] = wearing.means
    classifier = copy(model.classifier)
    assert isinstance(classifier, StudentClassifier)
    classifier.gestures = gestures
    classifier.fit_experience(experience, max(experience.trials.mean() - STRANGERS_TRIALS, 1))
    estimator = copy(model.estimator)
    if estimator.any_gestures and len(estimator.classes) < 2:
        estimator.classes = choose_from_reference(reference)
    movements = _movements(model.movements, reference, cued, classes, shares)
    return replace(
        model,
        reference=reference,
        estimator=estimator,
        classifier=classifier,
        movements=movements,
        stored_experience=experience,
    )


def _draw_along(
    old: Reference, before: ClassStatistics, after: ClassStatistics, classes: list[int]
) -> None:
    """The gestures that were not shown move with those that were, or they would lose ground."""
    labelled = np.isin(np.arange(len(before.means)), classes)
    means = after.means[: len(labelled)]
    means[~labelled] += old.shifts(means - before.means, np.where(labelled, np.inf, 0))[~labelled]


def _movements(
    old: OnsetTemplates, reference: Reference, cued: Examples, classes: list[int], shares: Array
) -> OnsetTemplates:
    """Each peak keeps its offset from the class mean, moved by its share towards the wearing's."""
    movements, known = OnsetTemplates(reference), len(old.peaks)
    offsets = np.zeros((len(reference.means), reference.layout.size + 1))
    offsets[:known] = old.offsets()
    for index, k in enumerate(classes):
        if k != reference.rest:
            offsets[k] += shares[index] * (old.offset_in(cued, index) - offsets[k])
    movements.peaks = reference.means + offsets[:, :-1]
    movements.peak_levels = reference.levels + offsets[:, -1]
    movements.background = old.background
    movements.practice[:known], movements.practice[known:] = old.practice, 0
    movements.practice[classes] += practice_in(cued)
    if reference.rest is None:
        movements.resting = old.resting + (reference.levels[:known] - old.reference.levels).mean()
    return movements
