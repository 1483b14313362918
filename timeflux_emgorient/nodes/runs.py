"""Recording a whole run, so that it can be reproduced. See docs/runs.md."""

import time
from collections.abc import Callable, Sequence

from timeflux.core.io import Port
from timeflux.core.node import Node

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.link import check_text
from timeflux_emgorient.nodes.ports import events_of, events_on, names_of, times_of, values_of
from timeflux_emgorient.nodes.terminal import say
from timeflux_emgorient.session.run_log import Entry
from timeflux_emgorient.session.run_recording import BATCH_SECONDS, LogPublisher, RunFile


class RunRecorder(Node):
    """Publishes a recogniser's log for other recorders, and can write the run to an XDF file.

    Attributes:
        i (Port): The port ``log`` of a `Recognizer`. It must have no other edge.
        i_signal (Port): For the file: the recogniser's input.
        i_events (Port): For the file: its gesture events.
        i_axes (Port): For the file: its axes.
        i_markers* (Port): For the file: its markers, and the inlet's events.

    Args:
        prefix: Starts the names of the streams.
        path: Record the whole run in this new ``.xdf`` file, or under a dated name in this folder.
        markers: Other programs' marker streams to record with the run, by name, with commas.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(
        self,
        prefix: str = "EmgOrient",
        path: str | None = None,
        markers: Sequence[str] | str | None = None,
    ) -> None:
        if markers and not path:
            raise EmgOrientError("Marker streams are named, but no file. Add RECORD=run.xdf.")
        prefix = check_text("prefix", prefix)
        self._publisher = LogPublisher(f"{prefix}-Log")
        self._file = RunFile(path, prefix, markers) if path else None
        self._entries: list[Entry] = []
        self._state: Callable[[], Entry] | None = None
        self._due = 0.0
        if self._file is not None:
            say(f"Recording the run in {self._file.path}")

    def update(self) -> None:
        if (file := self._file) is not None:
            self._gather(file)
        if meta := self.i.meta:
            self._entries += meta["entries"]
            self._state = meta["state"]
        if (now := time.monotonic()) >= self._due:
            entries, self._entries, self._due = self._entries, [], now + BATCH_SECONDS
            self._publisher.push(entries, self._state)
            if file is not None:
                file.write(entries)

    def terminate(self) -> None:
        self._publisher.push(self._entries, self._state)
        if self._file is not None:
            self._file.close(self._entries)
        self._publisher.close()

    def _gather(self, file: RunFile) -> None:
        if signal := _named_chunk(self.i_signal):
            file.add_signal(signal)
        if axes := _named_chunk(self.i_axes):
            file.add_axes(axes)
        file.add_events(list(events_on(self.i_events)))
        file.add_markers(sorted(events_of(self, "i_markers"), key=lambda row: row[0]))


def _named_chunk(port: Port) -> Chunk | None:
    if not port.ready():
        return None
    values = values_of(port, None)  # So that a stream of float32 stays one.
    return Chunk(values, times_of(port), tuple(map(str, names_of(port))), port.meta or {})
