"""The movements in an unlabelled recording that a model is sure of."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks
from scipy.special import softmax

from timeflux_emgorient.adaptation.excerpts import part_count, parts, spread_out
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.onset_templates import DECISION_SECONDS, windows_in
from timeflux_emgorient.control.templates import Templates
from timeflux_emgorient.dsp.hum import warn_of_hum
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.events import START, Event, Stamped
from timeflux_emgorient.orientation.active_segments import performed
from timeflux_emgorient.orientation.adaptation import TAILS
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import Correction, fill_missing
from timeflux_emgorient.orientation.corrector import Span
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.matching import shared_matcher
from timeflux_emgorient.orientation.reference import Reference, level_of
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.orientation.spread import whitener
from timeflux_emgorient.recognition.calibrating import calibrate_unlabelled
from timeflux_emgorient.recognition.state import ModelState
from timeflux_emgorient.recognition.windows import Windows
from timeflux_emgorient.recording import Recording

SENSITIVITY = 0.35
"""Of the controller whose gestures are believed."""
PAUSE_SECONDS = 1.0
"""Such a gesture has rest this near to each end. A false start is mostly amid other activity."""
CHAINED_SECONDS = 0.5
"""A gesture that starts this soon after an end comes straight after that one."""
MOST_SECONDS = 3.0
"""Of one movement or rest, so that a long one, which may be a false start, has no more weight."""
FIT_DISTANCE, FIT_WEAKNESS, FIT_TURNED = 0.7, 0.45, 1.1
"""A pose fits a class within this distance and this far from its log level, and when every turned
gesture is this many times further."""
FAR_DISTANCE = 1.2
"""Even in a drill, a pose this far from its class is something else."""
CONTEXT_SECONDS, DRILL_SHARE, ONE_GESTURE = 60.0, 0.4, 0.5
"""A drill is a time of this length in which fitting poses make up this share of all activity, and
no one gesture the second share of those. Typing is steady too, but always alike."""
DRILL_UNREST = 0.26
"""The most that a drill's windows vary within their pose, as a squared distance per feature."""
CHANGING = 0.5
"""A single pose that varies more than this holds the change from one gesture to another."""
LEAST_MOVEMENTS, LEAST_GESTURES = 2, 3
"""False starts are few and mostly of one gesture, so less than this teaches nothing."""
MOST_MOVEMENTS = 100
"""About so many of each class are kept, from all over the recording. More would add nothing."""
SAME_DEGREES = 30.0
"""Parts of one wearing agree on the band's angle within this."""

CHANGE = 0.6
"""The squared distance per feature between the windows before and after a change of pose."""
LEAST_POSE_SECONDS = 0.6
TEMPERATURES = np.geomspace(6, 2.5, 8)
EVEN_TEMPERATURES = np.geomspace(16, 3, 20)
"""Equal use keeps the classes apart, so the labels can start softer and the means move further."""
OWN_DRIFT = 0.32
"""Taken off each gesture's own drift, which would make a pose that was pulled to it look right."""
TRIAL_NOISE, LEAST_NOISE = 0.5, 0.05
EVEN_PULL = 12.0
"""With equal use, a gesture that takes too many poses, or too few, is pulled back by up to so many
log odds."""


class Movement(NamedTuple):
    """A class, and the windows in which it was made."""

    gesture: int
    rows: Array
    performed: Array


class Found(NamedTuple):
    """What one part of a recording showed.

    Attributes:
        gestures: How many were believed, rest apart.
        kept: Some of its movements, each with its ``(n, size)`` corrected features.
    """

    gestures: int
    calibration: Calibration
    kept: list[tuple[Movement, Array]]
    hum_found: Event | None


def sure_examples(
    model: ModelState, recording: Recording, calibration: Calibration | None, equal_use: bool
) -> tuple[Examples | None, Calibration]:
    """Model-labelled examples in the reference position, if there are enough; and how the band sat.

    The recording is judged part by part, so the false starts of many hours never add up to a
    lesson. The part with most gestures says how the band sat, and any that differ are dropped.
    """
    most = math.ceil(MOST_MOVEMENTS / part_count(recording))
    found = [_in_part(model, part, calibration, equal_use, most) for part in parts(recording)]
    warn_of_hum(next((it.hum_found for it in found if it.hum_found), None))
    sat = max(found, key=lambda it: it.gestures).calibration
    kept = [pair for it in found if _agree(it.calibration, sat) for pair in it.kept]
    if not kept:
        return None, sat
    movements, features = zip(*kept, strict=True)
    known, labels = np.unique([it.gesture for it in movements], return_inverse=True)
    columns = np.repeat([labels, range(len(kept)), 0 * labels], list(map(len, features)), axis=1)
    names = tuple(model.gestures[k] for k in known)
    examples = Examples(model.band.extractor, names, np.concatenate(features), *columns)
    made = np.concatenate([it.performed for it in movements])
    return replace(examples, performed=made, step=model.band.step), sat


