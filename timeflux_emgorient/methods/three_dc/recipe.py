"""The recipes of Côté-Allard et al. 2019, which has no orientation method of its own."""

from functools import partial

from timeflux_emgorient.recognition.recipes import Recipe

_recipe = partial(
    Recipe,
    filter={"highpass": 20.0},
    step=0.025,
    estimator={"kind": "profile-match"},
    smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
)
HUDGINS_LDA = _recipe("hudgins-lda", {"kind": "hudgins"}, classifier={"kind": "lda"})
RAW_CNN = _recipe(
    "raw-cnn", {"kind": "raw"}, classifier={"kind": "raw-convnet"}, interpolation="nearest"
)
SPECTROGRAM_CNN = _recipe(
    "spectrogram-cnn",
    {"kind": "spectrogram"},
    classifier={"kind": "spectrogram-convnet"},
    interpolation="linear",
)
