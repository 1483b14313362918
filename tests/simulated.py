"""Simulated wearings and models, made once, and ways to compare decisions."""

from functools import cache

import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.io.csv_text import write_recording

TINY_EST_CNN = {"side": 28, "windows": 1200, "epochs": 12, "learning_rate": 0.003}
UNLIKE = ("rest", "flexion", "open", "pinch")
"""Gestures that are not turned copies of each other, as EST-CNN needs."""


@cache
def trained(channels=8, rate=200, estimator="profile-match"):
    """A model of the straight band."""
    settings, gestures = {"estimator": estimator}, None
    if estimator == "transformer-angle":
        pytest.importorskip("torch", reason="The neural methods need torch.")
        settings["estimator.network"], gestures = TINY_EST_CNN, UNLIKE
    straight = simulate(gestures, hold=1.5, channels=channels, rate=rate)
    return eo.train([straight], settings=settings)


@cache
def wearing(angle=0, reversed=False, channels=8, rate=200, gestures=None):
    """One hold of each gesture, with other noise than in training."""
    return simulate(
        gestures, 1, 1.5, channels=channels, rate=rate, angle=angle, reversed=reversed, seed=1
    )


def with_samples(recording, samples):
    return eo.Recording(samples, recording.rate, recording.labels)


def only(recording, gestures):
    """The recording with no labels but these."""
    labels = np.where(np.isin(recording.labels, gestures), recording.labels, "")
    return eo.Recording(recording.samples, recording.rate, labels)


def save_csv(recording, path):
    with path.open("w", encoding="utf-8", newline="") as file:
        write_recording(file, recording)
    return path


def chunks(samples, seed):
    """Random pieces, with empty ones first and in the middle, and single samples."""
    random = np.random.default_rng(seed)
    cuts = random.integers(0, len(samples), random.integers(3, 120))
    return np.split(samples, np.sort([0, *cuts, cuts[0], cuts[1] + 1]))


def accuracy(decisions, recording):
    """The share of right decisions among the windows that end in a labelled hold."""
    truth = recording.labels[decisions["sample"]]
    return np.mean((decisions["gesture"] == truth)[truth != ""])


def assert_same(first, second):
    assert len(first["sample"])
    np.testing.assert_array_equal(first["sample"], second["sample"])
    np.testing.assert_array_equal(first["gesture"], second["gesture"])
    np.testing.assert_allclose(first["confidence"], second["confidence"], atol=1e-6)
