"""What travels between our nodes.

Signals are DataFrames with a ``datetime64[ns]`` index in UTC, as everywhere in Timeflux. Their
meta holds ``rate`` (Hz) and ``segment``, a number that changes at each gap or reconnection so
that stateful nodes start afresh. Events are DataFrames with ``label`` and ``data`` (JSON text).
"""

import json
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from timeflux.core.io import Port
from timeflux.core.node import Node

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import port_now


class Gathering(dict[str, float]):
    """``meta["gathering"]``: the ``window`` and ``step`` for which an inlet holds samples back.

    No edge can lead back to an inlet, so a node that turns to other windows empties this instead.
    """

    def __deepcopy__(self, memo: object) -> "Gathering":
        return self  # Timeflux copies the meta for every edge but the first.


class Rows(NamedTuple):
    """``(n, len(names))`` values, and their ``(n,)`` times in int64 nanoseconds since 1970."""

    values: Array
    times: Array
    names: tuple[str, ...]

    def frame(self) -> pd.DataFrame:
        """The same memory, as Timeflux passes it."""
        values, times, names = self
        index = _moment(times.item()) if len(times) == 1 else pd.DatetimeIndex(times.view("M8[ns]"))
        return pd.DataFrame(values, index, _columns(names), values.dtype, copy=False)


class LazyPort(Port):
    """Keeps `Rows`, and makes a DataFrame only if ``data`` is read.

    Our launcher puts these between our own nodes, where DataFrames were a third of all the work.
    """

    rows: Rows | None = None
    meta: dict[str, Any]

    @property
    def data(self) -> Any:
        """As on any port. Whoever reads it may change it, so it then replaces the rows."""
        if self.rows is not None:
            self.data = self.rows.frame()
        return self._data

    @data.setter
    def data(self, data: Any) -> None:
        self._data, self.rows = data, None

    def clear(self) -> None:
        self._data, self.rows, self.meta = None, None, {}

    def ready(self) -> bool:
        data = self._data if self.rows is None else self.rows.times
        return data is not None and len(data) > 0

    def take(self, source: "LazyPort", copy: bool) -> None:
        """Receive over an edge, as in Timeflux's scheduler."""
        if copy:
            self.data = None if source.data is None else source.data.copy(deep=True)
            self.meta = deepcopy(source.meta) if source.meta else {}
        else:
            self._data, self.rows, self.meta = source._data, source.rows, source.meta


@lru_cache(maxsize=64)
def _columns(names: tuple[str, ...]) -> pd.Index:
    # Building the Index is two thirds of the cost of a small DataFrame.
    return pd.Index(names)


@lru_cache(maxsize=1)
def _moment(time: int) -> pd.DatetimeIndex:
    # A window's gesture, scores and strengths share it.
    return pd.DatetimeIndex(np.array([time], "M8[ns]"))


def times_of(port: Port) -> Array:
    """The port's timestamps, ``(n,)`` int64 nanoseconds since 1970, whatever their unit."""
    if rows := getattr(port, "rows", None):
        return rows.times
    return np.asarray(port.data.index.values, dtype="datetime64[ns]").view(np.int64)


def names_of(port: Port) -> Sequence[Any]:
    """The names of the port's columns."""
    return rows.names if (rows := getattr(port, "rows", None)) else port.data.columns.tolist()


def values_of(port: Port, dtype: type | None = float) -> Array:
    """The port's data as ``(n, columns)``, which must not be written to."""
    try:
        if rows := getattr(port, "rows", None):
            return np.asarray(rows.values, dtype)
        return port.data.to_numpy(dtype=dtype)
    except (TypeError, ValueError) as error:
        raise EmgOrientError("The input is not numbers. Connect a signal to this node.") from error


def chunk_on(port: Port) -> Chunk | None:
    """The signal on a port, without its column names, and with a copy of its meta."""
    if not port.ready():
        return None
    return Chunk(values_of(port), times_of(port), (), dict(port.meta or {}))


def set_signal(
    port: Port, values: Array, times: Array, names: Sequence[str], meta: dict[str, Any]
) -> None:
    """Put ``(n, len(names))`` values, stamped in int64 nanoseconds since 1970, on a port."""
    if isinstance(port, LazyPort):
        port.rows = Rows(values, times, tuple(names))
    else:
        port.data = Rows(values, times, tuple(names)).frame()
    port.meta = meta


def set_like(port: Port, values: Array, source: Port, meta: dict[str, Any]) -> None:
    """Put new values on a port, under the stamps and column names of ``source``."""
    index, columns = source.data.index, source.data.columns
    port.data, port.meta = pd.DataFrame(values, index=index, columns=columns, copy=False), meta


def set_events(port: Port, events: Sequence[Event], times: Array | int | None = None) -> None:
    """Put events on a port, stamped each with its own time, all with one, or now."""
    if events:
        stamps = np.full(len(events), port_now() if times is None else times, dtype=np.int64)
        rows = [(event.label, json.dumps(event.data) if event.data else "{}") for event in events]
        set_signal(port, np.array(rows, dtype=object), stamps, ("label", "data"), {})


def set_stamped(port: Port, rows: Sequence[tuple[int, Event]]) -> None:
    """Put events on a port, each given with its time."""
    if rows:
        set_events(port, [event for _, event in rows], np.array([stamp for stamp, _ in rows]))


def events_of(node: Node, prefix: str | tuple[str, ...]) -> Iterator[tuple[int, Event]]:
    """The time and event of each row on the input ports whose names start with ``prefix``.

    Two edges into one port overwrite each other, so a node that listens to several others takes
    ``i_events``, ``i_events_source``, ``i_events_anything``.
    """
    for name, port in node.ports.items():
        if name.startswith(prefix) and port.ready():
            yield from events_on(port)


def events_in_order(node: Node, prefix: str | tuple[str, ...]) -> list[Event]:
    """The events that `events_of` finds, oldest first."""
    return [event for _, event in sorted(events_of(node, prefix), key=lambda row: row[0])]


def events_on(port: Port) -> Iterator[tuple[int, Event]]:
    """The time and event of each row on one port."""
    if port.ready() and "label" in (names := names_of(port)):
        rows = values_of(port, object)  # Several times cheaper than taking columns.
        labels = rows[:, names.index("label")]
        details = rows[:, names.index("data")] if "data" in names else [None] * len(labels)
        for stamp, label, data in zip(times_of(port).tolist(), labels, details, strict=True):
            yield stamp, Event(str(label), _event_data(data))


def _event_data(data: object) -> dict[str, Any]:
    if isinstance(data, str):
        try:
            data = None if data in ("", "{}") else json.loads(data)
        except ValueError:
            return {"value": data}
    if data is None or (isinstance(data, float) and np.isnan(data)):
        return {}
    return data if isinstance(data, dict) else {"value": data}
