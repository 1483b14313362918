"""What a piece of the C program is, and the pieces that do not depend on a part's kind."""

import math
from dataclasses import dataclass, field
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
from timeflux_emgorient.dsp import electrodes
from timeflux_emgorient.dsp.features import MOST_MISSING, TINY
from timeflux_emgorient.export.tables import Constant, ring_curve, sections, triangles
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation import cued, moves, verdict
from timeflux_emgorient.orientation.corrector import AS_TRAINED
from timeflux_emgorient.orientation.label_swaps import (
    ROW_WEIGHT,
    least_misfit,
    row_whitener,
    sees_swap,
)
from timeflux_emgorient.orientation.matching import RIVAL_DEGREES, Matcher
from timeflux_emgorient.orientation.reference import SECONDS_NOISE, TRIAL_NOISE

EXACT_HOLD_SECONDS = 6.0
"""Medians over holds up to this long take in every settled window."""


@dataclass(frozen=True)
class Piece:
    """One hand-written file, and what it needs to know about the model.

    Attributes:
        source: Its path under ``c/``, or None for a stage that the model does without.
        constants: For that file and those after it.
        sizes: For the public header, less the prefix ``EMGORIENT_``.
    """

    source: str | None
    constants: dict[str, Constant] = field(default_factory=dict)
    sizes: dict[str, Constant] = field(default_factory=dict)


def numbers(model: Model) -> Piece:
    """The dimensions of everything."""
    band = model.band
    windower = band.recipe.windower(band.channels, band.rate)
    return Piece(
        "numbers.c",
        {"TINY": TINY, "LOGARITHMIC": band.extractor.logarithmic},
        {
            "CHANNELS": band.channels,
            "RATE": float(band.rate),
            "WINDOW": windower.length,
            "STEP": windower.step,
            "GESTURES": len(model.gestures),
            "CUES": len(model.estimator.classes),
            "FEATURES": band.extractor.layout.size,
            "PROFILE": model.reference.layout.size,
        },
    )


def ring(model: Model) -> Piece:
    """Correction, and filling in for missing channels."""
    layout, interpolation = model.band.extractor.layout, model.band.recipe.interpolation
    nearest = interpolation == "nearest"
    return Piece(
        "ring.c",
        {
            "MOST_MISSING": _most_missing(model),
            "NEAREST_CHANNEL": nearest,
            "ROW_LAGS": layout.lags,
            "ROW_GAINS": layout.level[:: layout.channels],
            "CORRECTION_CURVE": ring_curve(layout.channels, "linear" if nearest else interpolation),
        },
    )


def metric(model: Model) -> Piece:
    """Distances that leave out missing channels."""
    gaps_per_channel = sum(2 if row.lag else 1 for row in model.reference.layout.rows)
    return Piece("metric.c", {"MOST_GAPS": _most_missing(model) * gaps_per_channel})


def monitor(model: Model) -> Piece:
    """The electrode monitor."""
    if not model.band.recipe.check_electrodes:
        return Piece(None, sizes={"CHECKS_ELECTRODES": False})
    length = electrodes.block_length(model.band.rate)
    mains = electrodes.mains_waves(model.band.rate).T
    return Piece(
        "electrodes.c",
        {
            "STEADY": electrodes.STEADY,
            "BLOCKS_TO_FAIL": electrodes.BLOCKS_TO_FAIL,
            "BLOCKS_TO_RECOVER": electrodes.BLOCKS_TO_RECOVER,
            "MAINS_WAVES": len(mains),
            "MAINS": mains,
        },
        {"CHECKS_ELECTRODES": True, "BLOCK": length, "HISTORY": electrodes.HISTORY_BLOCKS},
    )


def causal_filter(model: Model) -> Piece:
    """The filter."""
    stages = model.band.recipe.causal_filter(model.band.rate).stages
    if not stages:
        return Piece(None, sizes={"SECTIONS": 0})
    biquads, gain = sections(stages)
    offset_gains = biquads[:, :3].sum(axis=1) / biquads[:, 3:].sum(axis=1)
    return Piece(
        "filter.c",
        {
            "FILTER_GAIN": gain,
            "OFFSET_GAIN": gain * float(offset_gains.prod()),
            "SECTION_ZEROS": biquads[:, 1:3],
            "SECTION_POLES": biquads[:, 4:],
        },
        {"SECTIONS": len(biquads)},
    )


def holds(model: Model) -> Piece:
    """Gathering the calibration gestures."""
    start, end = (round(1000 * share) for share in model.estimator.settled)
    return Piece("holds.c", {"UNSETTLED_START": start, "UNSETTLED_END": end})


