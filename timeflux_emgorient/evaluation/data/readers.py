"""A reader for each public set. Missing and empty files are passed over."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import import_extra
from timeflux_emgorient.evaluation.data.trials import Person, Trial, Wearing, numbered
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.methods.dtw_ann.envelope import MYO_FULL_SCALE
from timeflux_emgorient.recording import Recording

MYO_RATE = 200.0
MIN_TRIAL_SECONDS = 0.25
SENIC_HOLD = slice(600, 1200)
SENIC_POSITIONS = 11
THREE_DC_GESTURES = (
    "rest", "radial", "flexion", "ulnar", "extension", "supination", "pronation", "fist", "open",
    "chuck", "pinch",
)  # fmt: skip
MYO_READINGS_GESTURES = (
    "rest", "flexion", "extension", "radial", "ulnar", "pronation", "supination", "fist",
)  # fmt: skip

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
_KANOGA_PAIRS = (
    *product(("pronation", "supination", "fist"), MYO_READINGS_GESTURES[1:5]),
    *product(["fist"], ("pronation", "supination")),
)
KANOGA_COMBINATIONS = {
    f"motion {number}": f"{first}+{second}"
    for number, (second, first) in enumerate(_KANOGA_PAIRS, 9)
}
"""What motions 9 to 22 are, by the long-term set's ``code/labeling.m``."""

BENALCAZAR_GESTURES = ("relax", "fist", "wave_in", "wave_out", "fingers_spread", "double_tap")
EPN_SYNC_GESTURE = "waveOut"


def read_senic(folder: Path) -> Person:
    """Session 0: those of positions 0 to 10 that were recorded, with their ruler angles."""
    angles = _senic_angles(folder / f"Angle_{folder.name}_0.xlsx")
    wearings = []
    for position in range(SENIC_POSITIONS):
        trials = []
        for path in sorted((folder / "0").glob(f"emg_p{position}_r*.csv")):
            _, _, repetition, gesture = path.stem.split("_", 3)
            trials.append(Trial(gesture, int(repetition[1:]), read_numbers(path)[SENIC_HOLD]))
        wearings.append(Wearing(f"position {position}", tuple(trials), angles.get(position)))
    return usable_person(folder.name, MYO_RATE, wearings)


def _senic_angles(path: Path) -> dict[int, float]:
    if not path.exists():
        return {}
    book = import_extra("openpyxl", "evaluate").load_workbook(path, data_only=True)
    cells = pd.DataFrame(book.active.iter_rows(min_row=2, max_col=9, values_only=True))
    rows = cells.apply(pd.to_numeric, errors="coerce").dropna().to_numpy(float)
    rulers = {int(row[0]): np.radians(row[1:]) for row in rows}
    if 0 not in rulers:
        return {}
    turns = {
        position: np.exp(1j * (ruler - rulers[0])).mean() for position, ruler in rulers.items()
    }
    return {position: float(np.angle(turn, deg=True) % 360) for position, turn in turns.items()}


def read_ciil(folder: Path) -> Person:
    """``training``, then ``trial_1`` to ``trial_4``, for which the band was turned."""
    wearings = []
    gestures: dict[int, str] = {}
    for name in ("training", "trial_1", "trial_2", "trial_3", "trial_4"):
        if (metadata := folder / name / "metadata.json").exists() or not gestures:
            entries = json.loads(metadata.read_text(encoding="utf-8")).values()
            gestures |= {e["class_idx"]: e["class_name"] for e in entries if isinstance(e, dict)}
        wearings.append(_wearing(name, sorted((folder / name).glob("R_*_C_*.csv")), gestures))
    return usable_person(folder.name, MYO_RATE, wearings)


def read_three_dc(band: str, rate: float, folder: Path) -> Person:
    """The ``train`` and ``test`` cycles of one of the two bands that were worn together."""
    wearings = [
        _wearing(name, sorted(folder.glob(f"{name}/{band}/EMG/*_gesture_*.txt")), THREE_DC_GESTURES)
        for name in ("train", "test")
    ]
    return usable_person(folder.name, rate, wearings)


def _wearing(name: str, paths: list[Path], gestures: Sequence[str] | Mapping[int, str]) -> Wearing:
    """From a file for each trial, whose name ends in the numbers of its repetition and gesture."""
    trials = []
    for path in paths:
        repetition, gesture = numbers_in(path.stem)[-2:]
        trials.append(Trial(gestures[gesture], repetition, read_numbers(path)))
    return Wearing(name, tuple(trials))


