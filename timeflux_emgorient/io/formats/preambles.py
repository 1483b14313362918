"""What OpenBCI's GUI and OpenSignals write above a table, in place of a header."""

import re
from collections.abc import Sequence

from timeflux_emgorient.io.formats.cells import is_clock, is_number
from timeflux_emgorient.io.formats.column import is_unix_time
from timeflux_emgorient.io.formats.known_layouts import Stated

_OPENBCI = re.compile(r"%\s*(OpenBCI Raw|OBCI SD Convert|First Column = SampleIndex)")
_OPENBCI_COUNT = re.compile(r"%\s*Number of channels = (\d{1,2})\b")
_OPENBCI_BOARDS = (16, 8, 4)
_OPENBCI_AUX = 3


def read_preamble(preamble: str, row: Sequence[str]) -> Stated:
    """The columns as the lines above the table describe them. ``row`` is a usual row's cells."""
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
