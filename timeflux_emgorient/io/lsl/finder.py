"""Choosing the signal stream, and its channels, in the background."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from timeflux_emgorient.errors import EmgOrientError, check_count, unknown_name
from timeflux_emgorient.io.lsl.config import load_pylsl
from timeflux_emgorient.io.lsl.link import DERIVED, Link, check_text, search
from timeflux_emgorient.io.text import expand_range

Channels = Sequence[str | int] | str | int | None


def parse_channels(channels: Channels) -> list[str] | None:
    """Labels, numbers from 1 or ranges, given as a list or with commas; None for all channels."""
    if channels is None or channels == "":
        return None
    items = channels.split(",") if isinstance(channels, str) else channels
    names = [
        item.strip() if isinstance(item, str) else str(check_count("A channel number", item))
        for item in (items if isinstance(items, Sequence) else [items])
    ]
    if not names or not all(names) or len(set(names)) < len(names):
        raise EmgOrientError(
            f"channels must name each channel once, by label or number from 1, not {channels!r}."
        )
    return names


def pick_columns(wanted: Sequence[str], labels: Sequence[str]) -> list[int]:
    """The column of each wanted channel. A label wins over a number or a range like it."""
    columns = {str(column + 1): column for column in range(len(labels))}
    columns |= {label: column for column, label in enumerate(labels)}
    picked: list[int] = []
    for item in wanted:
        for name in [item] if item in columns else expand_range(item):
            if name not in columns:
                raise unknown_name("channel", name, labels)
            if columns[name] in picked:
                raise EmgOrientError(f"The channel {name} is chosen twice. Name each one once.")
            picked.append(columns[name])
    return picked


class Query:
    """Which stream is meant. With nothing given, any EMG that we did not compute ourselves."""

    def __init__(self, name: object = None, type: object = None, source_id: object = None) -> None:
        self.name, self.type, self.source_id = (
            None if value in (None, "") else check_text(f"The stream's {what}", value)
            for what, value in (("name", name), ("type", type), ("source_id", source_id))
        )
        if not (self.name or self.type or self.source_id):
            self.type = "EMG"

    def matches(self, info: Any) -> bool:
        """Whether a pylsl stream description fits."""
        derived = info.source_id().endswith(DERIVED)
        return (
            self.name in (None, info.name())
            and self.source_id in (None, info.source_id())
            and (self.type is None or self.type.casefold() == info.type().casefold())
            and (bool(self.name or self.source_id) or not derived)
        )

    def __str__(self) -> str:
        parts = {"named": self.name, "of type": self.type, "with source id": self.source_id}
        return " ".join(f"{words} {value!r}" for words, value in parts.items() if value)


@dataclass
class Source:
    """A connected signal stream, with the columns to read, their names and their units."""

    link: Link
    columns: list[int]
    labels: tuple[str, ...]
    units: str
    labelled: bool


class Finder:
    """A thread that connects to the stream whenever `wanted` is set.

    Args:
        query: Which stream.
        channels: From `parse_channels`.
        patience: Seconds before an absent stream is reported.
        warn: Takes a code and a message; called from the thread.

    Attributes:
        wanted: Set it to get a source. It is cleared when one is offered.
        offers: Connected sources, for the taking.
    """

    def __init__(
        self,
        query: Query,
        channels: list[str] | None,
        patience: float,
        warn: Callable[[str, str], None],
    ) -> None:
        self._pylsl = load_pylsl()
        self._query, self._channels, self._patience, self._warn = query, channels, patience, warn
        self.wanted = threading.Event()
        self.offers: deque[Source] = deque()
        self._stop = threading.Event()
        self._tried: dict[str, float] = {}
        self._name: str | None = None
        self._source_id: str | None = None
        self.wanted.set()
        self._thread = threading.Thread(target=self._run, name="lsl-finder", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """End the thread."""
        self._stop.set()
        self.wanted.set()
        self._thread.join()
        self.offers.clear()

    def _run(self) -> None:
        deadline = time.monotonic() + self._patience
        while self.wanted.wait() and not self._stop.is_set():
            try:
                seen = deque(search(self._query.name, self._stop), maxlen=1)
                if self._stop.is_set() or not self.wanted.is_set():
                    continue
                found = [info for info in seen[0] if self._query.matches(info)]
                if found:
                    self._offer(self._choose(found))
                elif self._name is None and time.monotonic() > deadline:
                    self._warn(
                        "absent",
                        f"Waiting for an LSL stream {self._query}. Check that its program is "
                        "running and that no firewall is in the way.",
                    )
            except RuntimeError as error:
                self._warn(
                    "unreachable",
                    f"Cannot connect to the LSL stream {self._query} ({error}) Trying again. "
                    "If this lasts, check the firewall on both computers.",
                )
                self._stop.wait(0.2)

    def _choose(self, found: list[Any]) -> Any | None:
        signals = [info for info in found if info.channel_format() != self._pylsl.cf_string]
        if not signals:
            self._warn(
                "not_numeric",
                f"The stream {found[0].name()!r} carries text. Name a stream of numbers.",
            )
            return None
        signals = [info for info in signals if info.name() == self._name] or signals
        names = sorted({info.name() for info in signals})
        if len(names) > 1:
            self._warn(
                "ambiguous",
                f"There are several streams {self._query}: {', '.join(map(repr, names))}. "
                "Give the name of the one to use.",
            )
            return None
        chosen = min(signals, key=self._rank)
        if len(signals) > 1:
            self._warn(
                "duplicate_name",
                f"{len(signals)} streams are called {names[0]!r}. Using the one with source id "
                f"{chosen.source_id()!r} on {chosen.hostname()}; give source_id to choose.",
            )
        return chosen

    def _rank(self, info: Any) -> tuple[float, bool, float]:
        """Untried streams first, then the device we had before, then the newest."""
        same_device = info.source_id() == self._source_id
        return self._tried.get(info.uid(), -1.0), not same_device, -info.created_at()

    def _offer(self, info: Any | None) -> None:
        if info is None:
            return
        self._tried[info.uid()] = time.monotonic()
        link = Link(info)
        labels = link.channel_field("label")
        labelled = all(labels) and len(set(labels)) == len(labels)
        if not labelled:
            labels = [f"ch{column + 1}" for column in range(len(labels))]
        try:
            columns = pick_columns(self._channels or labels, labels)
        except EmgOrientError as error:
            self._warn("bad_channels", f"Cannot use the stream {info.name()!r}. {error}")
            return
        units = link.channel_field("unit")
        unit = units[columns[0]] if len({units[column] for column in columns}) == 1 else ""
        self._name, self._source_id = info.name(), info.source_id()
        self.wanted.clear()
        self.offers.append(Source(link, columns, tuple(labels[c] for c in columns), unit, labelled))
