"""Readers for the public sets that show a band in use: brief gestures, efforts and many days."""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from timeflux_emgorient.evaluation.data.held_sets import (
    MYO_RATE,
    MYO_READINGS_GESTURES,
    myo_readings_id,
    myo_readings_wearings,
    natural_order,
    numbers_in,
    read_numbers,
    usable_person,
)
from timeflux_emgorient.evaluation.data.trials import Person, Trial, Wearing, numbered
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.methods.dtw_ann.envelope import MYO_FULL_SCALE

DISCO_GESTURES = (
    "double tap", "extension", "finger gun", "flexion", "fist", "open", "point", "snap",
    "thumbs up", "rest",
)  # fmt: skip
DISCO_ACTIVITIES = ("type", "write", "walk", "phone", "other")
DISCO_FIRST_RENUMBERED = 10
"""From this person on, the repository of everyday activity counts one higher."""
INTENSITY_RATE = 1000.0
INTENSITY_GESTURES = ("rest", "flexion", "extension", "pronation", "supination", "chuck", "open")
INTENSITY_PERCENTAGES = range(20, 81, 10)
SS_STM_HOLD = slice(500, 900)


def disco_folders(folder: Path) -> list[Path]:
    """A person's gestures, and their everyday activity."""
    number = numbers_in(folder.name)[0]
    number += number >= DISCO_FIRST_RENUMBERED
    return [folder, folder.parent.parent / f"DiscreteMCI/DiscoDataset/S{number}/ADL"]


def read_disco(folder: Path) -> Person:
    """``day1``, ``day2``, the four arm ``positions`` of day 2 as one, and ``everyday``.

    A trial of ``everyday`` is one activity, and has no gesture.
    """
    wearings = []
    for name in ("day1", "day2", "positions"):
        trials = []
        for path in sorted((folder / name).rglob("R_*_C_*_EMG.csv"), key=natural_order):
            repetition, gesture = numbers_in(path.stem)
            trials.append(Trial(DISCO_GESTURES[gesture], repetition, read_numbers(path)))
        wearings.append(Wearing(name, tuple(trials)))
    files = (disco_folders(folder)[1] / f"{name}_EMG.csv" for name in DISCO_ACTIVITIES)
    timed = (read_numbers(path, columns=9) for path in files if path.exists())
    wearings.append(Wearing("everyday", numbered(Trial("", 0, rows[:, 1:]) for rows in timed)))
    return usable_person(folder.name, MYO_RATE, wearings)


def read_intensity(folder: Path) -> Person:
    """``Medium``, then ``20P`` to ``80P``: efforts, in per cent of the person's maximum."""
    wearings = []
    for effort in ("Medium", *(f"{percentage}P" for percentage in INTENSITY_PERCENTAGES)):
        trials = []
        for path in sorted(folder.glob(f"S*_{effort}_C*_R*.csv")):
            gesture, repetition = numbers_in(path.stem)[-2:]
            name = INTENSITY_GESTURES[gesture - 1]
            trials.append(Trial(name, repetition - 1, read_numbers(path)))
        wearings.append(Wearing(effort, tuple(trials)))
    return usable_person(folder.name, INTENSITY_RATE, wearings)


def read_long_term(folder: Path) -> Person:
    """A wearing for each day, in Myo counts. Motions 9 to 22 combine two gestures."""
    days = sorted(folder.glob("day*"), key=natural_order)
    wearings = (Wearing(day.name, _kanoga_trials(day.glob("D*M*T*.csv"))) for day in days)
    return usable_person(folder.name, MYO_RATE, wearings)


def read_ss_stm(folder: Path) -> Person:
    """One wearing: the holds of the eight single gestures, in Myo counts."""
    trials = _kanoga_trials(folder.glob("M[1-8]T*.csv"), SS_STM_HOLD)
    return usable_person(folder.name, MYO_RATE, [Wearing("holds", trials)])


def _kanoga_trials(paths: Iterable[Path], part: slice = slice(None)) -> tuple[Trial, ...]:
    trials, names = [], dict(enumerate(MYO_READINGS_GESTURES, 1))
    for path in sorted(paths, key=natural_order):
        motion, trial = numbers_in(path.stem)[-2:]
        samples = read_numbers(path)[part] * MYO_FULL_SCALE
        trials.append(Trial(names.get(motion, f"motion {motion}"), trial - 1, samples))
    return tuple(trials)


def read_myo_halves(wearing: Path) -> Person:
    """The first and the second halves of the files of a person's first wearing in myo-readings.

    A trial is one run of a label, and no sample is left out, so that joining them in order gives
    the files back. Only a run whose beginning is in its half has a cue.
    """
    folder = myo_readings_wearings(wearing)[0]
    halves: dict[str, list[Trial]] = {"first halves": [], "second halves": []}
    for number, gesture in enumerate(MYO_READINGS_GESTURES):
        if not (path := folder / f"{number}.txt").exists():
            continue
        rows = read_numbers(path, columns=9)
        held, middle = rows[:, 8] != 0, len(rows) // 2
        cues = set((np.flatnonzero(np.diff(held)) + 1).tolist())
        for start, stop in pairwise(sorted({0, middle, len(rows), *cues})):
            name, cue = gesture if held[start] else REST, 0 if start in cues else None
            half = "first halves" if start < middle else "second halves"
            halves[half].append(Trial(name, 0, rows[start:stop, :8], cue=cue, file=gesture))
    wearings = (Wearing(name, numbered(trials)) for name, trials in halves.items() if trials)
    return Person(myo_readings_id(wearing), MYO_RATE, tuple(wearings))
