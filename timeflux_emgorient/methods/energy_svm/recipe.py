"""The recipe of Barona López et al. 2020."""

from timeflux_emgorient.recognition.recipes import Recipe

ENERGY_SVM = Recipe(
    "energy-svm",
    window=1.0,
    step=0.1,
    features={"kind": "energy"},
    estimator={"kind": "max-energy"},
    classifier={"kind": "cubic-svm"},
    smoother={"kind": "block-mode"},
    interpolation="nearest",
)
