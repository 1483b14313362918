"""Publishing signals and markers on LSL."""

import hashlib
import logging
import socket
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.io.lsl.clock import to_lsl_time
from timeflux_emgorient.io.lsl.config import load_pylsl
from timeflux_emgorient.io.lsl.link import DERIVED, check_text

LOG = logging.getLogger(__name__)
_LINGER = 0.2  # Seconds. liblsl drops what it has not sent when an outlet closes.


class _Sender:
    def __init__(self, name: str, type: str, source_id: str | None) -> None:
        self._pylsl = load_pylsl()
        self._name = check_text("The stream's name", name)
        self._type = check_text("The stream's type", type)
        self._own_id = source_id in (None, "")
        if self._own_id:
            # The same at each start, so that recorders reconnect; hashed, because liblsl's
            # reconnection query breaks on quotes.
            source_id = f"emgorient-{_digest(socket.gethostname(), self._name)}"
        self._source_id = check_text("The stream's source_id", source_id)
        self._outlet: Any = None
        self._pushed = -_LINGER

    @property
    def has_consumers(self) -> bool:
        """Whether any program is connected."""
        return self._outlet is not None and bool(self._outlet.have_consumers())

    def close(self) -> None:
        """Withdraw the stream, once the last samples have had time to leave."""
        if self.has_consumers:
            time.sleep(max(0.0, self._pushed + _LINGER - time.monotonic()))
        self._outlet = None

    def _describe(self, channels: int, rate: float, kind: str) -> Any:
        return self._pylsl.StreamInfo(self._name, self._type, channels, rate, kind, self._source_id)

    def _publish(self, info: Any) -> None:
        self.close()
        try:
            self._outlet = self._pylsl.StreamOutlet(info)
        except RuntimeError as error:
            raise EmgOrientError(
                f"Cannot open the LSL stream {self._name!r}. Check that the network is up and "
                "that this program may open ports."
            ) from error


class MarkerSender(_Sender):
    """A stream of one string a sample, open from the start."""

    def __init__(self, name: str, type: str = "Markers", source_id: str | None = None) -> None:
        super().__init__(name, type, source_id)
        info = self._describe(1, 0.0, "string")
        _append(info.desc(), {"channels": {"channel": {"label": self._type, "type": self._type}}})
        self._publish(info)

    def push(self, markers: Sequence[str], times: Sequence[int]) -> None:
        """Send markers, each with its time in nanoseconds since 1970."""
        for marker, at in zip(markers, times, strict=True):
            self._outlet.push_sample([marker.encode(errors="replace").decode()], to_lsl_time(at))
        self._pushed = time.monotonic()


class SignalSender(_Sender):
    """A float32 stream, described by the XDF conventions. It appears at the first `declare`.

    Args:
        name: The stream's name.
        type: The type of the stream and of its channels.
        source_id: By default one that depends only on the name and this computer.
        derived: Whether it is computed from another stream, so that no search by type takes it.
        angles: Each channel's place round the ring in degrees.
        description: More for the header, nested at will, such as
            ``{"acquisition": {"manufacturer": ..., "model": ...}}``.
    """

    def __init__(
        self,
        name: str,
        type: str = "EMG",
        source_id: str | None = None,
        derived: bool = False,
        angles: Sequence[float] | None = None,
        description: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name, type, source_id)
        if derived:
            self._source_id += DERIVED
        if not isinstance(description, Mapping | None):
            raise EmgOrientError(f"description must be names with values, not {description!r}.")
        if angles is not None and np.ndim(angles) != 1:
            raise EmgOrientError(f"angles must be a list of degrees, not {angles!r}.")
        self._angles = [] if angles is None else [check_number("An angle", a, -360) for a in angles]
        self._description = dict(description or {})
        _check_tags(self._description)
        self._shape: tuple[tuple[str, ...], float, str] | None = None
        self._first_id = self._source_id
        self._published: tuple[str, ...] = ()
        self._orders: list[tuple[str, ...]] = []
        self._columns: list[int] | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        """Of the columns that `push` takes."""
        return self._shape[0] if self._shape else ()

    def declare(self, labels: tuple[str, ...], rate: float, unit: str) -> None:
        """Open the stream, anew if the channels, rate (0 if irregular) or unit differ.

        An inlet that recovers keeps the labels that it first read. So channels that were
        published before keep their order, and as many others get another source id.
        """
        if (labels, rate, unit) == self._shape:
            return
        order = self._order_of(labels)
        if self._shape is None or (order, rate, unit) != (self._published, *self._shape[1:]):
            self._open(order, rate, unit)
        self._shape, self._published = (labels, rate, unit), order
        self._columns = None if order == labels else [labels.index(it) for it in order]

    def withdraw(self) -> None:
        """Close the stream until the next `declare`."""
        self.close()
        self._shape = None

    def push(self, values: Array, times: Array) -> None:
        """Send ``(n, channels)`` values with their ``(n,)`` times in nanoseconds since 1970."""
        if not self._outlet.have_consumers():
            return  # liblsl would drop them too.
        if self._columns is not None:
            values = values[:, self._columns]
        # An older pylsl reads the memory as it is.
        values = np.require(values, np.float32, ("C", "W"))
        self._outlet.push_chunk(values, to_lsl_time(times).tolist())
        self._pushed = time.monotonic()

    def _order_of(self, labels: tuple[str, ...]) -> tuple[str, ...]:
        for known in self._orders:
            if known == labels or (sorted(known) == sorted(set(labels)) == sorted(labels)):
                return known
        self._orders.append(labels)
        return labels

    def _open(self, labels: tuple[str, ...], rate: float, unit: str) -> None:
        if self._own_id:
            first = next(known for known in self._orders if len(known) == len(labels))
            prefix = "" if labels == first else f"{_digest(*labels)}-"
            self._source_id = prefix + self._first_id
        channels = [{"label": label, "type": self._type, "unit": unit} for label in labels]
        if len(self._angles) == len(labels):
            for channel, angle in zip(channels, self._angles, strict=True):
                channel["angle"] = f"{angle:g}"
        info = self._describe(len(labels), rate, "float32")
        # Without can_drop_samples, pyxdf fits one line through the stamps and smears the gaps.
        header = {"channels": {"channel": channels}, "synchronization": {"can_drop_samples": True}}
        _append(info.desc(), self._description | header)
        self._publish(info)
        LOG.info("Publishing %r, %d channels.", self._name, len(labels))


def _digest(*names: str) -> str:
    return hashlib.sha256("/".join(names).encode()).hexdigest()[:12]


def _append(element: Any, fields: Mapping[str, Any]) -> None:
    """Add nested fields to an XML element. A list repeats its tag."""
    for tag, content in fields.items():
        for item in content if isinstance(content, list | tuple) else [content]:
            if isinstance(item, Mapping):
                _append(element.append_child(tag), item)
            elif item is not None:
                text = str(item).lower() if isinstance(item, bool) else str(item)
                element.append_child_value(tag, text)


def _check_tags(content: object) -> None:
    # liblsl writes any tag as it is, and no inlet can then parse the header.
    if isinstance(content, Mapping):
        for tag, item in content.items():
            if not (isinstance(tag, str) and tag.isascii() and tag.isidentifier()):
                raise EmgOrientError(
                    f"{tag!r} cannot be a name in description. Use letters, digits and underscores."
                )
            _check_tags(item)
    elif isinstance(content, list | tuple):
        for item in content:
            _check_tags(item)
