"""The movements in an unlabelled recording that a model is sure of."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.movements import GLANCE_SECONDS, windows_in
from timeflux_emgorient.control.templates import Templates
from timeflux_emgorient.dsp.hum import warn_of_hum
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.orientation.calibration import Calibration, Seen
from timeflux_emgorient.orientation.correction import fill_missing
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.matching import shared_matcher
from timeflux_emgorient.orientation.narrowing import performed
from timeflux_emgorient.orientation.reference import level_of
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recognition.decoder import score_spans
from timeflux_emgorient.recognition.model import Model
from timeflux_emgorient.recognition.windows import Windows
from timeflux_emgorient.recording import Recording

ROUNDS = 4
"""Each round finds the gestures where the last one saw them."""
SENSITIVITY = 0.3
"""Of the controller whose gestures are believed."""
HOLD_SECONDS, VOTE_SECONDS = 0.6, 0.45
"""A hold is the same decision for the first time, with scores averaged over the second."""
HOLD_DISTANCE, HOLD_WEAKNESS = 0.8, 0.6
"""It fits its gesture within this distance, and this far below its log level."""
CONTEXT_SECONDS, CONTEXT_SHARE = 30.0, 0.6
"""Holds are believed where they make up this share of all activity over this time."""
LEAST_MOVEMENTS, LEAST_GESTURES = 2, 3
"""False starts are few and mostly of one gesture, so less than this teaches nothing."""
REFINING_DEGREES = 20.0


class Movement(NamedTuple):
    """A class, and the windows in which it was made."""

    gesture: int
    rows: Array
    performed: Array


def sure_examples(
    model: Model, recording: Recording, calibration: Calibration | None
) -> tuple[Examples | None, Calibration]:
    """Model-labelled examples in the reference position, if there are enough; and how the band sat.

    Without a calibration, the band sat as free movement suggests or as in training, whichever
    shows more gestures.
    """
    band = model.band
    windows = Windows.of(recording, band.recipe.front_end(band.channels, band.rate))
    warn_of_hum(windows.hum_found)
    features, guesses = windows.features, [calibration or Calibration()]
    if calibration is None:
        with suppress(CalibrationError):
            guesses.append(model.calibrate_free(band, features))
    tries = [(_movements(model, features, guess), guess) for guess in guesses]
    (movements, corrected), calibration = max(tries, key=lambda it: _gesture_count(model, it[0][0]))
    for _ in range(ROUNDS - 1):
        if not movements:
            break
        calibration = _recalibrated(model, features, movements, calibration)
        movements, corrected = _movements(model, features, calibration)
    if not movements:
        return None, calibration
    classes, rows, made = zip(*movements, strict=True)
    known, labels = np.unique(classes, return_inverse=True)
    columns = np.repeat([labels, range(len(rows)), 0 * labels], list(map(len, rows)), axis=1)
    names = tuple(model.gestures[k] for k in known)
    examples = Examples(band.extractor, names, corrected[np.concatenate(rows)], *columns)
    return replace(examples, performed=np.concatenate(made), step=band.step), calibration


def _gesture_count(model: Model, movements: list[Movement]) -> int:
    return sum(movement.gesture != model.reference.rest for movement in movements)


def _movements(
    model: Model, features: Array, calibration: Calibration
) -> tuple[list[Movement], Array]:
    """Those that are believed, and the ``(n, size)`` corrected features."""
    reference = model.reference
    spans = model.corrector(calibration).push(features)
    scores = score_spans(model.classifier.scorer(), spans, len(reference.gestures))
    corrected = np.concatenate([part for part, _ in spans])
    templates = Templates(model.movements, replace(spans[0][1], unknown=None))
    found = _holds(model, corrected, scores, templates)
    taken = np.zeros(len(scores), bool)
    for movement in found:
        taken[movement.rows] |= movement.gesture != reference.rest
    strengths = model.trigger(sensitivity=SENSITIVITY).push(spans, scores)[1]
    lead = windows_in(GLANCE_SECONDS, model.band.step)
    for k, run in _runs(np.where(strengths.any(axis=1), strengths.argmax(axis=1), -1)):
        rows = np.arange(max(0, run.start - lead), run.stop)
        rows = rows[scores[rows].any(axis=1)]
        if k >= 0 and not taken[rows].any():
            logs = corrected[rows, : reference.layout.channels]
            made = performed(logs, model.movements.resting, None, model.band.step)
            if (made := made & (scores[rows].argmax(axis=1) == k)).any():
                found.append(Movement(k, rows, made))
    counts = np.bincount([it.gesture for it in found], minlength=len(reference.gestures))
    enough = counts >= LEAST_MOVEMENTS
    if enough[reference.active].sum() < min(LEAST_GESTURES, len(reference.active)):
        return [], corrected
    return [it for it in found if enough[it.gesture]], corrected


def _holds(model: Model, corrected: Array, scores: Array, templates: Templates) -> list[Movement]:
    """Steady rest; and steady gestures where the wearer does little else, as in a drill."""
    reference, step = model.reference, model.band.step
    votes = uniform_filter1d(np.log(scores + 1e-3), windows_in(VOTE_SECONDS, step), axis=0)
    decided = np.where(scores.any(axis=1), votes.argmax(axis=1), -1)
    holds, explained = [], np.zeros(len(scores))
    edge = windows_in(model.window / 2, step)  # These windows reach into what came before or after.
    for k, run in _runs(decided):
        if k < 0 or (run.stop - run.start) * step < HOLD_SECONDS:
            continue
        rows = np.arange(run.start + edge, max(run.stop - edge, run.start + edge + 1))
        rows = rows[rows < run.stop]
        mean = corrected[rows].mean(axis=0)
        near = templates.distances(mean).holds[k] < HOLD_DISTANCE * templates.slack[k]
        weakness = templates.hold_levels[k] - level_of(mean, reference.layout)
        if near and (abs(weakness) if k == reference.rest else weakness) < HOLD_WEAKNESS:
            holds.append(Movement(k, rows, np.ones(len(rows), bool)))
            explained[run] = k != reference.rest
    span = windows_in(CONTEXT_SECONDS, step)
    active = uniform_filter1d(np.isin(decided, reference.active).astype(float), span)
    drill = uniform_filter1d(explained, span) > CONTEXT_SHARE * active
    return [it for it in holds if it.gesture == reference.rest or drill[it.rows].all()]


def _runs(values: Array) -> list[tuple[int, slice]]:
    starts = np.flatnonzero(np.diff(values, prepend=-2)).tolist()
    stops = [*starts[1:], len(values)]
    return [(int(values[a]), slice(a, b)) for a, b in zip(starts, stops, strict=True)]


def _recalibrated(
    model: Model, features: Array, movements: list[Movement], calibration: Calibration
) -> Calibration:
    """With the gestures as these movements show them, and the angle that they fit best."""
    reference, seen = model.reference, dict(calibration.seen)
    for k in {it.gesture for it in movements}:
        rows = np.concatenate([it.rows[it.performed] for it in movements if it.gesture == k])
        profile = fill_missing(features[rows], reference.layout).mean(axis=0)
        seen[reference.gestures[k]] = Seen(len(rows) * model.band.step, tuple(profile.tolist()))
    calibration = replace(calibration, seen=seen)
    profiles, seconds = calibration.evidence(reference.gestures, reference.layout)
    matcher, shown = (
        shared_matcher(reference, reference.layout),
        [k for k in reference.active if seconds[k]],
    )
    found = matcher.best(matcher.labelled_fit(profiles[shown], shown)).orientation
    close = angle_between(found.angle, calibration.angle) < REFINING_DEGREES
    if close and found.reversed == calibration.reversed:
        return replace(calibration, angle=found.angle)
    return calibration
