"""From notifications to stamped samples, with the losses counted."""

import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.devices.myo.clock import SampleClock
from timeflux_emgorient.devices.myo.protocol import PayloadError

_BREAK = 0.04  # Seconds. Restarting filters at each shorter loss would starve a recogniser.


class Chunk(NamedTuple):
    """Samples of one segment.

    Attributes:
        values: ``(n, channels)``.
        times: ``(n,)`` int64 nanoseconds since 1970.
        segment: Changes at each reconnection, and each loss of 40 ms or more.
        lost: Packets lost so far while connected.
    """

    values: Array
    times: Array
    segment: int
    lost: int


class PacketStream:
    """One signal of the band. One thread may `add` while another calls `take`.

    Args:
        decode: Turns a payload into ``(n, channels)`` values.
        rate: Samples a second.
        turns: How many characteristics take turns to carry it, which is the only sign of loss.

    Attributes:
        lost: Packets lost so far while connected.
        heard: When the last good packet came, on the monotonic clock.
    """

    def __init__(self, decode: Callable[[bytes], Array], rate: float, turns: int = 1) -> None:
        self.lost, self.heard = 0, 0.0
        self._decode, self._rate, self._turns = decode, rate, turns
        self._packets: deque[Chunk] = deque()
        self._clock: SampleClock | None = None
        self._segment = -1
        self._turn = self._epoch = 0

    def restart(self) -> None:
        """Begin a new segment with the next packet, whichever characteristic carries it."""
        self._clock = None

    def add(self, turn: int, payload: bytes) -> None:
        """Take in a packet that has just come. A damaged one is dropped, and so shows as lost."""
        try:
            values = self._decode(payload)
        except PayloadError:
            return
        self.heard, n = time.monotonic(), len(values)
        if self._clock is None:
            self._clock = SampleClock(self._rate, n * self._turns)
            self._epoch = time.time_ns() - time.monotonic_ns()
            self._turn = turn - 1
            self._segment += 1
        missing = (turn - self._turn - 1) % self._turns
        seconds, skipped = self._clock.stamp(n, self.heard, missing * n)
        self._turn = turn
        self.lost += skipped // n
        self._segment += skipped / self._rate >= _BREAK
        times = self._epoch + (seconds * 1e9).astype(np.int64)
        self._packets.append(Chunk(values, times, self._segment, self.lost))

    def take(self) -> Chunk | None:
        """What has come since the last call, up to the end of a segment."""
        taken: list[Chunk] = []
        while self._packets and (not taken or self._packets[0].segment == taken[0].segment):
            taken.append(self._packets.popleft())
        if not taken:
            return None
        values, times, segments, lost = zip(*taken, strict=True)
        return Chunk(np.concatenate(values), np.concatenate(times), segments[-1], lost[-1])
