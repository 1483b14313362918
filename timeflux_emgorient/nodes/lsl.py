"""Signals and markers to and from Lab Streaming Layer. See docs/lsl-faults.md."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from timeflux.core.node import Node

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.windows import Windower
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number
from timeflux_emgorient.events import INSTANT, OpenGesture, Stamped
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import port_now
from timeflux_emgorient.io.lsl.finder import Channels, Query
from timeflux_emgorient.io.lsl.link import check_text
from timeflux_emgorient.io.lsl.markers import MarkerReceiver
from timeflux_emgorient.io.lsl.outlets import MarkerSender, SignalSender
from timeflux_emgorient.io.lsl.signal import SignalReceiver
from timeflux_emgorient.nodes.deliveries import log_events
from timeflux_emgorient.nodes.models import ModelSource, shared_model, windows_of
from timeflux_emgorient.nodes.ports import (
    Gathering,
    events_of,
    events_on,
    names_of,
    set_events,
    set_signal,
    times_of,
    values_of,
)

_INLET_WORDS = {
    "stream_found": "Receiving %(name)r, %(channels)d channels, from %(host)s.",
    "stream_lost": "The stream is lost. Waiting for it to return.",
}


class SignalInlet(Node):
    """Receives a signal. Waits for it, mends its stamps and reconnects, without blocking.

    With no name, type or source id it takes the one EMG stream that is not a derived output.

    Attributes:
        o (Port): The signal as floats. Meta: ``rate``, ``segment`` and ``stream`` (its
            ``name``, ``type``, ``source_id`` and ``units``).
        o_events (Port): ``stream_found``, ``stream_lost``, ``stream_gap``, ``stream_warning``.

    Args:
        name: The stream's name.
        type: The stream's type, in any case.
        source_id: The stream's source id.
        channels: The channels to keep, in order, by label, number from 1 or range (``3-10``).
        rate: Samples a second, in place of what the stream states or shows.
        timeout: Seconds of silence after which the stream is lost.
        max_lag: If the graph stalls for more seconds than this, the samples that piled up are
            dropped. None keeps them, which suits recording.
        model: Gather samples until they complete one of this model's windows, and pass them on
            the moment they do. A tick then waits up to 70 ms for them, in place of its sleep.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(
        self,
        name: str | None = None,
        type: str | None = None,
        source_id: str | None = None,
        channels: Channels = None,
        rate: float | None = None,
        timeout: float = 2.0,
        max_lag: float | None = 2.0,
        model: ModelSource | None = None,
    ) -> None:
        query = Query(name, type, source_id)
        self._receiver = SignalReceiver(query, channels, rate, timeout, max_lag)
        self._model = shared_model(model) if model else None
        self._gathering = Gathering(windows_of(self._model) if self._model else {})
        self._windower: Windower | None = None
        self._segment, self._seen, self._wanted = None, 0, 0

    def update(self) -> None:
        chunk, events = self._receiver.poll(self._wanted)
        if chunk is not None:
            self._count(chunk)
            set_signal(self.o, *chunk)
        set_events(self.o_events, events)
        log_events(self.logger, events, **_INLET_WORDS)

    def terminate(self) -> None:
        self._receiver.close()

    def _count(self, chunk: Chunk) -> None:
        """Keep step with a `Features` node, which starts afresh in each segment."""
        if self._model is None or not self._gathering:
            self._wanted = 0
            return
        chunk.meta["gathering"] = self._gathering
        if chunk.meta["segment"] != self._segment:
            self._segment, self._seen, self._windower = chunk.meta["segment"], 0, None
            with suppress(EmgOrientError):  # A band that does not fit is for that node to name.
                band = self._model.band_for(len(chunk.labels), chunk.meta["rate"])
                self._windower = band.recipe.windower(band.channels, band.rate)
        self._seen += len(chunk.values)
        self._wanted = self._windower.due(self._seen) if self._windower else 0


