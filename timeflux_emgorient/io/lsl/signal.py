"""A signal from LSL that outlives the faults of its source."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from timeflux_emgorient.errors import check_number
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk, join
from timeflux_emgorient.io.lsl.clock import to_port_time
from timeflux_emgorient.io.lsl.finder import Channels, Finder, Query, Source, parse_channels
from timeflux_emgorient.io.lsl.reader import Reader, Run
from timeflux_emgorient.recording import MAX_RATE, MIN_RATE

_SILENT_SAMPLES = 5  # A slow stream may miss this many before it counts as lost.


class SignalReceiver:
    """Receives a signal, reconnects, and tells what happened.

    The meta of its chunks also holds ``stream``: the name, type, source_id and units.

    Args:
        query: Which stream.
        channels: Labels or numbers from 1; None for all.
        rate: Samples a second, in place of what the stream states or shows.
        timeout: Seconds of silence after which the stream is lost.
        max_lag: After a longer stall or loss the backlog is dropped; None keeps it.
    """

    def __init__(
        self,
        query: Query,
        channels: Channels = None,
        rate: float | None = None,
        timeout: float = 2.0,
        max_lag: float | None = 2.0,
    ) -> None:
        self._rate = None if rate is None else check_number("rate", rate, MIN_RATE, MAX_RATE)
        self._timeout = check_number("timeout", timeout, 0.1)
        self._max_lag = math.inf if max_lag is None else check_number("max_lag", max_lag, 0.1)
        self._events: deque[Event] = deque()
        self._warned: set[str] = set()
        self._seen: set[str] = set()
        self._ready: deque[Chunk | Event] = deque()
        self._reader: Reader | None = None
        self._stream: dict[str, str] = {}
        self._announced = self._broken = False
        self._segment, self._segment_rate = 0, 0.0
        self._last_stamp = -math.inf
        self._polled = self._quiet_since = time.monotonic()
        self._finder = Finder(query, parse_channels(channels), self._timeout, self._warn)

    def poll(self, wanted: int = 0) -> tuple[Chunk | None, list[Event]]:
        """The new samples, if any, and what happened before them.

        Samples that follow a gap come with a later call, so that a chunk has one segment.
        For ``wanted``, see `Reader.read`; without it, this never waits.
        """
        now = time.monotonic()
        pause, self._polled = now - self._polled, now
        if self._reader is not None:
            if pause > self._max_lag:
                self._recover_from_stall(self._reader, pause, now)
            self._read(self._reader, now, wanted)
        if self._finder.offers:
            self._consider(self._finder.offers.popleft(), now)
        events = [self._events.popleft() for _ in range(len(self._events))]
        while self._ready:
            item = self._ready.popleft()
            if isinstance(item, Chunk):
                return self._with_followers(item), events
            events.append(item)
        return None, events

    def close(self) -> None:
        """Disconnect and stop searching."""
        self._finder.close()
        self._reader = None

    def _with_followers(self, chunk: Chunk) -> Chunk | None:
        # Taking only one a call would leave a lasting delay after each gap.
        taken = [chunk]
        while self._ready and isinstance(later := self._ready[0], Chunk) and later.continues(chunk):
            taken.append(later)
            self._ready.popleft()
        return join(taken)

    def _read(self, reader: Reader, now: float, wanted: int) -> None:
        if self._broken and reader.heard is not None and now - reader.heard > self._max_lag:
            # A mended link delivers all that it held up, which would be acted on seconds late.
            reader.refuse_backlog(now - reader.heard, now)
        runs = reader.read(now, wanted)
        if reader.heard == now:
            self._quiet_since = now
            if self._finder.wanted.is_set():
                self._finder.wanted.clear()
        for run in runs:
            self._accept(reader, run)
        if reader.gone:
            self._lose()
            self._reader = None
            self._finder.wanted.set()
        elif now - self._quiet_since > self._silence_limit():
            if reader.heard is not None:
                self._lose()
            elif self._announced:
                self._warn("no_data", f"{self._stream['name']!r} is there, but sends nothing.")
            # The connection stays open in case data resumes, while we look for a better one.
            self._finder.wanted.set()

    def _silence_limit(self) -> float:
        return max(self._timeout, _SILENT_SAMPLES / (self._segment_rate or math.inf))

    def _accept(self, reader: Reader, run: Run) -> None:
        if not self._announced:
            self._announce(reader.source)
        if run.gap and not self._broken:
            self._ready.append(Event("stream_gap", {"seconds": round(run.gap, 3)}))
        if self._segment_rate and (self._broken or run.gap or run.rate != self._segment_rate):
            self._segment += 1
        self._broken, self._segment_rate = False, run.rate
        stamps = run.stamps
        if stamps[0] <= self._last_stamp:
            # The clock correction was revised downwards.
            stamps = np.maximum(stamps, self._last_stamp + 1e-6 * np.arange(1, len(stamps) + 1))
        self._last_stamp = float(stamps[-1])
        meta = {"rate": run.rate, "segment": self._segment, "stream": self._stream}
        self._ready.append(Chunk(run.values, to_port_time(stamps), reader.source.labels, meta))

    def _consider(self, source: Source, now: float) -> None:
        if self._reader is not None and now - self._quiet_since <= self._silence_limit():
            return
        info = source.link.info
        self._finder.wanted.clear()
        self._reader = Reader(source, self._rate, self._last_stamp, self._warn)
        self._quiet_since, self._broken = now, True
        self._stream = {
            "name": info.name(),
            "type": info.type(),
            "source_id": info.source_id(),
            "units": source.units,
        }
        # A silent stream that we merely reconnect to is news only once it sends again.
        if info.uid() not in self._seen:
            self._seen.add(info.uid())
            self._warned &= {"duplicate_name"}
            self._announce(source)

    def _announce(self, source: Source) -> None:
        self._announced = True
        details = {"host": source.link.info.hostname(), "channels": len(source.labels)}
        self._ready.append(Event("stream_found", self._stream | details))
        if not source.labelled:
            self._warn(
                "no_labels",
                f"{self._stream['name']!r} does not give each channel a label of its own. "
                "Calling them ch1, ch2 and so on, in the order sent.",
                self._ready,
            )

    def _lose(self) -> None:
        if self._announced:
            self._ready.append(Event("stream_lost"))
        self._announced, self._broken = False, True

    def _recover_from_stall(self, reader: Reader, pause: float, now: float) -> None:
        reader.skip(pause, now)
        if reader.heard is not None and self._announced:
            self._quiet_since = now
            self._warn(
                "stalled",
                f"Nothing read the stream for {pause:.1f} s, so the old samples were dropped. "
                "Is this computer overloaded?",
            )

    def _warn(self, code: str, message: str, queue: deque[Any] | None = None) -> None:
        if code not in self._warned:
            self._warned.add(code)
            event = Event("stream_warning", {"code": code, "message": message})
            (self._events if queue is None else queue).append(event)
