"""Classification and recognition of a trial that holds one movement (Barona López et al. 2020)."""

from collections import Counter

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.evaluation.data.trials import Trial
from timeflux_emgorient.gestures import UNKNOWN, is_rest
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recording import Recording

MIN_OVERLAP = 0.25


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
