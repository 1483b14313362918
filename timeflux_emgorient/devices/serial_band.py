"""A band on a serial port: reading, reconnecting, counting losses and stamping."""

import threading
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.devices.frames import FrameDecoder, FrameLayout
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import check_number, import_extra
from timeflux_emgorient.events import Event

_RETRY = 0.5  # Seconds between attempts to open the port.
_GAP = 0.25  # Seconds. After a longer loss, filters and windows start afresh.
_SETTLE = 2.0  # Seconds over which stamps make up a difference from this computer's clock.
_RATE_CHECK = 10.0  # Seconds of signal after which the stated rate is judged.


class Block(NamedTuple):
    """Frames of one segment. Times are int64 nanoseconds since 1970.

    Attributes:
        samples: ``(n, channels)``, with ``(n,)`` ``times``.
        extras: ``(frames, extras)``, each stamped with the last sample of its frame.
    """

    samples: Array
    times: Array
    extras: Array
    extra_times: Array
    segment: int


class FrameClock:
    """Stamps frames by their count, drawn slowly towards the times at which they arrive.

    Args:
        period: Seconds from one frame to the next.
        wrap: The counter's range, or None without a counter.

    Attributes:
        lost: Frames that the counter shows to be missing.
        segment: Rises at each gap.
        pace: The latest spacing of stamps, over the period.
    """

    def __init__(self, period: float, wrap: int | None) -> None:
        self.lost = self.segment = 0
        self.pace = 1.0
        self._period, self._wrap = period, wrap
        self._last: float | None = None
        self._counter: int | None = None
        self._fresh = True

    def restart(self) -> None:
        """Forget the counter: the band may have started again."""
        self._counter, self._fresh = None, True

    def stamp(self, count: int, counters: Array | None, arrival: float) -> tuple[Array, float]:
        """``(count,)`` seconds for frames that had all come by ``arrival``, and any gap before."""
        steps = np.ones(count, np.int64)
        if counters is not None and self._wrap:
            steps = self._steps(counters.astype(np.int64), self._wrap, arrival)
        self.lost += int(steps.sum()) - count
        offsets = np.cumsum(steps) * self._period
        start = arrival - offsets[-1]
        if self._last is not None:
            late = start - self._last
            if not self._fresh and late < _GAP + 2 * self._period:
                self.pace = 1 + float(np.clip(late / max(_SETTLE, offsets[-1]), -0.5, 0.5))
                start, offsets = self._last, offsets * self.pace
            start = max(start, self._last)
        stamps = start + offsets
        gap = 0.0 if self._last is None else float(stamps[0] - self._last - self._period)
        broken = gap > _GAP + self._period or (self._fresh and self._last is not None)
        self.segment += broken
        self._last, self._fresh = float(stamps[-1]), False
        return stamps, gap if broken else 0.0

    def _steps(self, counters: Array, wrap: int, arrival: float) -> Array:
        before = counters[0] - 1 if self._counter is None else self._counter
        steps = np.diff(counters, prepend=before) % wrap
        # A corrupt counter jumps by more than the time that has passed can explain.
        passed = 0.0 if self._last is None or self._fresh else max(0.0, arrival - self._last)
        most = 2 + (passed + _GAP / 5) / self._period
        steps[(steps == 0) | (steps > most)] = 1
        self._counter = int(counters[-1])
        return np.asarray(steps)


