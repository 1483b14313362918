"""Even timestamps for packets that carry neither a time nor a counter."""

import math

import numpy as np

from timeflux_emgorient.arrays import Array

_BLOCK = 0.5  # Seconds over which the promptest packet is sought.
_BLOCK_PACKETS = 20
_SETTLING = 1.0  # Seconds in which an offset would be worked off.
_MOST_SLEW = 0.02
_LOSS_LAG = 0.03  # Seconds. If a whole block is later than this, samples are missing.
_FAR_AHEAD = 0.1


class SampleClock:
    """Stamps samples by their count, and leans slowly towards the host's clock.

    A packet can be late but never early, so the promptest of each block shows the offset.

    Args:
        rate: Nominal samples a second.
        hidden_step: Losses that the caller cannot see are multiples of this many samples.
    """

    def __init__(self, rate: float, hidden_step: int = 1) -> None:
        self._nominal = self._period = 1 / rate
        self._hidden_step = hidden_step
        self._last: float | None = None
        self._block_start, self._packets, self._least_lag = 0.0, 0, math.inf

    def stamp(self, n: int, arrival: float, missing: int = 0) -> tuple[Array, int]:
        """Stamp a packet.

        Args:
            n: Its samples.
            arrival: When it came, in seconds.
            missing: Samples known to be lost just before it.

        Returns:
            ``(n,)`` rising times in seconds, and the samples skipped: ``missing``, plus those
            that the lag has now revealed.
        """
        if self._last is None:
            self._last = arrival - n * self._period
        lag = arrival - (self._last + (missing + n) * self._period)
        missing += self._steer(lag, arrival)
        # Far ahead after a late first packet: catch up fast, but never go backwards.
        period = self._period / 2 if lag < -_FAR_AHEAD else self._period
        times = self._last + period * np.arange(missing + 1, missing + n + 1)
        self._last = float(times[-1])
        return times, missing

    def _steer(self, lag: float, arrival: float) -> int:
        if not self._packets:
            self._block_start, self._least_lag = arrival, math.inf
        self._packets += 1
        self._least_lag = offset = min(self._least_lag, lag)
        if arrival - self._block_start < _BLOCK or self._packets < _BLOCK_PACKETS:
            return 0
        self._packets = 0
        if offset > _LOSS_LAG:
            return round(offset / self._period / self._hidden_step) * self._hidden_step
        self._period = self._nominal * (1 + max(-_MOST_SLEW, min(_MOST_SLEW, offset / _SETTLING)))
        return 0
