"""Finding how the band sits, from a recording or from its windows."""

import logging
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.hum import warn_of_hum
from timeflux_emgorient.errors import CalibrationError, EmgOrientError
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.orientation.active_segments import CuedWindows, mark_performed
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import log_amplitudes
from timeflux_emgorient.orientation.cued import calibrate_cued
from timeflux_emgorient.orientation.free import calibrate_free
from timeflux_emgorient.recognition.faults import warn_of_faults
from timeflux_emgorient.recognition.merging import merged_name
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.recognition.state import ModelState
from timeflux_emgorient.recognition.targets import labelled_by_targets
from timeflux_emgorient.recognition.windows import Windows, check_recording
from timeflux_emgorient.recording import Recording

LOG = logging.getLogger(__name__)

FOLLOWED = 0.85
"""A cue with its gesture in this share of its windows was followed as asked."""


class CalibrationTrial(NamedTuple):
    """What the wearer did during one cue.

    Attributes:
        features: ``(n, size)`` every window inside it.
        settled: ``(m, size)`` those that count if the cue was followed as asked.
        before: ``(0 or 1, size)`` the window that ends as the cue begins.
    """

    name: str
    features: Array
    settled: Array
    before: Array


def settled_holds(shown: Sequence[CalibrationTrial]) -> dict[str, Array]:
    """``(n, size)`` features by gesture, taking every cue to have been followed as asked."""
    names = dict.fromkeys(it.name for it in shown)
    return {name: np.concatenate([it.settled for it in shown if it.name == name]) for name in names}


def holds_shown(
    shown: Sequence[CalibrationTrial], extractor: FeatureSet, step: float
) -> dict[str, Array]:
    """``(n, size)`` features by gesture, from the part of each cue in which it was made."""
    holds = {it.name: [it.settled[:0]] for it in shown}
    cues, usable = [], []
    for it in shown:
        logs, before = (log_amplitudes(x, extractor) for x in (it.features, it.before))
        if (sound := ~np.isnan(logs).any(axis=1)).any():
            cues.append(CuedWindows.of(0, is_rest(it.name), logs[sound], before))
            usable.append(it._replace(features=it.features[sound]))
    if cues:
        marks = mark_performed(cues, np.concatenate([cue.logs for cue in cues]), step)
        for it, kept in zip(usable, marks, strict=True):
            holds[it.name].append(it.settled if kept.mean() >= FOLLOWED else it.features[kept])
    return {name: np.concatenate(parts) for name, parts in holds.items()}


def calibrate(model: ModelState, recording: Recording) -> Calibration:
    """See `Model.calibrate`."""
    check_recording(recording, 1)
    if model.regression is not None and not model.axis_gestures:
        labelled = labelled_by_targets(recording, model.window)
        if all(find_gesture(name, model.gestures) is not None for name, _ in labelled.trials()):
            recording = labelled
    band = model.band_for(recording.channels, recording.rate)
    if band is not model.band:
        LOG.warning("%s", model.other_band_notice(band))
    try:
        windows = Windows.of(recording, band.front_end())
    except EmgOrientError as error:
        raise CalibrationError(str(error), "no_data") from error
    warn_of_hum(windows.hum_found)
    warn_of_faults([recording])
    cues = [
        CalibrationTrial(
            label,
            windows.inside(trial),
            windows.inside(trial, *model.estimator.settled),
            windows.before(trial),
        )
        for label, trial in recording.trials()
    ]
    if not cues:
        return calibrate_unlabelled(model, band, windows.features)
    return calibrate_trials(model, band, cues)


def calibrate_trials(
    model: ModelState, band: Band, cues: Sequence[CalibrationTrial]
) -> Calibration:
    """`calibrate` from the windows of each cue, however late or briefly it was followed."""
    if not (band.recipe.narrow_labels or model.estimator.any_gestures):
        return calibrate_holds(model, band, settled_holds(cues))  # As its paper has it.
    return calibrate_holds(model, band, holds_shown(cues, band.extractor, band.step))


def calibrate_holds(model: ModelState, band: Band, holds: Mapping[str, Array]) -> Calibration:
    """`calibrate` from the settled ``(n, size)`` features of each gesture, by name."""
    windows: dict[int, Array] = {}
    rest = np.empty((0, band.extractor.layout.size))
    for name, features in holds.items():
        index = find_gesture(merged_name(name, band.recipe.merge), model.reference.gestures)
        if is_rest(name) or (index is not None and index == model.reference.rest):
            rest = np.concatenate([rest, features])
        elif index is not None:
            windows[index] = np.concatenate([windows.get(index, features[:0]), features])
    parts = model.reference, model.estimator, band.extractor
    return calibrate_cued(*parts, dict(sorted(windows.items())), rest, band.step)


def calibrate_unlabelled(model: ModelState, band: Band, features: Array) -> Calibration:
    """`calibrate` from the ``(n, size)`` features of free movement."""
    return calibrate_free(model.reference, model.estimator, band.extractor, features, band.step)
