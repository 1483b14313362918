"""The pieces of the C program that give strengths and events."""

from types import ModuleType

import numpy as np

from timeflux_emgorient.control import doubts, movements, strength, templates, trigger
from timeflux_emgorient.export.c_text import Constant
from timeflux_emgorient.export.pieces import Piece
from timeflux_emgorient.export.tables import triangles
from timeflux_emgorient.orientation.corrector import AS_TRAINED
from timeflux_emgorient.recognition.model import Model


def strength_piece(model: Model) -> Piece:
    """The scale of each gesture's strength. That of rest, which is infinite, is never read."""
    scales = strength.Strength(model.movements, model.band.extractor)
    rest = model.movements.rest
    return Piece(
        "strength.c",
        {
            # Not always REST_GESTURE: a quiet gesture may say nothing of orientation, yet start.
            "RELAXED_CLASS": -1 if rest is None else rest,
            "STRENGTH_SURE": float(strength.SURE),
            "MOST_STRENGTH": strength.MOST,
            "STRENGTH_FLOORS": scales.floors[:-1],
            "STRENGTH_SPANS": np.nan_to_num(scales.spans[:-1], posinf=0),
            "CAUTIOUS_SPANS": np.nan_to_num(scales.cautious[:-1], posinf=0),
        },
    )


def event_pieces(model: Model) -> list[Piece]:
    """Everything from the decoder's windows to events."""
    return [
        _templates(model),
        Piece("doubts.c", _tuned(doubts, "DOUBT_")),
        Piece("waking.c"),
        _trigger(model),
        Piece("controller.c"),
    ]


def _tuned(module: ModuleType, prefix: str = "") -> dict[str, Constant]:
    """Every constant of a module that is one number."""
    return {
        prefix + name: float(value)
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, int | float)
    }


def _templates(model: Model) -> Piece:
    layout, learnt = model.reference.layout, model.movements
    trained = templates.Templates(learnt, AS_TRAINED)
    whitener = trained.whitener
    constants: dict[str, Constant] = {
        **_tuned(templates),
        "RESTING_LEVEL": trained.rest,
        "PEAK_LEVELS": np.array(trained.peak_levels),
        "HOLD_LEVELS": np.array(trained.hold_levels),
        "PEAK_PROFILES": (
            "PROFILE_MEANS" if np.array_equal(learnt.peaks, model.reference.means) else learnt.peaks
        ),
        # C divides by the number of values that it knows, which changes with the electrodes.
        "MOVEMENT_PRECISION": triangles(layout.size * whitener @ whitener.T),
    }
    if len(learnt.background):
        constants["BACKGROUND_PROFILES"] = learnt.background
    sizes: dict[str, Constant] = {
        "TEMPLATES": 6 * len(model.gestures) + len(learnt.background),
        # The length of a single ring is too quick to work out to be worth any memory.
        "KEEPS_SQUARES": layout.size > layout.channels,
    }
    return Piece("templates.c", constants, sizes)


def _trigger(model: Model) -> Piece:
    step, (first_hold, last_hold) = model.band.step, map(float, trigger.HOLD_SECONDS)
    times = {
        "RISE": trigger.RISE_SECONDS,
        "CHECK": trigger.CHECK_SECONDS,
        "REST": trigger.REST_SECONDS,
        "LOST": trigger.LOST_SECONDS,
        "BLANK": trigger.BLANK_SECONDS,
        "FIRST_HOLD": first_hold,
    }
    return Piece(
        "trigger.c",
        {
            **_tuned(trigger),
            **{f"{name}_WINDOWS": movements.windows_in(time, step) for name, time in times.items()},
            "STEP_SECONDS": float(step),
            "FIRST_HOLD": first_hold,
            "LAST_HOLD": last_hold,
        },
        {
            "GLANCE": movements.windows_in(movements.GLANCE_SECONDS, step),
            "LEVELS": movements.windows_in(trigger.LONGER_RISE_SECONDS, step),
        },
    )
