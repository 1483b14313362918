"""The recipe of Chen et al. 2022."""

from timeflux_emgorient.recognition.recipes import Recipe

EST_CNN = Recipe(
    "est-cnn",
    filter={"highpass": 20.0},
    features={"kind": "mav"},
    estimator={"kind": "transformer-angle"},
    interpolation="nearest",
    classifier={"kind": "est-cnn"},
    smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
    for_amplitudes={"filter": {}, "features": "counts", "window": 0.28},
)
