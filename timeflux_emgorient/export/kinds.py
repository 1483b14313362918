"""The piece of C for each kind of part that can be exported."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from timeflux_emgorient.dsp.features import FEATURE_SETS
from timeflux_emgorient.dsp.log_features import FLOOR
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.export.pieces import Piece
from timeflux_emgorient.export.tables import Constant, ring_curve, triangles
from timeflux_emgorient.methods.spline_ann.spline_match import interpolate, whole_distance
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.estimators import ESTIMATORS
from timeflux_emgorient.orientation.matching import unit
from timeflux_emgorient.parts import describe
from timeflux_emgorient.recognition.classifiers import CLASSIFIERS
from timeflux_emgorient.recognition.perceptron import Network
from timeflux_emgorient.recognition.smoothing import SMOOTHERS

REGISTRIES = {
    "features": FEATURE_SETS,
    "estimator": ESTIMATORS,
    "classifier": CLASSIFIERS,
    "smoother": SMOOTHERS,
}


def chosen_pieces(model: Model) -> dict[str, Piece]:
    """The piece for each of the recipe's choices, by the names in `REGISTRIES`."""
    kinds = {role: getattr(model.band.recipe, role)["kind"] for role in REGISTRIES}
    if lacking := [role for role, kind in kinds.items() if kind not in list(KINDS[role])]:
        parts = " or ".join(f"the {REGISTRIES[it].sort} {describe(kinds[it])}" for it in lacking)
        choices = "; ".join(f"{role}={' or '.join(KINDS[role])}" for role in lacking)
        raise EmgOrientError(
            f"There is no C for {parts}. Train with the recipe default, spline-ann or "
            f"hudgins-lda, or set {choices}."
        )
    return {role: KINDS[role][kind](model) for role, kind in kinds.items()}


def _setting(model: Model, role: str, name: str) -> Any:
    """A part's parameter, as the recipe gives it or else by default."""
    choice = getattr(model.band.recipe, role)
    parameters = inspect.signature(REGISTRIES[role].find(choice["kind"])).parameters
    return choice.get(name, parameters[name].default)


def _features(model: Model, source: str, **constants: Constant) -> Piece:
    floor = model.band.extractor.amplitude_floor
    return Piece(f"features/{source}", {"AMPLITUDE_FLOOR": floor, **constants})


def _envelope(model: Model) -> Piece:
    floor = float(_setting(model, "features", "floor"))
    return _features(model, "envelope.c", AMPLITUDE_FLOOR=floor)


def _hudgins(model: Model) -> Piece:
    return _features(model, "hudgins.c", LEAST_STEP=float(_setting(model, "features", "threshold")))


def _profile_match(model: Model) -> Piece:
    return Piece("estimators/profile_match.c", sizes={"KEEPS_AMPLITUDES": False})


def _spline_match(model: Model) -> Piece:
    state, channels = model.estimator.state(), model.band.channels
    points = int(_setting(model, "estimator", "points"))
    curve = interpolate(state["profile"], points * channels)
    shared = model.band.recipe.interpolation == "padded-spline"
    return Piece(
        "estimators/spline_match.c",
        {
            "POINTS": points,
            "PEAK_DISTANCE": whole_distance(state["distance"].item(), channels),
            "BACKWARD_FLAG": bool(state["backward_flag"]),
            "PADDED_CURVE": "CORRECTION_CURVE" if shared else ring_curve(channels, "padded-spline"),
            "TRAINED_CURVE": unit((curve - curve.mean()) / (np.abs(curve).max() or 1.0)),
        },
        {"KEEPS_AMPLITUDES": True},
    )


def _student(model: Model) -> Piece:
    state = model.classifier.state()
    covariances = np.array([state["unmoved"], state["reworn"]], float)
    volumes = np.linalg.slogdet(covariances)[1] / 2
    constants: dict[str, Constant] = {
        "TAILS": float(_setting(model, "classifier", "tails")),
        "TEMPERATURE": float(_setting(model, "classifier", "temperature")),
        "CLASS_MEANS": state["means"],
        "VOLUMES": volumes - volumes.mean(),
        "PRECISIONS": triangles(np.linalg.inv(covariances)),
    }
    return Piece("classifiers/student.c", constants)


def _lda(model: Model) -> Piece:
    state = model.classifier.state()
    return Piece("classifiers/lda.c", {"WEIGHTS": state["weights"].T, "BIASES": state["biases"]})


def _perceptron(model: Model) -> Piece:
    network = Network.of(model.classifier.state(), _setting(model, "classifier", "activation"))
    weights, biases = zip(*network.layers, strict=True)
    # Sixteen bits halve the largest table, and err by 1 in 65,000 of a unit's largest weight.
    steps = [abs(matrix).max(axis=0) / np.iinfo(np.int16).max + 1e-30 for matrix in weights]
    whole = [np.round(matrix / step).T.ravel() for matrix, step in zip(weights, steps, strict=True)]
    constants: dict[str, Constant] = {
        "LAYERS": len(weights),
        "WIDEST_LAYER": max(map(len, biases)),
        "TANH_ACTIVATION": network.activation == "tanh",
        "LAYER_SIZES": np.array([len(weights[0]), *map(len, biases)]),
        "WEIGHTS": np.concatenate(whole).astype(np.int16),
        "WEIGHT_STEPS": np.concatenate(steps),
        "BIASES": np.concatenate(biases),
    }
    return Piece("classifiers/perceptron.c", constants)


def _majority(model: Model) -> Piece:
    return Piece(
        "smoothers/majority.c",
        {"LEAST_VOTING_CONFIDENCE": float(_setting(model, "smoother", "min_confidence"))},
        {"REMEMBERED": int(_setting(model, "smoother", "votes"))},
    )


def _agreement(model: Model) -> Piece:
    votes = int(_setting(model, "smoother", "votes"))
    return Piece("smoothers/agreement.c", {"VOTES": votes}, {"REMEMBERED": 1})


KINDS: dict[str, dict[str, Callable[[Model], Piece]]] = {
    "features": {
        "log-covariance": partial(_features, source="log_covariance.c", FLOOR_SHARE=FLOOR),
        "log-envelope": _envelope,
        "hudgins": _hudgins,
        "rms": partial(_features, source="rms.c"),
        "counts": _envelope,
    },
    "estimator": {"profile-match": _profile_match, "spline-match": _spline_match},
    "classifier": {"student": _student, "lda": _lda, "perceptron": _perceptron},
    "smoother": {"majority": _majority, "agreement": _agreement},
}
