"""Tables that do not say what they hold, but whose tool always lays them out the same way."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from timeflux_emgorient.io.formats.column import Column, oddity
from timeflux_emgorient.io.formats.column_names import is_placeholder


@dataclass(frozen=True)
class Stated:
    """What a file, or the layout of its tool, says about the columns. Numbers count from 0.

    Attributes:
        tool: Whose layout it is.
        names: One per column, where the file has no header.
        electrodes: In order round the ring.
        sensors: The kinds of sensor, where it gives one for every signal. Nothing is then guessed.
        rate: The usual one, in Hz. The times may show another.
        label: The column of labels.
        meanings: What the tool means by some labels.
    """

    tool: str = ""
    names: tuple[str, ...] = ()
    electrodes: tuple[int, ...] = ()
    sensors: tuple[str, ...] = ()
    rate: float | None = None
    label: int | None = None
    meanings: Mapping[str, str] = field(default_factory=dict)


# From BrainFlow's board descriptions: the place of the timestamp, then the number of electrodes
# and the usual rate. A counter comes first. Boards with the same places have the same electrodes.
_BRAINFLOW_BOARDS = {
    2: (1, None),  # Callibri
    3: (2, None),  # gForce Dual
    9: (8, None),  # gForce Pro
    13: (4, 200.0),  # Ganglion
    22: (8, 250.0),  # Cyton
    30: (16, 125.0),  # Cyton with Daisy
    33: (32, None),  # FreeEEG32
}
_UCI_HEADER = ["time", *(f"channel{n}" for n in range(1, 9)), "class"]
_UCI_STEP = 1e-5


def recognise(columns: list[Column]) -> Stated:
    """What the layout says, if it is that of a known tool."""
    return _brainflow(columns) or _uci(columns) or Stated()


def _brainflow(columns: list[Column]) -> Stated | None:
    """A counter, the electrodes, other sensors, Unix time and, in later versions, a marker."""
    width, columns = len(columns), [column for column in columns if column.kind != "empty"]
    if not all(column.kind == "number" and is_placeholder(column.name) for column in columns):
        return None
    index = int(len(columns) > 1 and not columns[0].name and columns[1].name == "0")  # By pandas.
    own = columns[index:]
    places = (at for at in _BRAINFLOW_BOARDS if len(own) - at in (1, 2))
    time = next((at for at in places if own[at].is_unix_time), None)
    if time is None or not _is_counter(own[0]):
        return None
    count, rate = _BRAINFLOW_BOARDS[time]
    ring, others, marker = own[1 : count + 1], own[count + 1 : time], own[time + 1 :]
    if others:  # An accelerometer follows; more electrodes would mean another tool's table.
        lively = [column for column in ring if column.changes] or ring
        if any(column.changes and not oddity(column, lively) for column in others[:3]):
            return None
    elif not marker or np.mean(marker[0].values != 0) > 0.1 or any(oddity(c, ring) for c in ring):
        return None
    names = {own[0].number: "Counter", own[time].number: "Timestamp"}
    for stem, group in (("EXG", ring), ("Aux", others)):
        names |= {column.number: f"{stem} {n}" for n, column in enumerate(group, 1)}
    names |= {column.number: "Marker" for column in marker}
    listed = tuple(names.get(number, "") for number in range(width))
    return Stated("BrainFlow", listed, tuple(column.number for column in ring), rate=rate)


def _is_counter(column: Column) -> bool:
    """Whole numbers that wrap round. Some boards give each packet's number to several samples."""
    steps = column.steps
    return bool(len(steps) and (steps == steps.round()).all() and np.mean(steps < 0) < 0.1)


def _uci(columns: list[Column]) -> Stated | None:
    """Lobov et al., "EMG data for gestures": a Myo's counts times 1e-5; class 0 is unmarked."""
    ring = columns[1:9]
    if [c.name for c in columns[:10]] != _UCI_HEADER or any(c.kind != "number" for c in ring):
        return None
    counts = np.nan_to_num(np.array([column.values for column in ring], float)) / _UCI_STEP
    if np.abs(counts).max() > 128.5 or not np.allclose(counts, counts.round(), 0, 1e-3):
        return None
    return Stated("UCI's gesture set", label=9, meanings={"0": ""})
