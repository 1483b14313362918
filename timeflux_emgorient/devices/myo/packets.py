"""From notifications to stamped samples, with the losses counted."""

from collections.abc import Callable

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.devices.clock import SampleClock
from timeflux_emgorient.devices.myo.protocol import PayloadError
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import to_port_time
from timeflux_emgorient.io.stamps import GAP


class Packets:
    """One signal of the band.

    Args:
        decode: Turns a payload into ``(n, channels)`` values.
        labels: A name for each channel.
        rate: Samples a second.
        turns: How many characteristics take turns to carry it, which is the only sign of loss.

    Attributes:
        lost: Packets lost so far while connected.
        heard: When the last good packet came.
    """

    def __init__(
        self, decode: Callable[[bytes], Array], labels: tuple[str, ...], rate: float, turns: int = 1
    ) -> None:
        self.lost, self.heard = 0, 0.0
        self._decode, self._labels, self._rate, self._turns = decode, labels, rate, turns
        self._clock: SampleClock | None = None
        self._segment, self._turn = -1, 0

    def restart(self) -> None:
        """Begin a new segment with the next packet, whichever characteristic carries it."""
        self._clock = None

    def read(self, turn: int, payload: bytes, arrival: float) -> Chunk | None:
        """The samples of a packet that came at ``arrival``, in seconds on the LSL clock.

        A damaged one gives None, and so shows as lost.
        """
        try:
            values = self._decode(payload)
        except PayloadError:
            return None
        self.heard, n = arrival, len(values)
        if self._clock is None:
            self._clock = SampleClock(self._rate, n * self._turns)
            self._turn = turn - 1
            self._segment += 1
        missing = (turn - self._turn - 1) % self._turns
        stamps, skipped = self._clock.stamp(n, arrival, missing * n)
        self._turn = turn
        self.lost += skipped // n
        self._segment += skipped / self._rate > GAP
        meta = {"rate": self._rate, "segment": self._segment, "lost": self.lost}
        return Chunk(values, to_port_time(stamps), self._labels, meta)
