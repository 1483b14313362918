"""Even timestamps for samples that arrive in bursts and carry no time of their own."""

import math

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.io.stamps import GAP

CRYSTAL = 0.015
"""The slew for a band with a quartz clock: less than an inlet would take for another rate."""
UNTRUSTED = 0.5
"""The slew for a band whose stated rate may be plain wrong."""

_BLOCK = 0.5  # Seconds over which the promptest packet is sought.
_BLOCK_PACKETS = 20
_SETTLING = 2  # Blocks in which an offset would be worked off. One would overshoot.
_LOSS_LAG = 0.03  # Seconds. If a whole block is later than this, samples are missing.
_FAR_AHEAD = 0.1  # Seconds by which stamps may lead the arrival of their samples.
_SQUEEZED = 0.01  # The least spacing, as a share of the period.
_COUNTER_SLACK = 0.05  # Seconds by which a batch of frames may have come late.


class SampleClock:
    """Stamps samples by their count, and leans slowly towards the host's clock.

    A packet can be late but never early, so the promptest of each block shows the offset.

    Args:
        rate: Nominal samples a second.
        hidden_step: Losses that the caller cannot see are multiples of this many samples. With 0,
            a lag is never taken for loss.
        slew: The largest share by which the spacing of stamps is stretched or shrunk.

    Attributes:
        last: The latest stamp.
    """

    def __init__(self, rate: float, hidden_step: int = 1, slew: float = CRYSTAL) -> None:
        self.last = -math.inf
        self._nominal = self._period = 1 / rate
        self._hidden_step, self._slew = hidden_step, slew
        self.restart()

    def restart(self) -> None:
        """Go on from the arrival of the next packet."""
        self._arrival: float | None = None
        self._block_start, self._packets, self._least_lag = 0.0, 0, math.inf
        self._owed = 0

    def lag(self, n: int, arrival: float) -> float:
        """Seconds by which ``n`` more samples would be stamped before their ``arrival``."""
        return arrival - (self.last + n * self._period)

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
        if self._arrival is None:
            self.last, self._arrival = max(self.last, arrival - n * self._period), arrival
        self._steer(self.lag(missing + n, arrival), arrival)
        missing += self._owed
        self._owed = 0
        # A backlog behind a late first packet is bunched. Any even spacing would be a false rate.
        room = (arrival + _FAR_AHEAD - self.last) / (missing + n)
        period = min(self._period, max(room, _SQUEEZED * self._period))
        times = self.last + period * np.arange(missing + 1, missing + n + 1)
        self.last, self._arrival = float(times[-1]), arrival
        return times, missing

    def _steer(self, lag: float, arrival: float) -> None:
        if not self._packets:
            self._block_start, self._least_lag = arrival, math.inf
        self._packets += 1
        self._least_lag = offset = min(self._least_lag, lag)
        span = arrival - self._block_start
        if span < _BLOCK or self._packets < _BLOCK_PACKETS:
            return
        self._packets = 0
        if self._hidden_step and offset > _LOSS_LAG:
            self._owed = round(offset / self._period / self._hidden_step) * self._hidden_step
        else:
            stretch = offset / (_SETTLING * span)
            self._period = self._nominal * (1 + max(-self._slew, min(self._slew, stretch)))


class FrameClock:
    """A `SampleClock` for frames that are read in batches, each holding all that has come.

    Args:
        period: Seconds from one frame to the next.
        wrap: The counter's range, or None without a counter.
        slew: As for `SampleClock`.

    Attributes:
        lost: Frames that the counter shows to be missing.
        segment: Rises at each gap.
        pace: The latest spacing of stamps, over the period.
    """

    def __init__(self, period: float, wrap: int | None, slew: float = UNTRUSTED) -> None:
        self.lost = self.segment = 0
        self.pace = 1.0
        self._period, self._wrap = period, wrap
        self._clock = SampleClock(1 / period, 0, slew)
        self.restart()

    def restart(self) -> None:
        """Forget the counter: the band may have started again."""
        self._counter: int | None = None
        self._fresh = True

    def stamp(self, count: int, counters: Array | None, arrival: float) -> tuple[Array, float]:
        """``(count,)`` seconds for frames that had all come by ``arrival``, and any gap before."""
        clock, before = self._clock, self._clock.last
        places = np.arange(1, count + 1)
        if counters is not None and self._wrap:
            places = self._steps(counters.astype(np.int64), self._wrap, arrival).cumsum()
        total = int(places[-1])
        self.lost += total - count
        if self._fresh or clock.lag(total, arrival) >= GAP + 2 * self._period:
            clock.restart()
        even = clock.stamp(total, arrival)[0]
        step = even[-1] - even[-2] if total > 1 else min(even[-1] - before, self._period)
        self.pace = float(step) / self._period
        stamps = even[places - 1]
        gap = float(stamps[0] - before - self._period)
        broken = math.isfinite(gap) and (self._fresh or gap > GAP + self._period)
        self.segment += broken
        self._fresh = False
        return stamps, gap if broken else 0.0

    def _steps(self, counters: Array, wrap: int, arrival: float) -> Array:
        before = counters[0] - 1 if self._counter is None else self._counter
        steps = np.diff(counters, prepend=before) % wrap
        # A corrupt counter jumps by more than the time that has passed can explain.
        passed = 0.0 if self._fresh else max(0.0, arrival - self._clock.last)
        most = 2 + (passed + _COUNTER_SLACK) / self._period
        steps[(steps == 0) | (steps > most)] = 1
        self._counter = int(counters[-1])
        return np.asarray(steps)
