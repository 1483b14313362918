"""The pieces of the C program that give strengths and events."""

from types import ModuleType

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control import (
    evidence,
    onset_detector,
    onset_templates,
    strength,
    templates,
)
from timeflux_emgorient.control.detector import OddsNetwork
from timeflux_emgorient.export.pieces import Piece
from timeflux_emgorient.export.tables import Constant, triangles
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation import moves
from timeflux_emgorient.orientation.corrector import AS_TRAINED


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
        _evidence(model),
        Piece("waking.c"),
        _onset_detector(model),
        Piece("controller.c"),
    ]


def _tuned(module: ModuleType) -> dict[str, Constant]:
    """Every constant of a module that is one number."""
    return {
        name: float(value)
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, int | float)
    }


def _templates(model: Model) -> Piece:
    layout, learnt = model.reference.layout, model.movements
    trained = templates.Templates(learnt, AS_TRAINED)
    whitener = trained.whitener
    constants: dict[str, Constant] = {
        **_tuned(templates),
        "RESTING_LOGS": learnt.resting,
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


def _windows(model: Model, seconds: dict[str, float]) -> dict[str, int]:
    step = model.band.step
    return {
        f"{name}_WINDOWS": onset_templates.windows_in(time, step) for name, time in seconds.items()
    }


def _evidence(model: Model) -> Piece:
    spans = _windows(model, evidence.LOOK_BACK_SECONDS)
    recent = onset_templates.windows_in(onset_templates.DECISION_SECONDS, model.band.step)
    return Piece(
        "evidence.c",
        {
            **_tuned(evidence),
            **spans,
            "STEP_SECONDS": float(model.band.step),
            "PRACTICE": np.array(evidence.practice_measures(model.movements)),
        },
        {
            "RECENT": recent,
            "LEVELS": max(*spans.values(), recent) + 1,
            "MEASURES": len(evidence.MEASURES),
        },
    )


def _onset_detector(model: Model) -> Piece:
    times = {
        "END": onset_detector.END_SECONDS,
        "BLANK": onset_detector.BLANK_SECONDS,
        "CHECK": onset_detector.CHECK_SECONDS,
    }
    return Piece(
        "onset_detector.c",
        {
            **_tuned(onset_detector),
            **_windows(model, times),
            "LEEWAY": moves.STEADY_LEEWAY / templates.weight_of_lead(model.reference.layout.size),
            **_network_tables("START", model.detector.start),
            **_network_tables("HOLD", model.detector.hold),
        },
    )


def _network_tables(name: str, network: OddsNetwork) -> dict[str, Array]:
    """As ``odds_of`` reads them, without the measures that have no weight."""
    read = np.flatnonzero(network.hidden.any(axis=1))
    bounds = np.column_stack([network.lowest, network.highest])[read].ravel()
    units = np.column_stack([network.biases, network.output]).ravel()
    whole = np.r_[len(read), len(network.biases), read, network.hidden[read].T.ravel()]
    return {
        f"{name}_BYTES": whole.astype(np.int8),
        f"{name}_NUMBERS": np.concatenate([[network.offset], bounds, units]),
    }
