"""Readers for the public sets whose trials hold a whole movement, with rest before and after."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from timeflux_emgorient.evaluation.data.held_sets import MYO_RATE, numbers_in
from timeflux_emgorient.evaluation.data.trials import Person, Trial, Wearing, numbered

BENALCAZAR_GESTURES = ("relax", "fist", "wave_in", "wave_out", "fingers_spread", "double_tap")
EPN_SYNC_GESTURE = "waveOut"


def read_benalcazar(folder: Path) -> Person:
    """``training`` and ``testing``, which has no trials of ``relax``."""
    wearings = []
    for name in ("training", "testing"):
        trials = [
            Trial(gesture, repetition, np.asarray(samples, np.float32))
            for gesture in BENALCAZAR_GESTURES
            for path in sorted((folder / name).glob(f"*_{gesture}.mat"))
            for repetition, samples in enumerate(loadmat(path)["dataGesture"]["emg"].item().flat)
            if samples.size
        ]
        if trials:
            wearings.append(Wearing(name, tuple(trials)))
    return Person(folder.name, MYO_RATE, tuple(wearings))


def epn612_name(path: Path) -> str:
    """With its group, since the download has a ``user1`` in each of two."""
    group = path.parent.parent.name
    return f"{group.removesuffix('JSON')}-{path.stem}" if group.endswith("JSON") else path.stem


def read_epn612(path: Path) -> Person:
    """``training``, ``testing`` and ``sync``. A trial whose label is withheld has no gesture."""
    user = json.loads(path.read_bytes())
    parts = (
        ("training", user.get("trainingSamples"), ""),
        ("testing", user.get("testingSamples"), ""),
        ("sync", (user.get("synchronizationGesture") or {}).get("samples"), EPN_SYNC_GESTURE),
    )
    wearings = []
    for name, entries, gesture in parts:
        if entries:
            trials = (_epn_trial(entries[key], gesture) for key in sorted(entries, key=numbers_in))
            wearings.append(Wearing(name, numbered(trials)))
    rate = float(user["generalInfo"]["samplingFrequencyInHertz"])
    return Person(epn612_name(path), rate, tuple(wearings))


def _epn_trial(entry: Mapping[str, Any], gesture: str) -> Trial:
    channels = [entry["emg"][key] for key in sorted(entry["emg"], key=numbers_in)]
    # The files count from 1, and include the last sample.
    marked, cue = entry.get("groundTruthIndex"), entry.get("startPointforGestureExecution")
    return Trial(
        entry.get("gestureName", gesture),
        0,
        np.array(channels, np.float32).T,
        (int(marked[0]) - 1, int(marked[1])) if marked else None,
        int(cue) - 1 if cue else None,
    )
