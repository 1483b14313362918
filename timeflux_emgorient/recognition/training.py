"""Training a model from one wearing or many."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.detector import DETECTORS
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.dsp.features import FEATURE_SETS
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.orientation.alignment import align
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.estimators import ESTIMATORS, Estimator
from timeflux_emgorient.orientation.reference import Reference, position_of
from timeflux_emgorient.recognition.axes import AxisGestures, check_axes, directions_of
from timeflux_emgorient.recognition.class_statistics import ClassStatistics
from timeflux_emgorient.recognition.classifiers import GestureClassifier, build_classifier
from timeflux_emgorient.recognition.faults import warn_of_faults
from timeflux_emgorient.recognition.merging import merged
from timeflux_emgorient.recognition.recipes import KERNEL_RIDGE, Band, Recipe, find_recipe
from timeflux_emgorient.recognition.regression import REGRESSORS, Regression, Regressor
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recognition.state import ModelState
from timeflux_emgorient.recognition.targets import (
    labelled_by_targets,
    target_names,
    windows_and_targets,
)
from timeflux_emgorient.recognition.windows import Windows, check_recording, read_examples
from timeflux_emgorient.recording import Recording

LOG = logging.getLogger(__name__)
MAX_GESTURES = 128


def fit_state(
    recordings: Iterable[Recording] | Recording,
    recipe: str,
    settings: Mapping[str, Any] | None,
    angles: Sequence[float] | None,
    background: Iterable[Recording] | Recording | None,
    general: bool,
    progress: bool,
    axes: AxisGestures | None = None,
) -> ModelState:
    """See `train`."""
    chosen = find_recipe(recipe)
    wearings = _labelled(recordings, chosen.with_settings(settings or {}).window)
    targets = () if axes else target_names(wearings)
    if angles is not None:
        angles = [check_number("An angle", angle, -1e6, 1e6) for angle in angles]
        if len(angles) != len(wearings):
            raise EmgOrientError(
                f"There are {len(angles)} angles for {len(wearings)} recordings. Give one for each."
            )
    wearings = merged(wearings, chosen.with_settings(settings or {}).merge)
    gestures = _gesture_names(wearings)
    band = _band(wearings, chosen.at_rate(wearings[0].rate).with_settings(settings or {}))
    _parts(band, gestures)  # So that a bad setting fails before any long work.
    axes = check_axes({} if axes is None else axes, gestures)
    regressor = _regressor(band, bool(axes), bool(targets))
    detector = DETECTORS.build(band.recipe.detector).load()
    everyday = everyday_profiles(background, band)
    warn_of_faults(wearings)
    cued = read_examples(wearings, band, gestures, progress)
    cued, placements = align(cued, band.recipe.interpolation, angles)
    performed = cued.narrowed()
    estimator, classifier = _parts(band, cued.gestures)
    reference = Reference(band.extractor.profile_layout, cued.gestures).fit(performed)
    reference.position = position_of(wearings[0].samples)
    examples = performed if band.recipe.narrow_labels else cued
    estimator.fit(examples, reference, progress)
    classifier.fit(examples, progress)
    movements = OnsetTemplates(reference).fit(cued)
    if check_flag("general", general):
        movements.practice[:, 0] = 0
    if everyday:
        movements.fit_background(everyday, band.step)
    warn_of_faint(movements, band)
    axes, regression = check_axes(axes, cued.gestures), None
    if regressor is not None and axes:
        directions = np.array([directions_of(name, axes) for name in cued.gestures], float)
        regressor.fit(performed.features, directions[performed.labels])
        regression = Regression(tuple(axes), regressor, bounded=True)
    elif regressor is not None:
        regressor.fit(*windows_and_targets(wearings, placements, band, targets))
        regression = Regression(targets, regressor)
    parts = band, reference, estimator, classifier, movements
    model = ModelState(*parts, None, detector, axes, regression)
    if model.can_learn:
        return replace(model, stored_experience=ClassStatistics.of(examples, general))
    return model


def warn_of_faint(movements: OnsetTemplates, band: Band) -> None:
    """Name each gesture whose strength says little about the effort."""
    for name in Strength(movements, band.extractor).faint:
        LOG.warning(
            "%r is too faint to steer with: it is about as quiet as rest, so its strength is "
            "unsteady. Record it again more firmly, and relax fully during rest.",
            name,
        )


def everyday_profiles(background: object, band: Band) -> list[Array]:
    """The ``(n, size)`` profiles of each recording of everyday activity."""
    return [] if background is None else [_profiles(it, band) for it in _listed(background)]


def _profiles(given: object, band: Band) -> Array:
    try:
        recording = check_recording(given, band.recipe.windower(band.channels, band.rate).length)
    except EmgOrientError as error:
        raise EmgOrientError(f"The background cannot be used. {error}") from error
    if not band.fits(recording.channels, recording.rate):
        raise EmgOrientError(
            f"The background has {recording.channels} channels at a rate of {recording.rate:g} Hz, "
            f"but the first recording has {band}. Record it in the same wearing."
        )
    windows = Windows.of(recording, band.front_end())
    return band.extractor.profile(fill_missing(windows.features, band.extractor.layout))


def _parts(band: Band, gestures: tuple[str, ...]) -> tuple[Estimator, GestureClassifier]:
    estimator = ESTIMATORS.build(band.recipe.estimator)
    classifier = build_classifier(band.recipe.classifier, band.extractor, gestures)
    estimator.join(classifier)
    SMOOTHERS.build(band.recipe.smoother)
    return estimator, classifier


def _regressor(band: Band, cued: bool, measured: bool) -> Regressor | None:
    """For measured targets, or for the axes of gestures if the user has chosen one."""
    chosen = band.recipe.regressor != {"kind": KERNEL_RIDGE}
    if chosen and not (cued or measured):
        raise EmgOrientError(
            "The regressor has nothing to learn. Give the recording measured targets, as in "
            "Recording(samples, rate, targets={'force': newtons}), or name the axes."
        )
    return REGRESSORS.build(band.recipe.regressor, band.extractor) if chosen or measured else None


def _listed(recordings: object) -> list[object]:
    if isinstance(recordings, Iterable) and not isinstance(recordings, str | np.ndarray):
        return list(recordings)
    return [recordings]


def _labelled(recordings: Iterable[Recording] | Recording, window: float) -> list[Recording]:
    given = _listed(recordings)
    if not given:
        raise EmgOrientError("There is no recording to train on. Give at least one.")
    wearings = [check_recording(recording, 1) for recording in given]
    if not all(recording.trials() for recording in wearings):
        target_names(wearings)
        wearings = [labelled_by_targets(recording, window) for recording in wearings]
    for number, recording in enumerate(wearings, 1):
        if not recording.trials():
            raise EmgOrientError(
                f"Recording {number} has no gesture labels, and training needs them. "
                "In a CSV file, add a 'label' column."
            )
    return wearings


def _gesture_names(wearings: Sequence[Recording]) -> tuple[str, ...]:
    """Sorted, each as it is first spelt."""
    names: list[str] = []
    for recording in wearings:
        earlier = list(names)
        for label in dict(recording.trials()):
            # Synonyms join across recordings only: within one, two names were meant as two.
            if find_gesture(label, earlier) is None and find_gesture(label, names, False) is None:
                names.append(label)
            if len(names) > MAX_GESTURES:
                raise EmgOrientError(
                    f"There are over {MAX_GESTURES} different labels. Check that they are gestures."
                )
    if len(names) < 2:
        raise EmgOrientError(
            f"Only one class is labelled ({names[0]!r}). Training needs at least two gestures."
        )
    return tuple(sorted(names))


def _band(wearings: Sequence[Recording], recipe: Recipe) -> Band:
    tuned = FEATURE_SETS.find(recipe.features.get("kind")).tuned([r.samples for r in wearings])
    recipe = replace(recipe, features={**tuned, **recipe.features})
    band = Band.of(wearings[0].channels, wearings[0].rate, recipe)
    for number, recording in enumerate(wearings, 1):
        if not band.fits(recording.channels, recording.rate):
            raise EmgOrientError(
                f"Recording {number} has {recording.channels} channels at a rate of "
                f"{recording.rate:g} Hz, but the first has {band}. Train on one kind of band."
            )
    return band
