"""Samples from one open LSL connection: floats, with mended stamps and a checked rate."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.io.lsl.clock import MAX_STAMP, lsl_now
from timeflux_emgorient.io.lsl.finder import Source
from timeflux_emgorient.io.rates import RateMeter
from timeflux_emgorient.io.stamps import StampRepair

WAIT = 0.07
"""Seconds. It takes the place of the sleep between ticks, and ends when the samples are in."""
_PATIENCE = 0.15  # Seconds after which gathered samples go on, however few.
_WAKING = 0.002  # Seconds before samples are due at which a nap ends.
_BUFFER = 8192
_NO_STAMPS = np.empty(0)
_FOREIGN_CLOCK = 3600.0
_LOSSY = 0.15  # A smaller share of missing samples may be an error of counting.
_DRAIN = 0.5  # Seconds that a backlog may take to arrive after a stall.


class Run(NamedTuple):
    """Samples with no gap among them.

    Attributes:
        values: ``(n, channels)`` floats.
        stamps: ``(n,)`` seconds on our LSL clock.
        rate: Samples a second.
        gap: Seconds missing before the first sample, or 0.
    """

    values: Array
    stamps: Array
    rate: float
    gap: float


class Reader:
    """Reads one source without waiting, unless it is asked to gather samples.

    Args:
        source: The connection.
        rate: The rate to use whatever the stream shows, or None.
        after: Stamps will be later than this, on our LSL clock.
        warn: Takes a code and a message.

    Attributes:
        heard: When samples last arrived, or None.
        gone: Whether the source has closed.
    """

    def __init__(
        self, source: Source, rate: float | None, after: float, warn: Callable[[str, str], None]
    ) -> None:
        self.source = source
        self.heard: float | None = None
        self.gone = False
        self._inlet = source.link.inlet
        self._name = source.link.info.name()
        self._nominal = source.link.info.nominal_srate()
        self._given_rate, self._after, self._warn = rate, after, warn
        self._buffer = np.empty((_BUFFER, self._inlet.channel_count), self._inlet.value_type)
        self._dtype = np.float32 if np.can_cast(self._buffer.dtype, np.float32) else np.float64
        self._columns = np.array(source.columns)
        self._meter = RateMeter(self._nominal)
        self._repair: StampRepair | None = None
        self._held: list[tuple[Array, Array]] = []
        self._correction, self._correction_due = 0.0, -math.inf
        self._newest: float | None = None
        self._stamps_lead = False
        self._stale_before = self._drain_until = self._pull_due = self._release_due = -math.inf

    def skip(self, seconds: float, now: float) -> None:
        """Drop what the source sent during a stall of ``seconds`` that ended at ``now``."""
        self._inlet.flush()
        self._held.clear()
        # If the whole process was stopped, the backlog is still on its way to the inlet.
        self.refuse_backlog(seconds, now)

    def refuse_backlog(self, seconds: float, now: float) -> None:
        """Drop the samples from the last ``seconds``, should they arrive just after ``now``."""
        if self._newest is not None:
            self._stale_before, self._drain_until = self._newest + seconds - _DRAIN, now + _DRAIN

    def read(self, now: float, wanted: int = 0) -> list[Run]:
        """What has arrived by ``now``. The first samples are held until the rate is checked.

        Args:
            now: Seconds on the monotonic clock.
            wanted: Gather this many samples first, waiting up to `WAIT` for them in each call.
        """
        if not self._held:
            self._release_due = now + _PATIENCE
        if (missing := wanted - self._held_count()) > self._inlet.samples_available():
            waited = self._nap(missing)
            self._meter.push(self._pull(now, min(missing, _BUFFER), WAIT - waited), now)
            if time.monotonic() - now > _PATIENCE:
                return []  # The process stood still. The caller must see that before any backlog.
        self._meter.push(self._pull(now) if self._is_worth_pulling(now) else _NO_STAMPS, now)
        if self._held_count() < wanted and now < self._release_due and not self.gone:
            return []
        rate = self._given_rate or self._meter.rate or (self._nominal if self.gone else None)
        if not self._held or not rate:
            return []
        held, self._held = self._held, []
        values, stamps = held[0] if len(held) == 1 else map(np.concatenate, zip(*held, strict=True))
        if now >= self._correction_due:
            self._correction, self._correction_due = self.source.link.correction(), now + 0.25
        stamps, gaps = self._mend(stamps, rate)
        stamps = stamps + self._correction
        if not gaps:
            return [Run(values, stamps, rate, 0.0)]
        starts = {0: 0.0} | dict(gaps)
        ends = [*list(starts)[1:], len(stamps)]
        return [
            Run(values[start:end], stamps[start:end], rate, gap)
            for (start, gap), end in zip(starts.items(), ends, strict=True)
        ]

    def _nap(self, missing: int) -> float:
        """Sleep until that many more samples can exist: a pull would wake for each of them."""
        if self._newest is None or not self._meter.rate or self._stamps_lead:
            return 0.0
        due = self._newest + self._correction + missing / self._meter.rate
        if (seconds := min(due - _WAKING - lsl_now(), WAIT)) > 0:
            time.sleep(seconds)
        return max(seconds, 0.0)

    def _held_count(self) -> int:
        return sum(len(stamps) for _, stamps in self._held)

    def _is_worth_pulling(self, now: float) -> bool:
        # Asking is far cheaper than pulling, but only a pull tells that the source has closed.
        return now >= self._pull_due or bool(self._inlet.samples_available())

    def _pull(self, now: float, most: int = _BUFFER, timeout: float = 0.0) -> Array:
        self._pull_due = now + 0.05
        try:
            _, stamps = self._inlet.pull_chunk(timeout, most, self._buffer)
        except RuntimeError:
            self.gone = True
            return _NO_STAMPS
        if not len(stamps):
            return _NO_STAMPS
        self.heard = now
        stamps = self._checked_stamps(np.array(stamps))  # A view would keep a whole buffer alive.
        block = self._buffer[: len(stamps)]
        values = block.take(self._columns, axis=1).astype(self._dtype, copy=False)
        if now < self._drain_until:
            recent = stamps >= self._stale_before
            values, stamps = values[recent], stamps[recent]
        if len(stamps):
            self._check_values(values)
            self._newest = float(stamps[-1])
            self._stamps_lead = self._newest + self._correction > lsl_now()
            self._held.append((values, stamps))
        return stamps

    def _checked_stamps(self, stamps: Array) -> Array:
        if not np.abs(stamps).max() < MAX_STAMP:
            self._warn(
                "invalid_stamps",
                f"{self._name!r} sends timestamps that are not times in seconds. "
                "Using the time of arrival for those.",
            )
            arrival = lsl_now() - self._correction
            return np.where(np.abs(stamps) < MAX_STAMP, stamps, arrival)
        return stamps

    def _check_values(self, values: Array) -> None:
        finite = np.isfinite(values)
        if not finite.all():
            label = self.source.labels[int(np.argmin(finite.all(axis=0)))]
            self._warn(
                "nan",
                f"{self._name!r} sends NaN or infinite values, first on channel {label!r}. "
                "Check the electrodes and the connection.",
            )

    def _mend(self, stamps: Array, rate: float) -> tuple[Array, list[tuple[int, float]]]:
        if self._repair is None:
            self._repair = StampRepair(rate, self._after - self._correction)
            self._check_clock(stamps[-1] + self._correction)
        # Stamps follow the pace that they show, even if the user states another rate.
        pace = self._meter.rate or rate
        self._repair.rate = pace
        if pace != self._nominal and not self._repair.always_spread:
            self._repair.always_spread = pace < self._nominal
        if rate != self._nominal and self._given_rate is None:
            stated = f"{self._nominal:g} Hz" if self._nominal else "no rate"
            self._warn(
                "wrong_rate",
                f"{self._name!r} states {stated}, but its timestamps show {rate:g} Hz. "
                "Using that; set rate if you know better.",
            )
        if self._meter.lost > _LOSSY:
            self._warn(
                "lossy",
                f"{self._name!r} loses about {self._meter.lost:.0%} of its samples. Move the band "
                "nearer to its receiver. If its rate is in fact lower, set rate.",
            )
        result = self._repair.push(stamps)
        if self._repair.repaired:
            self._warn(
                "uneven_stamps",
                f"{self._name!r} sends bunched, repeated or backward timestamps. "
                "Spreading them out, and keeping every sample.",
            )
        return result

    def _check_clock(self, stamp: float) -> None:
        if abs(stamp - lsl_now()) > _FOREIGN_CLOCK:
            self._warn(
                "foreign_clock",
                f"The timestamps of {self._name!r} are not on the LSL clock, so they will not "
                "line up with markers. Its program should stamp with local_clock().",
            )
