"""Mongardi et al. 2025: RMS as in its study of Ninapro, and ATC as on its band."""

from timeflux_emgorient.recognition.recipes import Recipe

SPLINE_ANN = Recipe(
    "spline-ann",
    filter={"highpass": 20.0},
    window=0.2,
    step=0.02,
    features={"kind": "rms"},
    estimator={"kind": "spline-match"},
    interpolation="padded-spline",
    classifier={"kind": "perceptron", "hidden": [50, 50]},
    smoother={"kind": "agreement", "votes": 3},
    for_amplitudes={"filter": {}, "features": "counts", "window": 0.13, "step": 0.13},
)
