"""Readers for the public sets of held gestures. Missing and empty files are passed over."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import import_extra
from timeflux_emgorient.evaluation.data.trials import Person, Trial, Wearing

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
        trials = []
        for path in sorted((folder / name).glob("R_*_C_*.csv")):
            repetition, gesture = numbers_in(path.stem)
            trials.append(Trial(gestures[gesture], repetition, read_numbers(path)))
        wearings.append(Wearing(name, tuple(trials)))
    return usable_person(folder.name, MYO_RATE, wearings)


def read_three_dc(band: str, rate: float, folder: Path) -> Person:
    """The ``train`` and ``test`` cycles of one of the two bands that were worn together."""
    wearings = []
    for name in ("train", "test"):
        trials = []
        for path in sorted((folder / name / band / "EMG").glob("*_gesture_*.txt")):
            cycle, gesture = numbers_in(path.stem)[-2:]
            trials.append(Trial(THREE_DC_GESTURES[gesture], cycle, read_numbers(path)))
        wearings.append(Wearing(name, tuple(trials)))
    return usable_person(folder.name, rate, wearings)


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
