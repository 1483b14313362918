"""A model with fewer gestures."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace

import numpy as np

from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.orientation.estimators import Estimator, ProfileMatch
from timeflux_emgorient.orientation.gesture_choice import choose_from_reference
from timeflux_emgorient.recognition.axes import AxisGestures
from timeflux_emgorient.recognition.state import ModelState, State


def keep(model: State, gestures: Iterable[str] | str) -> State:
    """See `Model.keep`."""
    classes = _classes(model, gestures)
    reference, band = model.reference.keep(classes), model.band
    cues = [classes.index(k) for k in model.estimator.classes if k in classes]
    estimator: Estimator = copy(model.estimator)
    if len(cues) < len(estimator.classes) or estimator.knows_every_class:
        # Only this one can do with other gestures than it was trained on.
        estimator = ProfileMatch()
        band = replace(band, recipe=band.recipe.with_settings({"estimator": "profile-match"}))
        cues = choose_from_reference(reference).tolist()
    estimator.classes = np.array(cues)
    axes = _axes(model, reference.gestures)
    return replace(
        model,
        axis_gestures=axes,
        band=band,
        reference=reference,
        estimator=estimator,
        classifier=model.classifier.keep(classes),
        movements=model.movements.keep(reference, classes),
        stored_experience=model.stored_experience and model.stored_experience.keep(classes),
    )


def _axes(model: ModelState, kept: tuple[str, ...]) -> AxisGestures:
    axes = {}
    for name, ends in model.axis_gestures.items():
        negative, positive = (end if end in kept else None for end in ends)
        if negative or positive:
            axes[name] = negative, positive
    if model.regression and axes != model.axis_gestures:
        raise EmgOrientError(
            "A regressor cannot forget a gesture. Keep all those on the axes, or train again."
        )
    return axes


def _classes(model: ModelState, gestures: Iterable[str] | str) -> list[int]:
    """In the model's own order."""
    names = gestures.split(",") if isinstance(gestures, str) else gestures
    classes = set()
    for name in filter(None, (str(name).strip() for name in names)):
        if (k := find_gesture(name, model.gestures)) is None:
            raise unknown_name("gesture", name, model.gestures)
        classes.add(k)
    if len(classes) < 2:
        raise EmgOrientError(
            f"A model needs at least two gestures. Keep more of: {', '.join(model.gestures)}."
        )
    return sorted(classes)
