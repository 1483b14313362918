"""Training a model from one wearing or many."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FEATURE_SETS
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.orientation.alignment import align
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.estimators import ESTIMATORS
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition.classifiers import CLASSIFIERS
from timeflux_emgorient.recognition.merging import merged
from timeflux_emgorient.recognition.model import Band, Model
from timeflux_emgorient.recognition.recipes import Recipe, find_recipe
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recognition.windows import Windows, check_recording
from timeflux_emgorient.recording import Recording

MIN_WINDOWS = 3
MAX_GESTURES = 128
MOST_FEATURE_VALUES = 40_000_000
"""Beyond this, windows are thinned out. They overlap so much that little is lost."""


def train(
    recordings: Iterable[Recording] | Recording,
    recipe: str = "default",
    *,
    settings: Mapping[str, Any] | None = None,
    angles: Sequence[float] | None = None,
    background: Iterable[Recording] | Recording = (),
    progress: bool = False,
) -> Model:
    """Learn the gestures in labelled recordings.

    Args:
        recordings: One per wearing or person. The first sets the reference position, and the
            others are aligned to it.
        recipe: The method, by name.
        settings: Changes to the recipe, such as ``{"filter.notch": 50}``.
        angles: How far the band was turned in each recording, in degrees, if that was measured
            and none is reversed. Otherwise it is estimated.
        background: Everyday activity without any gesture, in the first recording's wearing.
        progress: Show bars on long work.
    """
    chosen = find_recipe(recipe)
    wearings = _labelled(recordings)
    if angles is not None:
        angles = [check_number("An angle", angle, -1e6, 1e6) for angle in angles]
        if len(angles) != len(wearings):
            raise EmgOrientError(
                f"There are {len(angles)} angles for {len(wearings)} recordings. Give one for each."
            )
    wearings = merged(wearings, chosen.with_settings(settings or {}).merge)
    gestures = _gesture_names(wearings)
    band = _band(wearings, chosen.at_rate(wearings[0].rate).with_settings(settings or {}))
    estimator = ESTIMATORS.build(band.recipe.estimator)
    classifier = CLASSIFIERS.build(band.recipe.classifier, band.extractor, gestures)
    estimator.join(classifier)
    SMOOTHERS.build(band.recipe.smoother)
    examples = _examples(wearings, band, gestures, progress)
    examples = align(examples, band.recipe.interpolation, angles)
    reference = Reference(band.extractor.profile_layout, gestures).fit(examples)
    estimator.fit(examples, reference, progress)
    classifier.fit(examples, progress)
    return Model(band, reference, estimator, classifier)


def _labelled(recordings: Iterable[Recording] | Recording) -> list[Recording]:
    given: list[object] = [recordings]
    if isinstance(recordings, Iterable) and not isinstance(recordings, str):
        given = list(recordings)
    if not given:
        raise EmgOrientError("There is no recording to train on. Give at least one.")
    wearings = [check_recording(recording, 1) for recording in given]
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


def _examples(
    wearings: Sequence[Recording], band: Band, gestures: tuple[str, ...], progress: bool
) -> Examples:
    """The windows inside labelled trials, each wearing still in its own position."""
    layout = band.extractor.layout
    values = sum(recording.duration for recording in wearings) / band.step * layout.size
    stride = int(np.clip(values / MOST_FEATURE_VALUES + 1, 1, band.recipe.window / band.step + 1))
    trials: list[tuple[Array, int, int]] = []
    length, shares = band.recipe.windower(band.channels, band.rate).length, []
    for wearing, recording in enumerate(with_progress(wearings, "Reading windows", progress)):
        windows = Windows.of(recording, band.recipe.front_end(band.channels, band.rate))
        runs = recording.trials()
        classes = {label: find_gesture(label, gestures) or 0 for label in dict(runs)}
        for label, trial in runs:
            rows = windows.rows_inside(trial)
            features = fill_missing(windows.features[rows][::stride], layout)
            usable = ~np.isnan(features).any(axis=1)
            if len(features := features[usable]):
                reached = windows.ends[rows][::stride][usable] + 1 - trial.start
                shares.append(np.minimum(reached / length, 1))
                trials.append((features, classes[label], wearing))
    _check_enough(trials, gestures, len(wearings), band.extractor.focus or band.recipe.window)
    parts, labels, sources = zip(*trials, strict=True)
    columns = np.repeat([labels, range(len(parts)), sources], list(map(len, parts)), axis=1)
    examples = Examples(band.extractor, gestures, np.concatenate(parts), *columns)
    return replace(examples, shares=np.concatenate(shares))


def _check_enough(
    trials: list[tuple[Array, int, int]], gestures: tuple[str, ...], wearings: int, window: float
) -> None:
    for k, name in enumerate(gestures):
        if sum(len(features) for features, label, _ in trials if label == k) < MIN_WINDOWS:
            raise EmgOrientError(
                f"There is too little signal for {name!r}: its trials are flat, or too short for "
                f"{MIN_WINDOWS} windows of {window:g} s. Record it for longer, or drop the label."
            )
    if unused := set(range(wearings)) - {wearing for _, _, wearing in trials}:
        raise EmgOrientError(
            f"Recording {min(unused) + 1} is flat, or its trials are too short. Leave it out."
        )
