"""Timeflux's own ``Receive`` and ``Send``, mended. ``emgorient run`` puts these in their place.

Ports carry Unix time and streams carry the LSL clock, as with our other nodes. See docs/lab.md.
"""

import re
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from timeflux_emgorient.errors import unknown_name
from timeflux_emgorient.events import OpenGesture
from timeflux_emgorient.io.lsl.clock import port_now, to_lsl_time, to_port_time
from timeflux_emgorient.io.lsl.config import load_pylsl, restore_old_names
from timeflux_emgorient.io.lsl.link import channel_values
from timeflux_emgorient.nodes.ports import events_on, set_stamped, times_of

restore_old_names()

from timeflux.nodes import lsl  # noqa: E402

_UNIX_TIME = 10**18  # Nanoseconds. No LSL clock has run for these 31 years.
_LINGER = 0.2  # Seconds. liblsl drops what it has not sent when an outlet closes.


class Receive(lsl.Receive):
    """Stock ``Receive``, with its arguments. It obeys its flags and waits without blocking.

    Attributes:
        o (Port): The samples. Channels without distinct labels are ``ch1``, ``ch2`` and so on,
            and a lone unlabelled channel of text is ``label``, which makes it events.
    """

    _resolver: Any = None
    _inlet: Any

    def update(self) -> None:
        self._offset = 0
        try:
            if self._inlet is not None or self._connect():
                super().update()
        except RuntimeError as error:
            self.logger.warning("Cannot read the stream %r: %s Trying again.", self._value, error)
            self._inlet = self._resolver = None
        if self.o.ready():
            times = times_of(self.o)
            # A Send under plain Timeflux stamps in Unix time already.
            times = np.where(times < _UNIX_TIME, to_port_time(times / 1e9), times)
            self.o.data.index = pd.to_datetime(times)

    def _connect(self) -> bool:
        pylsl = load_pylsl()
        if self._resolver is None:
            self._resolver = pylsl.ContinuousResolver(self._prop, str(self._value))
        if not (found := self._resolver.results()):
            return False
        self._resolver = None
        self._inlet = pylsl.StreamInlet(found[0], processing_flags=self._flags)
        info = self._inlet.info(self._timeout)
        self._meta = {
            "name": info.name(),
            "type": info.type(),
            "rate": info.nominal_srate(),
            "info": re.sub(r"[\n\t]", "", info.as_xml()),
        }
        given = isinstance(self._channels, list)
        self._labels = self._channels if given else _channel_names(info)
        return True


def _channel_names(info: Any) -> list[str]:
    labels = channel_values(info, "label")
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    if len(labels) == 1 and info.channel_format() == load_pylsl().cf_string:
        return ["label"]
    return [f"ch{number + 1}" for number in range(len(labels))]


class Send(lsl.Send):
    """Stock ``Send``, with its arguments. It stamps on the LSL clock, and can open early.

    What is sent before a listener has connected is lost, so the stream opens as soon as its
    channels are known: from ``channels``, or from ``labels`` in the input's meta.

    Attributes:
        i (Port): The samples. If a gesture is in progress when the graph stops, its end is sent.

    Args:
        channels: The names of the input's columns, such as ``[label, data]`` for events.
    """

    _outlet: Any

    def __init__(
        self,
        name: str,
        type: str = "Signal",
        format: str = "double64",
        rate: float = 0.0,
        source: str | None = None,
        config_path: str | None = None,
        channels: Sequence[str] | None = None,
    ) -> None:
        if format not in self._dtypes:
            raise unknown_name("format", format, self._dtypes)
        super().__init__(name, type, format, rate, source, config_path)
        self._channels, self._gesture, self._warned = channels, OpenGesture(), False

    def update(self) -> None:
        port, meta = self.i, self.i.meta or {}
        if not isinstance(port.data, pd.DataFrame):
            if self._outlet is None and (names := self._channels or meta.get("labels")):
                self._send(pd.DataFrame(columns=names, dtype=self._column_type()))
            return
        if meta.get("paired") and self._format == "string":
            for row in events_on(port):
                self._gesture.follow(*row)
        self._send(port.data)

    def terminate(self) -> None:
        if rows := self._gesture.end(port_now(), "shutdown"):
            set_stamped(self.i, rows)
            self._send(self.i.data)
        if self._outlet is not None and self._outlet.have_consumers():
            time.sleep(_LINGER)
        self._outlet = None

    def _column_type(self) -> type:
        return object if self._format == "string" else float

    def _send(self, data: pd.DataFrame) -> None:
        if self._outlet is None and not data.select_dtypes(self._dtypes[self._format]).shape[1]:
            if len(data) and not self._warned:
                self._warned = True
                self.logger.warning(
                    "%r sends nothing, as no column has the format %s. Events need "
                    "'format: string', and numbers 'format: double64'.",
                    self._name,
                    self._format,
                )
            return
        self.i.data = data
        if isinstance(data.index, pd.DatetimeIndex):
            stamps = to_lsl_time(times_of(self.i))
            self.i.data = data.set_axis(pd.to_datetime(np.rint(stamps * 1e9).astype(np.int64)))
        super().update()
