"""The recipes of Côté-Allard et al. 2019, which has no orientation method of its own."""

from timeflux_emgorient.recognition.recipes import Recipe

HUDGINS_LDA = Recipe(
    "hudgins-lda",
    filter={"highpass": 20.0},
    step=0.025,
    features={"kind": "hudgins"},
    estimator={"kind": "profile-match"},
    classifier={"kind": "lda"},
    smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
)

RAW_CNN = Recipe(
    "raw-cnn",
    filter={"highpass": 20.0},
    step=0.025,
    features={"kind": "raw"},
    estimator={"kind": "profile-match"},
    interpolation="nearest",
    classifier={"kind": "raw-convnet"},
    smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
)

SPECTROGRAM_CNN = Recipe(
    "spectrogram-cnn",
    filter={"highpass": 20.0},
    step=0.025,
    features={"kind": "spectrogram"},
    estimator={"kind": "profile-match"},
    interpolation="linear",
    classifier={"kind": "spectrogram-convnet"},
    smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
)
