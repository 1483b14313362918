"""Markers from every LSL stream of one name."""

import math
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.lsl.clock import MAX_STAMP, to_port_time
from timeflux_emgorient.io.lsl.config import load_pylsl
from timeflux_emgorient.io.lsl.link import Link, check_text, search

_BACKLOG = 10_000
_POLL = 0.11  # Seconds. This search never ends, so it should be cheap.


class MarkerReceiver:
    """Listens to all streams called ``name``, as they come and go.

    Each stream has a thread that waits on it. liblsl discards unread samples when their outlet
    closes, so polling would miss the last word of a controller that then exits.
    """

    def __init__(self, name: str) -> None:
        self._name = check_text("The stream's name", name)
        self._pylsl = load_pylsl()
        self._received: deque[tuple[float, str]] = deque(maxlen=_BACKLOG)
        self._listeners: dict[str, threading.Thread] = {}
        self._stop = threading.Event()
        self._searcher = threading.Thread(target=self._search, name="lsl-markers", daemon=True)
        self._searcher.start()

    def poll(self) -> tuple[list[Event], Array] | None:
        """The new events in time order and their ``(n,)`` port times, or None. Never waits."""
        if (received := self.poll_texts()) is None:
            return None
        return [Event.from_marker(marker) for marker in received[0]], received[1]

    def poll_texts(self) -> tuple[tuple[str, ...], Array] | None:
        """`poll`, with each marker as the text that it came as."""
        if not self._received:
            return None
        rows = [self._received.popleft() for _ in range(len(self._received))]
        rows.sort(key=lambda row: row[0])
        stamps, markers = zip(*rows, strict=True)
        return markers, to_port_time(np.array(stamps))

    def close(self) -> None:
        """Disconnect and stop searching."""
        self._stop.set()
        self._searcher.join()
        for listener in self._listeners.values():
            listener.join()

    def _search(self) -> None:
        while not self._stop.is_set():
            self._listeners = {uid: it for uid, it in self._listeners.items() if it.is_alive()}
            for found in search(self._name, self._stop, _POLL):
                for info in found:
                    if info.uid() not in self._listeners:
                        listener = threading.Thread(target=self._listen, args=(info,), daemon=True)
                        self._listeners[info.uid()] = listener
                        listener.start()

    def _listen(self, info: Any) -> None:
        # A controller that leaves is no fault; if it is still there, the next search finds it.
        with suppress(RuntimeError):
            link = Link(info)
            while not self._stop.is_set():
                sample, stamp = _pull(link.inlet)
                correction = link.correction()
                if sample is not None and (marker := _marker_text(sample)):
                    valid = abs(stamp) < MAX_STAMP
                    stamp = stamp + correction if valid else self._pylsl.local_clock()
                    self._received.append((stamp, marker))


def _pull(inlet: Any) -> tuple[Any, Any]:
    """The next sample and its stamp, the same from a pylsl that gives lists and decodes text."""
    try:
        sample, stamp = inlet.pull_sample(0.1)
    except UnicodeDecodeError as error:
        return [error.object], math.nan
    if isinstance(sample, list) and not isinstance(sample[0], str):
        sample = np.array(sample, inlet.value_type)
    return sample, stamp


def _marker_text(sample: Array) -> str:
    """A sample's channels as text, with spaces between them."""
    return " ".join(map(_value_text, sample)).strip()


def _value_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip("\0")
    return str(value).removesuffix(".0")
