"""The recipe of Chaves et al. 2023, which has no orientation method of its own."""

from timeflux_emgorient.recognition.recipes import Recipe

DTW_ANN = Recipe(
    "dtw-ann",
    window=2.5,
    features={"kind": "envelope"},
    estimator={"kind": "profile-match"},
    classifier={"kind": "dtw-network"},
    smoother={"kind": "drop-repeats"},
)