class MarkerInlet(Node):
    """Receives markers from every stream of one name, and stays quiet while there is none.

    Attributes:
        o (Port): An event for each marker, with the marker's time. Numbers become their text.

    Args:
        name: The name of the streams.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(self, name: str) -> None:
        self._receiver = MarkerReceiver(name)

    def update(self) -> None:
        if received := self._receiver.poll():
            set_events(self.o, *received)

    def terminate(self) -> None:
        self._receiver.close()


class SignalOutlet(Node):
    """Publishes a signal as float32, with its own stamps and a full description.

    The stream opens at start-up if labels and rate are given, and otherwise with the first
    input. It opens anew when the channels or the rate change.

    Attributes:
        i (Port): The signal. Meta with ``rate`` and ``labels`` opens the stream without data,
            and an empty list of labels withdraws it. If the meta gives an ``idle`` value, that is
            the last one sent when the stream or the graph ends.

    Args:
        name: The stream's name.
        type: The type of the stream and of its channels.
        labels: Channel names. By default, or if their number is wrong, the input's columns.
        rate: Samples a second. By default the input's, or else irregular.
        unit: Such as ``microvolts`` or ``counts``. By default ``arbitrary``, but a derived
            stream keeps the unit of the stream that it came from.
        source_id: By default one that depends only on the name and this computer.
        derived: Whether the signal is computed from another stream. No `SignalInlet` then takes
            it without being given its name. By default, whether the name ends in ``-Corrected``.
        angles: Each channel's place round the ring in degrees.
        description: More for the header, such as ``acquisition: {manufacturer: X, model: Y}``.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(
        self,
        name: str,
        type: str = "EMG",
        labels: Sequence[str] | None = None,
        rate: float | None = None,
        unit: str | None = None,
        source_id: str | None = None,
        derived: bool | None = None,
        angles: Sequence[float] | None = None,
        description: Mapping[str, Any] | None = None,
    ) -> None:
        if labels is not None and (np.ndim(labels) != 1 or not len(labels)):
            raise EmgOrientError(f"labels must be a list of channel names, not {labels!r}.")
        self._labels = () if labels is None else tuple(check_text("A label", it) for it in labels)
        self._rate = None if rate is None else check_number("rate", rate)
        self._unit = None if unit is None else check_text("unit", unit)
        corrected = str(name).endswith("-Corrected")
        self._derived = corrected if derived is None else check_flag("derived", derived)
        self._sender = SignalSender(name, type, source_id, self._derived, angles, description)
        self._input_rate, self._input_unit = 0.0, "arbitrary"
        self._warned = False
        self._closing: tuple[Array, Array] | None = None
        if self._labels and angles is not None and len(angles) != len(self._labels):
            raise EmgOrientError("Give as many angles as labels.")
        if self._labels and self._rate is not None:
            self._declare(self._labels, {})

    def update(self) -> None:
        port = self.i
        if port.ready():
            try:
                values = values_of(port, np.float32)
            except EmgOrientError:
                self._warn_of_text()
                return
            self._declare(names_of(port), port.meta or {})
            times, idle = times_of(port), (port.meta or {}).get("idle")
            self._sender.push(values, times)
            busy = idle is not None and (values[-1] != idle).any()
            self._closing = (
                (np.full_like(values[-1:], idle), times[-1:] + INSTANT) if busy else None
            )
        elif port.meta and "labels" in port.meta:
            self._declare(port.meta["labels"], port.meta)

    def terminate(self) -> None:
        self._return_to_idle()
        self._sender.close()

    def _return_to_idle(self) -> None:
        if self._closing is not None:
            self._sender.push(*self._closing)
            self._closing = None

    def _declare(self, columns: Sequence[object], meta: dict[str, Any]) -> None:
        if not len(columns):
            self._return_to_idle()
            self._sender.withdraw()
            return
        # Some nodes send their meta only once.
        self._input_rate = meta.get("rate") or self._input_rate
        if self._derived and isinstance(meta.get("stream"), dict):
            self._input_unit = meta["stream"].get("units") or "arbitrary"
        labels = self._labels if len(self._labels) == len(columns) else tuple(map(str, columns))
        rate = self._input_rate if self._rate is None else self._rate
        if self._closing is not None and labels != self._sender.labels:
            self._return_to_idle()
        self._sender.declare(labels, float(rate), self._unit or self._input_unit)

    def _warn_of_text(self) -> None:
        if not self._warned:
            self._warned = True
            self.logger.warning("Skipping input that is not numbers. Send events to MarkerOutlet.")


class MarkerOutlet(Node):
    """Publishes events as markers, each with its own time. The stream opens at start-up.

    Attributes:
        i* (Port): Events. Further sources go to ``i_anything``; all are merged in time order.
            If a `Controller` has started a gesture, its end is sent when the graph stops.

    Args:
        name: The stream's name.
        type: The stream's type.
        source_id: By default one that depends only on the name and this computer.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(self, name: str, type: str = "Markers", source_id: str | None = None) -> None:
        self._sender = MarkerSender(name, type, source_id)
        self._open: dict[str, OpenGesture] = {}

    def update(self) -> None:
        if rows := sorted(events_of(self, "i"), key=lambda row: row[0]):
            self._send(rows)
            for name, port in self.ports.items():
                if port.meta and port.meta.get("paired"):
                    for row in events_on(port):
                        self._open.setdefault(name, OpenGesture()).follow(*row)

    def terminate(self) -> None:
        # No tick follows a stop, so nothing upstream can still get an end through.
        for gesture in self._open.values():
            if rows := gesture.end(port_now(), "shutdown"):
                self._send(rows)
        self._sender.close()

    def _send(self, rows: Sequence[Stamped]) -> None:
        self._sender.push([event.to_marker() for _, event in rows], [at for at, _ in rows])