def kept_windows(model: Model) -> int:
    """The settled windows in a hold of `EXACT_HOLD_SECONDS`."""
    return math.ceil(EXACT_HOLD_SECONDS * (1 - sum(model.estimator.settled)) / model.band.step)


def matching(model: Model) -> Piece:
    """The reference profiles, which every calibration is checked against."""
    layout = model.reference.layout
    matcher = Matcher(model.reference, layout)
    whitener, steps = matcher.shape(np.eye(layout.size)), len(matcher.angles) // 2
    shared = model.band.recipe.interpolation == "spline"
    return Piece(
        "matching.c",
        {
            "GRID_STEPS": steps,
            "RIVAL_STEPS": int(matcher.near(0, RIVAL_DEGREES).sum() + 1) // 2,
            "CUE_GESTURES": np.asarray(model.estimator.classes, int),
            "MATCHING_CURVE": (
                "CORRECTION_CURVE" if shared else ring_curve(layout.channels, "spline")
            ),
            "PROFILE_MEANS": model.reference.means,
            "SHAPE_PRECISION": triangles(whitener @ whitener.T),
        },
    )


def drift(model: Model) -> Piece:
    """How the classes follow the gestures of a calibration."""
    reference = model.reference
    # Without a rest class the last column is never given any weight.
    kernel = reference.drift_kernel[:, [*model.estimator.classes, reference.rest or 0]]
    return Piece(
        "drift.c",
        {
            "TRIAL_NOISE": TRIAL_NOISE,
            "SECONDS_NOISE": SECONDS_NOISE,
            "SAME_EFFORT": float(cued.SAME_EFFORT),
            "DRIFT_KERNEL": np.vstack([kernel, kernel[model.movements.active].mean(axis=0)]),
            "EFFORT_KERNEL": kernel[reference.active].mean(axis=0),
        },
    )


def label_swaps(model: Model) -> Piece:
    """The limits beyond which two holds are exchanged, or one is doubted."""
    reference, cues = model.reference, list(model.estimator.classes)
    if len(cues) != 2:
        return Piece(None)
    limits = (
        "SWAPPED", "MAYBE_SWAPPED", "SWAP_IS_LIKELIER", "OWN_FIT", "STRANGER_SWAPPED",
        "MAYBE_WRONG", "LIKELY_WRONG", "WRONG",
    )  # fmt: skip
    white = row_whitener(reference)
    return Piece(
        "label_swaps.c",
        {
            **{name: float(getattr(verdict, name)) for name in limits},
            "LEAST_MISFIT": least_misfit(reference.layout),
            "ROW_WEIGHT": ROW_WEIGHT,
            "ROW_PRECISION": triangles(white.T @ white),
            "SEES_SWAP": int(sees_swap(Matcher(reference, reference.layout), cues)),
        },
    )


def calibration(model: Model) -> Piece:
    """The limits beyond which a calibration is doubted or refused."""
    limits = "MIN_RISE", "MAX_WEAKENING", "GENTLE_FIT", "SAME_GESTURE", "MAYBE_SAME_GESTURE"
    rings = model.reference.means[model.estimator.classes, : model.band.channels]
    judging = "MIN_CONFIDENCE", "SURE_CONFIDENCE", "MIN_FIT"
    rest = model.reference.rest
    return Piece(
        "calibration.c",
        {
            **{name: float(getattr(cued, name)) for name in limits},
            **{name: float(getattr(verdict, name)) for name in judging},
            "WEAKER_UNITS": float(cued.OTHER_UNITS[0]),
            "STRONGER_UNITS": float(cued.OTHER_UNITS[1]),
            "RESTING_CONTRAST": cued.UNLIKE_REST * float(np.var(rings[0] - rings[-1])),
            "WEAKER_GAIN": float(cued.OTHER_GAIN[0]),
            "STRONGER_GAIN": float(cued.OTHER_GAIN[1]),
            "FEWEST_WINDOWS": math.ceil(cued.MIN_HOLD_SECONDS / model.band.step - 1e-9),
            "REST_GESTURE": -1 if rest is None else rest,
        },
    )


def _most_missing(model: Model) -> int:
    channels = model.band.channels
    return max(count for count in range(channels) if count / channels <= MOST_MISSING)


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


def _tuned(module: ModuleType) -> dict[str, Constant]:
    """Every constant of a module that is one number."""
    return {
        name: float(value)
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, int | float)
    }


def distances(model: Model) -> Piece:
    """The templates that a movement is compared with."""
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


def measures(model: Model) -> Piece:
    """What the detector sees."""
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


def detector(model: Model) -> Piece:
    """Starts and ends."""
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
