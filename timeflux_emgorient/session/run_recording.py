"""A whole run as it goes: to an XDF file of ours, and its log to any other recorder over LSL."""

import logging
import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import OpenGesture, Stamped
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import lsl_now, port_now, to_lsl_time
from timeflux_emgorient.io.lsl.link import LOG_TYPE, check_text
from timeflux_emgorient.io.lsl.markers import MarkerReceiver
from timeflux_emgorient.io.lsl.outlets import MarkerSender
from timeflux_emgorient.io.recording_writer import check_new, dated_path
from timeflux_emgorient.io.xdf_writer import StreamHeader, XdfWriter
from timeflux_emgorient.session.run_log import Entry, LogEncoder

LOG = logging.getLogger(__name__)

BATCH_SECONDS = 0.25
"""Between two writes, and so about what a kill loses."""
STATE_SECONDS = 5.0
"""Between two accounts of the state, for a recorder that joins another."""
HISTORY_SECONDS, HISTORY_BYTES = 300.0, 16 << 20
"""So much of a recogniser's beginning is kept for a recorder that has yet to connect."""
ENTRY_BYTES = 1000
MESSAGE_ENTRIES = 200
MOST_WAITING = 240
"""Batches, which make a minute. A disk that is further behind counts as failed."""


class _Background:
    """Does work in order, away from the stream, until any of it fails.

    Attributes:
        failure: Why it has stopped; empty while it works.
    """

    def __init__(self) -> None:
        self.failure = ""
        self._work: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="run-recording", daemon=True)

    def add(self, work: Callable[[], None]) -> None:
        if self._work.qsize() > MOST_WAITING:
            self.failure = self.failure or "writing is a minute behind"
        if not self.failure:
            self._work.put(work)
            if self._thread.ident is None:
                self._thread.start()

    def finish(self) -> None:
        if self._thread.ident is not None:
            self._work.put(None)
            self._thread.join()

    def _run(self) -> None:
        try:
            while (work := self._work.get()) is not None:
                work()
        except Exception as error:  # Control goes on, whatever is wrong with recording.
            self.failure = getattr(error, "strerror", None) or str(error) or repr(error)


class LogPublisher:
    """Publishes the log on LSL while anything listens.

    The first to connect gets all of it if that is still kept, and else the state to go on from.
    """

    def __init__(self, name: str) -> None:
        self._sender, self._encoder = MarkerSender(name, LOG_TYPE), LogEncoder()
        self._background = _Background()
        self._run, self._count = port_now(), 0
        self._history: list[Entry] | None = None
        self._seconds, self._bytes = 0.0, 0
        self._heard, self._state_due = False, 0.0

    def push(self, entries: list[Entry], state: Callable[[], Entry] | None) -> None:
        """Take the next entries. ``state`` gives the recogniser's after them, if there is one."""
        heard, self._heard = self._heard, self._sender.has_consumers
        self._keep(entries)
        self._count += len(entries)
        if state is None:  # The next recording may be of another wearer.
            self._history = None
        if not self._heard:
            return
        if not heard:
            self._background.add(self._encoder.restart)
            entries, self._state_due = list(self._history or ()), 0.0
        first = self._count - len(entries)
        if state is not None and (now := lsl_now()) >= self._state_due:
            entries, self._state_due = [*entries, state()], now + STATE_SECONDS
        if entries:
            self._background.add(partial(self._send, entries, first))

    def close(self) -> None:
        """Send the rest, and withdraw the stream."""
        self._background.finish()
        self._sender.close()
        if self._background.failure:
            LOG.warning("The run's log was cut short: %s.", self._background.failure)

    def _keep(self, entries: list[Entry]) -> None:
        for entry in entries:
            if entry["do"] == "begin":
                self._history, self._seconds, self._bytes = [], 0.0, 0
            if self._history is None:
                continue
            self._history.append(entry)
            self._bytes += ENTRY_BYTES
            if (samples := entry.get("samples")) is not None:
                self._seconds += len(samples) / entry["rate"]
                self._bytes += samples.nbytes
            if self._seconds > HISTORY_SECONDS or self._bytes > HISTORY_BYTES:
                self._history = None

    def _send(self, entries: list[Entry], first: int) -> None:
        for at in range(0, len(entries), MESSAGE_ENTRIES):
            part, now = entries[at : at + MESSAGE_ENTRIES], port_now()
            self._sender.push([self._encoder.encode(part, self._run, first + at, now)], [now])


