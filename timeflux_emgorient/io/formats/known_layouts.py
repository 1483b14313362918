"""Tables of known tools: what their fixed layout, or the lines above them, say of the columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from timeflux_emgorient.io.formats.cells import is_clock, is_number
from timeflux_emgorient.io.formats.column import Column, is_unix_time, oddity
from timeflux_emgorient.io.formats.column_names import is_placeholder

_OPENBCI = re.compile(r"%\s*(OpenBCI Raw|OBCI SD Convert|First Column = SampleIndex)")
_OPENBCI_COUNT = re.compile(r"%\s*Number of channels = (\d{1,2})\b")
_OPENBCI_BOARDS = (16, 8, 4)
_OPENBCI_AUX = 3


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


def read_preamble(preamble: str, row: Sequence[str]) -> Stated:
    """What OpenBCI or OpenSignals wrote in place of a header. ``row`` is a usual row's cells."""
    return _openbci(preamble, row) or _opensignals(preamble, row) or Stated()


def emg_sensors(sensors: Sequence[str]) -> list[int]:
    """Which of OpenSignals' sensors are the signal; none if that is unclear.

    Those of EMG, else those of no stated kind, else all if they are of one kind.
    """
    emg = [at for at, kind in enumerate(sensors) if "EMG" in kind.upper()]
    raw = [at for at, kind in enumerate(sensors) if may_be_emg(kind)]
    return emg or raw or list(range(len(sensors) if len(set(sensors)) == 1 else 0))


def may_be_emg(sensor: str) -> bool:
    """Whether one of OpenSignals' kinds of sensor is EMG, or says nothing."""
    return bool(re.search("EMG|^RAW|^CUSTOM|^$", sensor.upper()))


def _openbci(preamble: str, row: Sequence[str]) -> Stated | None:
    """An index, the electrodes, other sensors and, since version 2, one or two times."""
    if not _OPENBCI.search(preamble):
        return None
    timed = [_is_time(cell) for cell in row]
    numbers = sum(is_number(c) and not time for c, time in zip(row[1:], timed[1:], strict=True))
    if stated := _OPENBCI_COUNT.search(preamble):
        count = int(stated[1])
    else:
        count = next((n for n in _OPENBCI_BOARDS if 0 <= numbers - n <= _OPENBCI_AUX), 0)
    if not 0 < count <= numbers:
        return None
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
    names += [f"Aux {n}" for n in range(len(row) - len(names))]
    names = ["Timestamp" if time else name for name, time in zip(names, timed, strict=True)]
    return Stated("OpenBCI", tuple(names), tuple(range(1, count + 1)))


def _is_time(cell: str) -> bool:
    plain = re.fullmatch(r"\s*\d+(\.\d*)?([eE]\+?\d+)?\s*", cell)
    return is_unix_time(float(cell)) if plain else is_clock(cell)


def _opensignals(preamble: str, row: Sequence[str]) -> Stated | None:
    """Each device lists its columns, the last of which are its sensors'. Rows end with a tab."""
    columns, sensors = _lists(preamble, "column"), _lists(preamble, "sensor")
    listed = sum(map(len, columns))
    if not columns or listed > len(row) or any(cell.strip() for cell in row[listed + 1 :]):
        return None
    if len(sensors) != len(columns):
        sensors = [[] for _ in columns]
    positions = [int(it) for it in re.findall(r'"position"+: ?(\d{1,3})', preamble)]
    order = list(range(len(columns)))
    if len(positions) == len(columns):
        order.sort(key=positions.__getitem__)
    names: list[str] = []
    kinds: dict[int, str] = {}
    for device in order:
        names += columns[device]
        last = range(len(names) - 1, len(names) - 1 - len(columns[device]), -1)
        kinds |= dict(zip(last, reversed(sensors[device]), strict=False))
    places = sorted(kinds)
    electrodes = tuple(places[at] for at in emg_sensors([kinds[place] for place in places]))
    names = [f"{name} [{kinds[at]}]" if kinds.get(at) else name for at, name in enumerate(names)]
    return Stated(
        "OpenSignals", (*names, *[""] * (len(row) - listed)), electrodes, tuple(kinds.values())
    )


def _lists(preamble: str, key: str) -> list[list[str]]:
    """Not parsed as JSON, which it no longer is once a spreadsheet has saved it."""
    found = re.findall(rf'"{key}"+: ?\[([^][]*)\]', preamble)
    return [[item.strip('" \t') for item in re.split("[,;\t]", items)] for items in found]