def _agree(one: Calibration, other: Calibration) -> bool:
    return one.reversed == other.reversed and bool(
        angle_between(one.angle, other.angle) < SAME_DEGREES
    )


def _in_part(
    model: ModelState, part: Recording, calibration: Calibration | None, equal_use: bool, most: int
) -> Found:
    """At most so many movements of each class.

    Without a calibration, the band sat as free movement suggests or as in training, whichever
    shows more gestures.
    """
    band, rest = model.band, model.reference.rest
    windows = Windows.of(part, band.front_end())
    features, guesses = windows.features, [calibration or Calibration()]
    if calibration is None:
        with suppress(CalibrationError):
            guesses.append(calibrate_unlabelled(model, band, features))
    tries = [_movements(model, features, guess, equal_use) for guess in guesses]
    counts = [sum(it.gesture != rest for it in movements) for movements, _ in tries]
    movements, calibration = tries[int(np.argmax(counts))]
    corrector = model.corrector(calibration)
    kept = [
        (it, np.concatenate([corrected for corrected, _ in corrector.push(features[it.rows])]))
        for k in range(len(model.gestures))
        for it in spread_out([it for it in movements if it.gesture == k], most)
    ]
    return Found(max(counts), calibration, kept, windows.hum_found)


def _movements(
    model: ModelState, features: Array, calibration: Calibration, equal_use: bool
) -> tuple[list[Movement], Calibration]:
    """Those that are believed, and the calibration as they refine it."""
    reference = model.reference
    spans, scores, events = _detected(model, features, calibration)
    corrected = np.concatenate([part for part, _ in spans])
    templates = Templates(model.movements, replace(spans[0][1], unknown=None))
    found, calibration = _held(model, features, corrected, templates, calibration, equal_use)
    taken = np.zeros(len(features), bool)
    for movement in found:
        taken[movement.rows] |= movement.gesture != reference.rest
    found += [it for it in _started(model, events, scores, corrected) if not taken[it.rows].any()]
    counts = np.bincount([it.gesture for it in found], minlength=len(reference.gestures))
    enough = counts >= LEAST_MOVEMENTS
    if enough[reference.active].sum() < min(LEAST_GESTURES, len(reference.active)):
        return [], calibration

    def believed(it: Movement) -> bool:
        """A gesture made once must fit. Left out, it would lose ground to its neighbours."""
        if enough[it.gesture]:
            return True
        k, fits, _ = _judge(corrected[it.rows[it.performed]].mean(axis=0), templates, reference)
        return fits and k == it.gesture

    most = windows_in(MOST_SECONDS, model.band.step)
    cut = [Movement(k, rows[:most].copy(), made[:most].copy()) for k, rows, made in found]
    return [it for it in cut if it.performed.any() and believed(it)], calibration


def _detected(
    model: ModelState, features: Array, calibration: Calibration
) -> tuple[list[Span], Array, list[Stamped]]:
    """Corrected features, scores, and the events of a cautious detector, timed by their rows."""
    pipeline = model.pipeline(model.corrector(calibration).push, model.band)
    detector = model.onset_detector(sensitivity=SENSITIVITY, ticks=1 / model.band.step)
    pipeline.detect = detector.push
    spans, scores = pipeline.decide(np.arange(len(features)), features)
    detector.interrupt(len(features))
    return spans, scores, detector.take()


def _started(
    model: ModelState, events: list[Stamped], scores: Array, corrected: Array
) -> list[Movement]:
    """The gesture of each start and end that stands between rests, from just before its start."""
    step, found, rest = model.band.step, [], model.reference.rest
    moving = np.zeros(len(scores), bool) if rest is None else scores.argmax(axis=1) != rest
    for (start, event), (end, _) in _between_rests(events, moving, step):
        k = model.gestures.index(event.label.removeprefix(START))
        rows = np.arange(max(0, start - 2 * windows_in(DECISION_SECONDS, step)), end)
        rows = rows[scores[rows].any(axis=1)]
        made = performed(
            corrected[rows, : model.band.channels], model.movements.resting, None, step
        )
        found.append(Movement(k, rows, made & (scores[rows].argmax(axis=1) == k)))
    return found


