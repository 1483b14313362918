"""Finding LSL streams and connecting to them. These calls wait: keep them off the tick."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.lsl.config import load_pylsl
from timeflux_emgorient.io.text import is_plain

DERIVED = ":derived"
"""Ends the source id of a stream that we computed from another."""
LOG_TYPE = "EmgOrientLog"
"""The type of the stream from which a run is reproduced."""

_SEARCH = 0.65  # Seconds. liblsl asks its known peers only half a second into a search.
_POLL = 0.025
_CONNECT = 2.0
_SAME_CLOCK = 0.002  # A smaller offset to our own host name is measurement noise.


def check_text(what: str, value: object) -> str:
    """A name for LSL as text. YAML turns a name such as 2024 into a number."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise EmgOrientError(f"{what} must be text, not {value!r}. Put it in quotes.")
    text = str(value)
    if not text.strip() or not all(map(is_plain, text)):
        raise EmgOrientError(f"{what} must be one line of text, not {value!r}.")
    return text


def search(name: str | None, stop: threading.Event, poll: float = _POLL) -> Iterator[list[Any]]:
    """Look for the streams called ``name``, or all, yielding those seen so far until done.

    Each search has its own resolver, because a lasting one lists dead streams for 5 s.
    """
    pylsl = load_pylsl()
    # A query cannot hold every character, so awkward names are only compared here.
    plain = name is not None and name.isascii() and not set(name) & set("'\"")
    resolver = pylsl.ContinuousResolver(pred=f"name='{name}'" if plain else None)
    deadline = time.monotonic() + _SEARCH
    while not stop.wait(poll):
        done = time.monotonic() >= deadline
        yield [info for info in resolver.results() if name in (None, info.name())]
        if done:
            return


class Link:
    """An open connection to one stream. It never reconnects by itself, so a loss is seen.

    Args:
        found: A stream from `search`.

    Attributes:
        inlet: The pylsl inlet.
        info: The stream's full description.

    Raises:
        RuntimeError: The stream is gone or does not answer.
    """

    def __init__(self, found: Any) -> None:
        self.inlet = load_pylsl().StreamInlet(found, recover=False)
        self.inlet.as_numpy = True  # An older pylsl refuses this as an argument, and gives lists.
        # Without this, the first pull hangs if the outlet has vanished meanwhile.
        self.info = self.inlet.info(_CONNECT)
        self.inlet.open_stream(_CONNECT)
        self._local = self.info.hostname() == socket.gethostname()
        self._correction = 0.0
        if not self._local:
            self._correction = self.inlet.time_correction(2 * _CONNECT)

    def correction(self) -> float:
        """Seconds to add to the stream's stamps to put them on our LSL clock. Never waits."""
        with suppress(RuntimeError):
            measured = self.inlet.time_correction(0.0)
            same_clock = self._local and abs(measured) < _SAME_CLOCK
            self._correction = 0.0 if same_clock else measured
        return self._correction

    def channel_field(self, field: str) -> list[str]:
        """Each channel's ``label``, ``unit`` or the like; empty where the source gives none."""
        return channel_values(self.info, field)


def channel_values(info: Any, field: str) -> list[str]:
    """One field of each channel in a stream's full description, or empty text."""
    values = []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        values.append(channel.child_value(field).strip())
        channel = channel.next_sibling("channel")
    return values