class SerialBand:
    """Reads frames on a thread of its own, so that `poll` never waits.

    Args:
        port: Such as ``/dev/ttyUSB0`` or ``COM3``. It need not be there yet.
        layout: What the band sends.
        rate: Samples a second.
        timeout: Seconds without a frame after which the band is lost and the port reopened.
    """

    def __init__(self, port: str, layout: FrameLayout, rate: float, timeout: float = 2.0) -> None:
        layout.check_speed(rate)
        self._serial = import_extra("serial", "serial")
        self._port, self._layout, self._rate = port, layout, rate
        period = layout.samples / rate
        self._timeout = max(check_number("timeout", timeout, 0.1), 5 * period)
        self._clock = FrameClock(period, layout.wrap)
        self._epoch = time.time_ns() - time.monotonic_ns()
        self._queue: deque[Block | Event] = deque(maxlen=100_000)
        self._warned: set[str] = set()
        self._found = False
        self._since, self._received, self._lost_before = 0.0, 0, 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial band", daemon=True)
        self._thread.start()

    @property
    def lost(self) -> int:
        """Frames that the counter has shown to be missing."""
        return self._clock.lost

    def poll(self) -> tuple[Block | None, list[Event]]:
        """The new frames of one segment, if any, and what happened."""
        blocks: list[Block] = []
        events = []
        for _ in range(len(self._queue)):
            item = self._queue[0]
            if blocks and (isinstance(item, Event) or item.segment != blocks[0].segment):
                break
            self._queue.popleft()
            if isinstance(item, Event):
                events.append(item)
            else:
                blocks.append(item)
        if not blocks:
            return None, events
        samples, times, extras, at = (np.concatenate([it[k] for it in blocks]) for k in range(4))
        return Block(samples, times, extras, at, blocks[0].segment), events

    def close(self) -> None:
        """Stop reading and free the port."""
        self._closing.set()
        self._thread.join(2)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                baud = self._layout.baud
                with self._serial.Serial(self._port, baud, timeout=0.05, exclusive=True) as link:
                    self._read(link)
            except Exception as error:  # Each platform's back end raises its own kinds.
                if not self._found:
                    advice = "Check the cable, the name and your permissions. Waiting for it."
                    self._warn("no_port", f"Cannot read {self._port} ({error}). {advice}")
            self._lose()
            self._closing.wait(_RETRY)

    def _read(self, link: Any) -> None:
        decoder, heard = FrameDecoder(self._layout), time.monotonic()
        while not self._closing.is_set():
            data = link.read(1)
            frames, now = decoder.push(data + link.read(link.in_waiting)), time.monotonic()
            if len(frames):
                if not self._found:
                    decoder.skipped = 0  # The port opened in the middle of a frame.
                self._accept(frames, now)
                heard = now
                if decoder.skipped or self.lost:
                    self._warn("lost_frames", "Frames are lost or corrupt. Check the link.")
            elif now - heard > self._timeout:
                if self._found:
                    return
                # The port stays open: opening it resets some boards, which then need time.
                if decoder.skipped:
                    self._warn("no_frames", f"The bytes on {self._port} do not fit the layout.")
                else:
                    self._warn("no_data", f"{self._port} is open, but sends nothing.")

    def _accept(self, frames: Array, now: float) -> None:
        layout = self._layout
        counters = frames["counter"] if layout.wrap else None
        # A frame is released by the next one's first bytes, so it is a frame old.
        ends, gap = self._clock.stamp(len(frames), counters, now - layout.samples / self._rate)
        if not self._found:
            self._found, self._since, self._received, self._lost_before = True, now, 0, self.lost
            self._warned.clear()
            self._queue.append(Event("stream_found", {"name": self._port}))
        else:
            self._check_rate(len(frames), now)
            if gap:
                self._queue.append(Event("stream_gap", {"seconds": round(gap, 3)}))
        samples, extras = layout.values(frames)
        # Spaced as closely as the clock may space frames, so that stamps always rise.
        spacing = min(1.0, self._clock.pace) / self._rate
        stamps = (ends[:, None] - np.arange(layout.samples)[::-1] * spacing).ravel()
        times = (stamps * 1e9).astype(np.int64) + self._epoch
        last = times[layout.samples - 1 :: layout.samples]
        self._queue.append(Block(samples, times, extras, last, self._clock.segment))

    def _check_rate(self, frames: int, now: float) -> None:
        self._received += frames
        if now - self._since > _RATE_CHECK:
            sent = self._received + self.lost - self._lost_before
            rate = sent * self._layout.samples / (now - self._since)
            if not same_rate(rate, self._rate):
                message = f"About {rate:.4g} samples a second arrive, not {self._rate:g}."
                self._warn("wrong_rate", f"{message} Check the rate, the layout and the link.")

    def _lose(self) -> None:
        if self._found:
            self._queue.append(Event("stream_lost", {"lost_frames": self.lost}))
        self._found = False
        self._clock.restart()

    def _warn(self, code: str, message: str) -> None:
        if code not in self._warned:
            self._warned.add(code)
            self._queue.append(Event("stream_warning", {"code": code, "message": message}))