def _between_rests(events: list[Stamped], moving: Array, step: float) -> list[tuple[Stamped, ...]]:
    """Starts with their ends, given ``(n,)`` marks. Gestures straight after each other are one."""
    near, chains = windows_in(PAUSE_SECONDS, step), list[list[Stamped]]()
    for start, end in zip(events[::2], events[1::2], strict=True):
        if not chains or (start[0] - chains[-1][-1][0]) * step > CHAINED_SECONDS:
            chains.append([])
        chains[-1] += start, end
    kept = []
    for chain in chains:
        first, last = chain[0][0], chain[-1][0]
        if max(moving[max(0, first - near) : first].sum(), moving[last : last + near].sum()) < near:
            kept += chain
    return list(zip(kept[::2], kept[1::2], strict=True))


def _held(
    model: ModelState,
    features: Array,
    corrected: Array,
    templates: Templates,
    calibration: Calibration,
    equal_use: bool,
) -> tuple[list[Movement], Calibration]:
    """Steady rest; and the poses of a drill, in which the wearer goes from gesture to gesture."""
    reference = model.reference
    steady = poses(reference, corrected, model.band.step)
    if not steady:
        return [], calibration
    judged = [_judge(corrected[rows].mean(axis=0), templates, reference) for rows in steady]
    alone, fits, near = map(np.array, zip(*judged, strict=True))
    resting = alone == reference.rest
    labels = np.where(resting & fits, alone, -1)
    white = whitener(reference.class_covariance)[0].T
    unrest = np.array([(corrected[rows] @ white).var(axis=0).mean() for rows in steady])
    drill = (
        near
        & (unrest < CHANGING)
        & _in_drill(steady, np.where(resting, -1, alone), fits, unrest, model)
    )
    if (drill & ~resting).any():
        worn = [fill_missing(features[steady[i]], reference.layout) for i in np.flatnonzero(drill)]
        profiles = np.array([it.mean(axis=0) for it in worn])
        labels[drill], calibration = label_together(
            reference, profiles, calibration, templates.conditions.drift, equal_use
        )
    found = []
    # Noise may have cut one hold into several poses.
    for k, run in groupby(zip(labels.tolist(), steady, strict=True), key=lambda it: it[0]):
        if k >= 0:
            rows = np.concatenate([rows for _, rows in run])
            found.append(Movement(k, rows, np.ones(len(rows), bool)))
    return found, calibration


def _judge(profile: Array, templates: Templates, reference: Reference) -> tuple[int, bool, bool]:
    """A pose's nearest class; and whether it fits that, and is at least near."""
    distances = templates.distances(profile)
    k = int(np.argmin(distances.holds))
    distance = distances.holds[k] / templates.slack[k]
    weakness = templates.hold_levels[k] - float(level_of(profile, reference.layout))
    if k == reference.rest:
        weakness = abs(templates.rest - float(level_of(profile, reference.layout)))
    distinct = k == reference.rest or distances.turned_holds > FIT_TURNED * distances.holds[k]
    fits = distance < FIT_DISTANCE and weakness < FIT_WEAKNESS and distinct
    return k, fits, distance < FAR_DISTANCE and weakness < 2 * FIT_WEAKNESS


def _in_drill(
    steady: list[Array], classes: Array, fits: Array, unrest: Array, model: ModelState
) -> Array:
    """``(poses,)`` from the rows of each, its class (-1 for rest), its fit and its unrest."""
    starts, lengths = np.array([rows[0] for rows in steady]), np.array(list(map(len, steady)))
    reach = CONTEXT_SECONDS / 2 / model.band.step
    first, last = np.searchsorted(starts, [starts - reach, starts + reach])

    def around(values: Array) -> Array:
        """Summed over the windows of active poses near each pose."""
        totals = np.cumsum((values.T * lengths * (classes >= 0)).T, axis=0)
        totals = np.concatenate([0 * totals[:1], totals])
        return np.asarray(totals[last] - totals[first])

    by_gesture = around(np.eye(len(model.gestures))[classes] * fits[:, None])
    fitting, active = by_gesture.sum(axis=1), around(np.ones(len(steady)))
    varied = by_gesture.max(axis=1) < ONE_GESTURE * fitting
    calm = around(unrest) < DRILL_UNREST * active
    return np.asarray(varied & calm & (fitting > DRILL_SHARE * active))


