"""One column of a file, and how its values behave beside those of the others."""

from dataclasses import dataclass

import numpy as np

from timeflux_emgorient.arrays import Array

MIN_ROWS_TO_JUDGE = 20
USUAL_RINGS = (8, 10, 12, 16)
COMMONEST_RINGS = (8, 16)


@dataclass(frozen=True, eq=False)
class Column:
    """One column, as far as it was looked at.

    Attributes:
        number: Its place, from 0.
        name: Empty if it has none.
        kind: ``number``, ``clock`` (in seconds), ``text`` or ``empty``.
        values: ``(n,)`` its first values.
    """

    number: int
    name: str
    kind: str
    values: Array

    def __str__(self) -> str:
        return repr(self.name[:40]) if self.name else f"column {self.number + 1}"

    @property
    def steps(self) -> Array:
        """The differences between its numbers; none if it holds text."""
        if self.kind not in ("number", "clock"):
            return np.empty(0)
        return np.diff(self.values[np.abs(self.values) < 1e30].astype(float))

    @property
    def counts_up(self) -> bool:
        """Whether it rises like a clock or an index, perhaps starting again now and then."""
        if self.kind != "number":
            return self.kind == "clock"
        if len(steps := self.steps) < MIN_ROWS_TO_JUDGE:  # So few must rise evenly.
            return len(steps) >= 4 and steps[0] > 0 and np.allclose(steps, steps[0], 0.02, 0)
        rises, falls = np.sum(steps > 0), np.sum(steps < 0)
        return bool(
            max(rises, falls) > max(15, 20 * min(rises, falls)) or np.mean(steps == 1) > 0.9
        )

    @property
    def is_unix_time(self) -> bool:
        """Whether it holds dates of this century in s, ms or µs since 1970, in order."""
        if self.kind != "number" or not len(self.steps):
            return False
        return is_unix_time(float(np.nanmedian(self.values))) and bool(
            np.mean(self.steps < 0) < 0.1
        )

    @property
    def holds_codes(self) -> bool:
        """Whether it holds small whole numbers in long runs, as labels do and counts do not."""
        if self.kind != "number" or not len(values := self.values[np.isfinite(self.values)]):
            return False
        runs = np.diff(np.flatnonzero(self.steps))
        whole = (values == np.round(values)).all() and np.abs(values.astype(float)).max() < 256
        return bool(whole and self.changes < 0.1 and np.sum(runs < 4) <= 0.1 * len(runs))

    @property
    def changes(self) -> float:
        """The share of rows in which it differs from the row above."""
        return float(np.mean(self.steps != 0)) if len(self.steps) else 0.0


def is_unix_time(number: float) -> bool:
    """Whether it is a date of this century in s, ms or µs since 1970."""
    return any(9.4e8 < number / scale < 4.1e9 for scale in (1, 1e3, 1e6))


def choices(columns: list[Column], most: int = 40) -> str:
    """For a message that asks for ``--channels``: each column under the number to give."""
    if not any(column.name for column in columns):
        return f"The columns are numbered from 1 to {len(columns)}."
    listed = ", ".join(f"{c.number + 1}: {c.name[:40]!r}" for c in columns[:most])
    return f"The columns are {listed}{', ...' if len(columns) > most else '.'}"


def listing(columns: list[Column], most: int = 14) -> str:
    """For a message."""
    return ", ".join(map(str, columns[:most])) + (", ..." if len(columns) > most else "")


def oddity(column: Column, peers: list[Column]) -> str:
    """How the column differs from most of its peers, if it does."""
    if len(column.steps) < MIN_ROWS_TO_JUDGE:
        return ""
    if column.counts_up:
        return "counts up"
    numeric = [peer for peer in peers[:64] if peer.kind == "number" and len(peer.steps)]
    changes, rough, size = np.median([_character(peer) for peer in numeric or [column]], axis=0)
    own_changes, own_rough, own_size = _character(column)
    if own_changes < 0.1 * changes:
        return "hardly changes"
    if own_rough < 0.25 * rough:
        return "changes slowly"
    return "" if size / 100 <= own_size <= size * 100 else "is on another scale"


def _character(column: Column) -> tuple[float, float, float]:
    """How often it changes, how far beside its spread, and how far in all."""
    step = float(np.abs(column.steps).mean())
    values = column.values[np.abs(column.values) < 1e30].astype(float)
    return column.changes, step / (float(np.abs(values - values.mean()).mean()) or 1), step
