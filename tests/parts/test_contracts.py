"""The checks that ship with the package, over all of our parts, and over parts that break them."""

from functools import cache

import numpy as np
import pytest
from sklearn.linear_model import RidgeClassifier

import timeflux_emgorient as eo
from simulated import TINY_EST_CNN, UNLIKE
from timeflux_emgorient.checks import Subject, check_part, checks_for
from timeflux_emgorient.orientation.estimators import ProfileMatch
from timeflux_emgorient.orientation.matching import Match
from timeflux_emgorient.orientation.ring import Orientation
from timeflux_emgorient.parts import SORTS, registry_of
from timeflux_emgorient.recognition.recipes import RECIPES

TINY_CONVNET = {"settings": {"classifier.epochs": 10, "classifier.dropout": 0.1}}
OPTIONS = {
    "transformer-angle": {
        "settings": {"estimator.network": TINY_EST_CNN},
        "gestures": UNLIKE,
        "tolerance": None,  # Its angle is learnt, here by a tiny network from three trials.
    },
    "est-cnn": {
        "settings": {f"classifier.{name}": value for name, value in TINY_EST_CNN.items()},
        "gestures": UNLIKE,
    },
    # It cuts out each movement between two rests.
    "dtw-ann": {"gestures": ("rest", "fist", "rest", "flexion", "rest", "extension")},
    "raw-cnn": TINY_CONVNET,
    "spectrogram-cnn": TINY_CONVNET,
}


@cache
def subject(sort, name):
    if name == "scikit-learn":
        return Subject(sort, RidgeClassifier())
    if sort == "classifier":  # In its own recipe, whose model is then trained only once.
        return subject(
            "recipe", next(k for k, it in RECIPES.items() if it.classifier["kind"] == name)
        )
    if name.endswith("-cnn") or name == "transformer-angle":
        pytest.importorskip("torch", reason="The neural methods need torch.")
    own = (k for k, it in RECIPES.items() if sort == "features" and it.features["kind"] == name)
    return Subject(sort, name, next(own, "default"), **OPTIONS.get(name, {}))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("sort", "name", "check"),
    [(s, name, check) for s in SORTS for name in registry_of(s).ours for check in checks_for(s)],
)
def test_our_parts_keep_the_contract(sort, name, check):
    check(subject(sort, name))


def test_a_users_function_passes_once_it_has_a_name():
    def peak(windows):
        return np.abs(windows).max(axis=1)

    with pytest.raises(eo.EmgOrientError, match="cannot be saved"):
        check_part("features", [peak])
    eo.register("features", "peak", peak)
    check_part("features", [peak])


class NeverTurns(ProfileMatch):
    def estimate(self, holds):
        return Match(Orientation(), 1.0)


class Sticks:
    def push(self, gesture, confidence):
        return "rest"


class CentresEachBatch(RidgeClassifier):
    def predict(self, X):
        return super().predict(X - X.mean(axis=0))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("sort", "part", "message"),
    [
        ("features", lambda x: x.std(axis=1) - x[..., :1].std(axis=1), "every channel alike"),
        ("features", lambda x: x.std(axis=1) / x.std(), "Live and offline differ"),
        ("classifier", CentresEachBatch(), "Live and offline differ"),
        ("estimator", NeverTurns, "Channels in the order"),
        ("smoother", Sticks, "never published"),
        ("recipe", {"estimator": NeverTurns}, "of the decisions are the same"),
    ],
)
def test_a_part_that_breaks_the_contract_is_caught(sort, part, message):
    eo.register(sort, "broken", part)
    with pytest.raises(AssertionError, match=message):
        check_part(sort, "broken")