def poses(reference: Reference, corrected: Array, step: float) -> list[Array]:
    """The rows of each steady stretch of ``(n, size)`` corrected features, blank ones left out."""
    span = windows_in(DECISION_SECONDS, step)
    gap, blank = span // 2, np.isnan(corrected[:, 0])
    white = np.nan_to_num(corrected) @ whitener(reference.class_covariance)[0].T
    sums = np.concatenate([0 * white[:1], np.cumsum(white, axis=0)]) / span
    at = np.arange(span + gap, len(white) - span - gap)
    after, before = sums[at + gap + span] - sums[at + gap], sums[at - gap] - sums[at - gap - span]
    changes = ((after - before) ** 2).mean(axis=1)
    cuts = at[find_peaks(changes, height=CHANGE, distance=2 * (span + gap))[0]].tolist()
    # Windows near a cut reach across it.
    found = map(
        np.arange, [0, *(cut + gap + 1 for cut in cuts)], [*(c - gap for c in cuts), len(white)]
    )
    least = windows_in(LEAST_POSE_SECONDS - DECISION_SECONDS, step)
    return [rows[~blank[rows]] for rows in found if (~blank[rows]).sum() >= least]


def label_together(
    reference: Reference,
    profiles: Array,
    calibration: Calibration,
    drift: Array | None,
    equal_use: bool,
) -> tuple[Array, Calibration]:
    """Label a run of poses together, which is surer than one by one.

    On a new day every gesture has moved, and like gestures have moved alike. So the labels, the
    drift and, with equal use, the angle are found in turns, from soft labels to firm ones.

    Args:
        reference: The model's.
        profiles: ``(n, size)`` the mean of each pose, as worn.
        calibration: About how the band sat.
        drift: ``(gestures, size)`` how far the calibration found the means moved, or None.
        equal_use: The wearer is said to have made each gesture about as often.

    Returns:
        ``(n,)`` classes, and the calibration.
    """
    layout, pulls = reference.layout, np.zeros(len(reference.gestures))
    white = whitener(reference.class_covariance)[0].T
    # The drift holds only at the calibration's own angle.
    means = moved = (reference.means + (0 if equal_use or drift is None else drift)) @ white
    orientation, matcher = calibration.orientation, shared_matcher(reference, layout)
    for round_, temperature in enumerate(EVEN_TEMPERATURES if equal_use else TEMPERATURES):
        seen = Correction(orientation, layout, layout, level=calibration.level)(profiles) @ white
        distances = (seen**2).sum(axis=1)[:, None] - 2 * seen @ moved.T + (moved**2).sum(axis=1)
        fits = -(TAILS + layout.size) / 2 * np.log(TAILS + distances) / temperature
        if equal_use:
            pulls = _evened(fits, pulls, reference.active, EVEN_PULL / temperature)
        shares = softmax(fits + pulls, axis=1)
        counts = shares.sum(axis=0) + 1e-9
        residuals = shares.T @ seen / counts[:, None] - means
        moved = means + (
            _shared_shifts(reference, residuals, counts)
            if equal_use
            else reference.shifts(residuals, counts)
        )
        shown = [k for k in reference.active if counts[k] > 1]
        if equal_use and round_ % 3 == 1 and shown:
            worn = (shares.T @ profiles / counts[:, None])[shown]
            orientation = matcher.best(matcher.labelled_fit(worn, shown)).orientation
    refined = replace(calibration, angle=orientation.angle, reversed=orientation.reversed)
    return shares.argmax(axis=1), refined


def _shared_shifts(reference: Reference, residuals: Array, counts: Array) -> Array:
    """`Reference.shifts` from so many poses of each class, with little drift of a class's own."""
    values, vectors = np.linalg.eigh(reference.drift_kernel - OWN_DRIFT * np.eye(len(counts)))
    kernel = vectors * np.maximum(values, 0) @ vectors.T
    noise = np.diag(LEAST_NOISE + TRIAL_NOISE / counts)
    return np.asarray(kernel @ np.linalg.solve(kernel + noise, residuals))


def _evened(fits: Array, pulls: Array, active: list[int], most: float) -> Array:
    """``(classes,)`` log odds that share ``(n, classes)`` poses out evenly, within ``most``."""
    pulls = pulls.copy()
    for _ in range(20):
        counts = softmax(fits + pulls, axis=1).sum(axis=0)[active] + 1e-9
        pulls[active] = np.clip(pulls[active] + np.log(counts.mean() / counts), -most, most)
    return pulls