class RunFile:
    """Gathers a run's streams, and writes them to one XDF file without holding up the stream.

    Args:
        path: A file that does not exist yet, or a folder to make a dated one in.
        prefix: Starts the names of the recogniser's streams.
        markers: Other LSL streams to record, by name: a list, or one text with commas.

    Attributes:
        path: The file.
    """

    def __init__(self, path: str, prefix: str, markers: Sequence[str] | str | None = None) -> None:
        self.path, self._prefix = _new_path(path), prefix
        listed = markers if isinstance(markers, list | tuple) else str(markers or "").split(",")
        names = [check_text("A marker stream", it).strip() for it in listed if str(it).strip()]
        own = {f"{prefix}-{kind}" for kind in ("Events", "Markers", "Axes", "Log")}
        try:
            self._writer = XdfWriter(self.path)
            self._writer.flush(lsl_now())
        except OSError as error:
            raise EmgOrientError(f"Cannot write {self.path}: {error.strerror}.") from error
        self._receivers = {name: MarkerReceiver(name) for name in sorted({*names} - own)}
        self._silent = set(self._receivers)
        self._encoder, self._background = LogEncoder(), _Background()
        self._log = StreamHeader(f"{prefix}-Log", LOG_TYPE)
        self._run, self._count = port_now(), 0
        self._rows: list[tuple[StreamHeader, Array | Sequence[str], Array]] = []
        self._gesture, self._failed = OpenGesture(), False

    def add_signal(self, chunk: Chunk) -> None:
        """Take the EMG, under the name of the stream that it came from."""
        source = chunk.meta.get("stream") or {}
        name, unit = source.get("name") or "EMG", source.get("units") or ""
        kind = "float32" if np.can_cast(chunk.values.dtype, np.float32) else "double64"
        described = chunk.labels, chunk.meta.get("rate") or 0.0, kind, unit
        header = StreamHeader(name, "EMG", *described, source.get("source_id") or "")
        self._rows.append((header, chunk.values, chunk.times))

    def add_axes(self, chunk: Chunk) -> None:
        """Take rows of the axes."""
        described = chunk.labels, chunk.meta.get("rate") or 0.0, "float32"
        self._rows.append((StreamHeader(f"{self._prefix}-Axes", "Axes", *described), *chunk[:2]))

    def add_events(self, events: Sequence[Stamped]) -> None:
        """Take gesture events."""
        for row in events:
            self._gesture.follow(*row)
        self.add_markers(events, "Events")

    def add_markers(self, markers: Sequence[Stamped], kind: str = "Markers") -> None:
        """Take the recogniser's own markers."""
        if markers:
            texts, times = [it.to_marker() for _, it in markers], [at for at, _ in markers]
            header = StreamHeader(f"{self._prefix}-{kind}", "Markers")
            self._rows.append((header, texts, np.array(times)))

    def write(self, entries: list[Entry]) -> None:
        """Start writing these entries of the log, and all that was taken. Tells a failure once."""
        for name, receiver in self._receivers.items():
            if received := receiver.poll_texts():
                self._rows.append((StreamHeader(name, "Markers"), *received))
                self._silent.discard(name)
        rows, self._rows = self._rows, []
        # Also with nothing new, so that the last samples before a pause reach the disk.
        self._background.add(partial(self._write, rows, entries, self._count))
        self._count += len(entries)
        self._tell_failure()

    def close(self, entries: list[Entry]) -> None:
        """End any gesture, as the outlet does, and write the rest."""
        self.add_events(self._gesture.end(port_now(), "shutdown"))
        self.write(entries)
        self._background.add(lambda: self._writer.close(lsl_now()))
        self._background.finish()
        for receiver in self._receivers.values():
            receiver.close()
        self._tell_failure()
        with suppress(OSError):  # After a failure, which has been told.
            self._writer.close(lsl_now())
        for name in sorted(self._silent):
            LOG.warning("No marker came from %r, so %s lacks it.", name, self.path.name)

    def _tell_failure(self) -> None:
        if not self._failed and (reason := self._background.failure):
            self._failed = True
            LOG.warning("Cannot write %s: %s. The run goes on unrecorded.", self.path, reason)

    def _write(
        self,
        rows: list[tuple[StreamHeader, Array | Sequence[str], Array]],
        entries: list[Entry],
        first: int,
    ) -> None:
        for header, values, times in rows:
            self._writer.append(header, values, to_lsl_time(times))
        now = port_now()
        if entries:
            message = self._encoder.encode(entries, self._run, first, now)
            self._writer.append(self._log, [message], to_lsl_time(np.array([now])))
        self._writer.flush(to_lsl_time(now))


def _new_path(path: str) -> Path:
    given = Path(str(path)).expanduser()
    if given.is_dir():
        return dated_path(given.resolve(), "run", ".xdf")
    if given.suffix.lower() != ".xdf":
        raise EmgOrientError(
            f"Cannot record the run in {path}. Name a new file that ends in .xdf, or a folder "
            "that exists."
        )
    return check_new(given)
