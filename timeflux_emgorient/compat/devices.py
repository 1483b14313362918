"""Released classes that the package itself no longer uses, on top of those that it does.

`aliases` leads the old import paths here, so it also imports what else those modules had.
"""
# ruff: noqa: F401

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.devices.clock import FrameClock
from timeflux_emgorient.devices.driver import Delivery, Feed
from timeflux_emgorient.devices.frames import FrameLayout, read_layout
from timeflux_emgorient.devices.myo.driver import MyoDriver, Packets, open_link
from timeflux_emgorient.devices.myo.protocol import MyoLink
from timeflux_emgorient.devices.profiles import Profile
from timeflux_emgorient.devices.serial_driver import SerialDriver
from timeflux_emgorient.devices.stand_ins import BridgeFeed, CountingArm, PacedFeed
from timeflux_emgorient.events import Event
from timeflux_emgorient.io import chunks
from timeflux_emgorient.io.lsl.clock import lsl_now


class ReleasedPiece(chunks.Chunk):
    """A chunk whose labels are given as ``names``."""

    def __new__(
        cls, values: Array, times: Array, names: tuple[str, ...], meta: dict[str, Any]
    ) -> "ReleasedPiece":
        return super().__new__(cls, values, times, names, meta)


class ReleasedChunk(NamedTuple):
    """A Myo's chunk, with its meta as fields."""

    values: Array
    times: Array
    segment: int
    lost: int


class Block(NamedTuple):
    """A serial band's signal and extras in one."""

    samples: Array
    times: Array
    extras: Array
    extra_times: Array
    segment: int


class PacketStream(Packets):
    """`Packets` with a queue. One thread may `add` while another calls `take`."""

    def __init__(self, decode: Callable[[bytes], Array], rate: float, turns: int = 1) -> None:
        super().__init__(decode, (), rate, turns)
        self._queue: deque[chunks.Chunk] = deque()

    def add(self, turn: int, payload: bytes) -> None:
        """Take in a packet that has just come."""
        if chunk := self.read(turn, payload, lsl_now()):
            self._queue.append(chunk)

    def take(self) -> ReleasedChunk | None:
        """What has come since the last call, up to the end of a segment."""
        taken: list[chunks.Chunk] = []
        while self._queue and (not taken or self._queue[0].continues(taken[0])):
            taken.append(self._queue.popleft())
        return _with_fields(chunks.join(taken))


class ReleasedSession:
    """A `MyoDriver` that gives EMG, IMU and events."""

    def __init__(
        self,
        link: MyoLink,
        name: str | None = None,
        address: str | None = None,
        filtered: bool = True,
    ) -> None:
        self._driver = MyoDriver(link, name, address, filtered)

    def poll(self) -> tuple[ReleasedChunk | None, ReleasedChunk | None, list[Event]]:
        """Whatever is new."""
        emg, events, imu = self._driver.poll()
        return _with_fields(emg), _with_fields(imu), events

    def close(self) -> None:
        """Disconnect."""
        self._driver.close()


class SerialFeed(SerialDriver):
    """A `SerialDriver` for a profile."""

    def __init__(self, profile: Profile, port: str, layout: object) -> None:
        super().__init__(port, read_layout(layout, profile.channels), profile.labels, profile.rate)


class SerialBand(SerialDriver):
    """A `SerialDriver` that gives blocks."""

    def __init__(self, port: str, layout: FrameLayout, rate: float, timeout: float = 2.0) -> None:
        super().__init__(port, layout, (), rate, timeout)

    def poll(self) -> tuple[Block | None, list[Event]]:  # type: ignore[override]
        signal, events, extras = super().poll()
        if signal is None:
            return None, events
        ends = signal.times[self._layout.samples - 1 :: self._layout.samples]
        values = extras.values if extras else np.empty((len(ends), 0))
        return Block(signal.values, signal.times, values, ends, signal.meta["segment"]), events


def _with_fields(chunk: chunks.Chunk | None) -> ReleasedChunk | None:
    if chunk is None:
        return None
    return ReleasedChunk(chunk.values, chunk.times, chunk.meta["segment"], chunk.meta["lost"])
