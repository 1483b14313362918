"""The public sets of held gestures, each read from its own layout."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, import_extra
from timeflux_emgorient.evaluation.trials import Person, Trial, Wearing

MYO_RATE = 200.0
SENIC_HOLD = slice(600, 1200)
SENIC_POSITIONS = 11
THREE_DC_GESTURES = (
    "rest", "radial", "flexion", "ulnar", "extension", "supination", "pronation", "fist", "open",
    "chuck", "pinch",
)  # fmt: skip
MYO_READINGS_GESTURES = (
    "rest", "flexion", "extension", "radial", "ulnar", "pronation", "supination", "fist",
)  # fmt: skip


@dataclass(frozen=True)
class DataSet:
    """Where a set lies under the data folder, and how one person of it is read.

    Attributes:
        folder: Under the data folder.
        people: A glob, within the folder, for one path per person.
        read: From such a path to the person.
        credit: Who recorded and labelled it.
    """

    folder: str
    people: str
    read: Callable[[Path], Person]
    credit: str

    def find_people(self, root: Path) -> list[Path]:
        """One path per person, in natural order."""
        found = sorted((root / self.folder).glob(self.people), key=_natural_order)
        if not found:
            raise EmgOrientError(
                f"There is no {self.folder}/{self.people} in {root}. "
                f"Get it with 'emgorient fetch {self.folder}', or set EMGORIENT_DATA."
            )
        return found


def read_numbers(path: Path) -> Array:
    """``(n, columns)`` float32 from a headerless CSV file."""
    return pd.read_csv(path, header=None, dtype=np.float32).to_numpy()


def read_senic(folder: Path) -> Person:
    """Session 0: positions 0 to 10, with their ruler angles."""
    angles = _senic_angles(folder / f"Angle_{folder.name}_0.xlsx")
    wearings = []
    for position in range(SENIC_POSITIONS):
        trials = []
        for path in sorted((folder / "0").glob(f"emg_p{position}_r*.csv")):
            _, _, repetition, gesture = path.stem.split("_", 3)
            trials.append(Trial(gesture, int(repetition[1:]), read_numbers(path)[SENIC_HOLD]))
        if trials:
            wearings.append(Wearing(f"position {position}", tuple(trials), angles.get(position)))
    return Person(folder.name, MYO_RATE, tuple(wearings))


def _senic_angles(path: Path) -> dict[int, float]:
    if not path.exists():
        return {}
    book = import_extra("openpyxl", "evaluate").load_workbook(path, data_only=True)
    rows = [row[:9] for row in book.active.iter_rows(min_row=2, values_only=True)]
    rulers = {int(row[0]): np.radians(np.array(row[1:], float)) for row in rows if None not in row}
    turns = {
        position: np.exp(1j * (ruler - rulers[0])).mean() for position, ruler in rulers.items()
    }
    return {position: float(np.angle(turn, deg=True) % 360) for position, turn in turns.items()}


def read_ciil(folder: Path) -> Person:
    """``training``, then ``trial_1`` to ``trial_4``, for which the band was turned."""
    wearings = []
    for name in ("training", "trial_1", "trial_2", "trial_3", "trial_4"):
        entries = json.loads((folder / name / "metadata.json").read_text(encoding="utf-8")).values()
        gestures = {e["class_idx"]: e["class_name"] for e in entries if isinstance(e, dict)}
        trials = []
        for path in sorted((folder / name).glob("R_*_C_*.csv")):
            repetition, gesture = _numbers(path.stem)
            trials.append(Trial(gestures[gesture], repetition, read_numbers(path)))
        wearings.append(Wearing(name, tuple(trials)))
    return Person(folder.name, MYO_RATE, tuple(wearings))


def read_three_dc(band: str, rate: float, folder: Path) -> Person:
    """The ``train`` and ``test`` cycles of one of the two bands that were worn together."""
    wearings = []
    for name in ("train", "test"):
        trials = []
        for path in sorted((folder / name / band / "EMG").glob("*_gesture_*.txt")):
            cycle, gesture = _numbers(path.stem)[-2:]
            trials.append(Trial(THREE_DC_GESTURES[gesture], cycle, read_numbers(path)))
        wearings.append(Wearing(name, tuple(trials)))
    return Person(folder.name, rate, tuple(wearings))


def read_myo_readings(first: Path) -> Person:
    """Every wearing of the person whose wearing ``<id>-1`` is given."""
    name = first.name.rpartition("-")[0]
    wearings = []
    for folder in sorted(first.parent.glob(f"{name}-*")):
        trials = []
        for number, gesture in enumerate(MYO_READINGS_GESTURES):
            if (path := folder / f"{number}.txt").exists():
                trials += [Trial(gesture, *hold) for hold in enumerate(_myo_holds(path, number))]
        wearings.append(Wearing(folder.name, tuple(trials)))
    return Person(name, MYO_RATE, tuple(wearings))


def _myo_holds(path: Path, number: int) -> list[Array]:
    """Each 5 s hold less its first second. The file's name gives the class: one has it wrong."""
    table = pd.read_csv(path, header=None, names=range(9), on_bad_lines="skip", low_memory=False)
    rows = table.apply(pd.to_numeric, errors="coerce").dropna().to_numpy(np.float32)
    second = int(MYO_RATE)
    # The rest file has no turns, so it is cut in the same rhythm as the others.
    held = rows[:, 8] != 0 if number else np.arange(len(rows)) // (5 * second) % 2 == 1
    runs = np.flatnonzero(np.diff(held, prepend=False, append=False)).reshape(-1, 2)
    return [rows[start + second : stop, :8] for start, stop in runs if stop - start > 2 * second]


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", text)]


def _natural_order(path: Path) -> tuple[list[int], str]:
    return _numbers(path.name), str(path)


_THREE_DC_CREDIT = "Côté-Allard et al. 2019"
DATA_SETS = {
    "senic": DataSet("senic", "h*/", read_senic, "SeNic, Zhu et al. 2022"),
    "ciil": DataSet(
        "ciil", "ElectrodeShift/subject*/", read_ciil, "CIIL, Campbell, Eddy et al. 2024"
    ),
    "3dc": DataSet("3dc", "Participant*/", partial(read_three_dc, "3dc", 1000.0), _THREE_DC_CREDIT),
    "3dc-myo": DataSet(
        "3dc", "Participant*/", partial(read_three_dc, "MyoArmband", MYO_RATE), _THREE_DC_CREDIT
    ),
    "myo-readings": DataSet(
        "myo-readings",
        "_readings_*_hand/*-1/",
        read_myo_readings,
        "myo-readings-dataset, github.com/aljazfrancic",
    ),
}