def myo_readings_id(wearing: Path) -> str:
    """The person of a folder named ``<id>-<n>``."""
    return wearing.name.rpartition("-")[0]


def myo_readings_wearings(wearing: Path) -> list[Path]:
    """All folders of the same person and arm."""
    folders = wearing.parent.glob(f"{myo_readings_id(wearing)}-*")
    return sorted((folder for folder in folders if folder.is_dir()), key=natural_order)


def read_myo_readings(wearing: Path) -> Person:
    """Every wearing of the person of whom one is given."""
    wearings = []
    for folder in myo_readings_wearings(wearing):
        trials = []
        for number, gesture in enumerate(MYO_READINGS_GESTURES):
            if (path := folder / f"{number}.txt").exists():
                trials += [Trial(gesture, *hold) for hold in enumerate(_myo_holds(path, number))]
        wearings.append(Wearing(folder.name, tuple(trials)))
    return usable_person(myo_readings_id(wearing), MYO_RATE, wearings)


def _myo_holds(path: Path, number: int) -> list[Array]:
    """Each 5 s hold less its first second. The file's name gives the class: one has it wrong."""
    rows = read_numbers(path, columns=9)
    second = int(MYO_RATE)
    # The rest file has no turns, so it is cut in the same rhythm as the others.
    held = rows[:, 8] != 0 if number else np.arange(len(rows)) // (5 * second) % 2 == 1
    runs = np.flatnonzero(np.diff(held, prepend=False, append=False)).reshape(-1, 2)
    return [rows[start + second : stop, :8] for start, stop in runs if stop - start > 2 * second]


def read_numbers(path: Path, columns: int | None = None) -> Array:
    """``(n, columns)`` float32 from a headerless CSV file, less its broken lines."""
    names = range(columns) if columns else None
    try:
        table = pd.read_csv(path, header=None, names=names, on_bad_lines="skip", low_memory=False)
    except pd.errors.EmptyDataError:
        return np.empty((0, columns or 0), np.float32)
    return table.apply(pd.to_numeric, errors="coerce").dropna().to_numpy(np.float32)


def usable_person(name: str, rate: float, wearings: Iterable[Wearing]) -> Person:
    """Without trials too short for a window, and wearings that have nothing else."""
    kept = []
    for wearing in wearings:
        trials = tuple(t for t in wearing.trials if len(t.samples) >= MIN_TRIAL_SECONDS * rate)
        if trials:
            kept.append(Wearing(wearing.name, trials, wearing.angle))
    return Person(name, rate, tuple(kept))


def numbers_in(text: str) -> list[int]:
    """Each run of digits."""
    return [int(number) for number in re.findall(r"\d+", text)]


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A sort key that puts ``day2`` before ``day10``."""
    parts = re.split(r"(\d+)", path.name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)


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
        paths = sorted((folder / name).rglob("R_*_C_*_EMG.csv"), key=natural_order)
        wearings.append(_wearing(name, paths, DISCO_GESTURES))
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


def read_ss_stm_combined(folder: Path) -> Person:
    """As `read_ss_stm`, with motions 9 to 22, which combine two gestures."""
    trials = _kanoga_trials(folder.glob("M*T*.csv"), SS_STM_HOLD)
    return usable_person(folder.name, MYO_RATE, [Wearing("holds", trials)])


def grip_name(path: Path) -> str:
    """The file's own, such as ``v1``: the set does not say whose it is."""
    return path.stem.removeprefix("recording_force_")


def read_grip(path: Path) -> Person:
    """The two halves of a file, each one trial without a gesture and with the target ``force``."""
    content = loadmat(path, variable_names=("emg", "Force"))
    whole = Recording(content["emg"], MYO_RATE, targets={"force": content["Force"].ravel()})
    middle, wearings = len(whole.samples) // 2, []
    for name, rows in (("first half", slice(middle)), ("second half", slice(middle, None))):
        half = whole.select(rows)
        wearings.append(Wearing(name, (Trial("", 0, half.samples, targets=half.targets),)))
    return Person(grip_name(path), MYO_RATE, tuple(wearings))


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
