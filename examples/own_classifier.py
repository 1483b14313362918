"""A classifier of your own, behind our calibration and events. It needs the extra "sklearn".

emgorient simulate straight.csv
emgorient simulate turned.csv --angle 125 --reversed
python examples/own_classifier.py straight.csv turned.csv
"""

import sys

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin

import timeflux_emgorient as eo


class NearestMean(ClassifierMixin, BaseEstimator):
    """Rows of X are windows' features, already turned to the reference position."""

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        self.means_ = np.array([X[y == k].mean(axis=0) for k in self.classes_])
        return self

    def predict_proba(self, X):
        return softmax(-((X[:, None] - self.means_) ** 2).sum(axis=2), axis=1)

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


if len(sys.argv) != 3:
    sys.exit(__doc__)
straight, turned = map(eo.read_recording, sys.argv[1:])

eo.register("classifier", "nearest-mean", NearestMean)  # The model file holds this name.
eo.train([straight], settings={"classifier": "nearest-mean"}).save("nearest.emgmodel")

model = eo.load_model("nearest.emgmodel")
events = model.events(turned, model.calibrate(turned))
print("Gestures:", *events["gesture"][events["kind"] == "start"])
