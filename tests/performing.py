"""A simulated arm that follows a script, and ways to compare events."""

from functools import cache

import numpy as np

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.recognition.decoder import join

THREE = ("fist", "flexion", "extension")


def between_rests(gestures, seconds=1.5, pause=2.0):
    """A script: each gesture in turn, with rest before and after it."""
    return (("rest", pause), *(it for x in gestures for it in ((x, seconds), ("rest", pause))))


@cache
def performed(script, seed=2, **forearm):
    """The recording of ``(gesture, seconds)`` pairs, labelled with the cues as they were given."""
    arm = SimulatedForearm(seed=seed, **forearm)
    parts = []
    for gesture, seconds in script:
        arm.follow(gesture)
        parts.append(arm.read(round(seconds * arm.rate)))
    labels = np.repeat([gesture for gesture, _ in script], list(map(len, parts)))
    return eo.Recording(np.concatenate(parts), arm.rate, labels)


def pushed(controller, pieces):
    return join([controller.push(piece) for piece in pieces])


def said(events):
    """Such as ``["start/fist", "end/fist"]``."""
    return [f"{k}/{g}" for k, g in zip(events["kind"], events["gesture"], strict=True)]


def pairs(*gestures):
    """What `said` gives for these gestures, one after another."""
    return [f"{kind}/{gesture}" for gesture in gestures for kind in ("start", "end")]


def starts(events):
    return events["gesture"][events["kind"] == "start"].tolist()


def assert_same_events(first, second):
    assert said(first)
    assert said(first) == said(second)
    np.testing.assert_array_equal(first["sample"], second["sample"])
    np.testing.assert_allclose(first["confidence"], second["confidence"], atol=1e-6)
