"""A band on a serial port: reading, reconnecting, counting losses and stamping."""

from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.devices.clock import FrameClock
from timeflux_emgorient.devices.driver import Driver
from timeflux_emgorient.devices.frames import FrameDecoder, FrameLayout
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import check_number, import_extra
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import lsl_now, to_port_time

_RETRY = 0.5  # Seconds between attempts to open the port.
_RATE_CHECK = 10.0  # Seconds of signal after which the stated rate is judged.


class SerialDriver(Driver):
    """Reads frames. Their extras are stamped with their last sample. Meta counts ``lost_frames``.

    Args:
        port: Such as ``/dev/ttyUSB0`` or ``COM3``. It need not be there yet.
        layout: What the band sends.
        labels: A name for each channel.
        rate: Samples a second.
        timeout: Seconds without a frame after which the band is lost and the port reopened.
    """

    def __init__(
        self,
        port: str,
        layout: FrameLayout,
        labels: tuple[str, ...],
        rate: float,
        timeout: float = 2.0,
    ) -> None:
        layout.check_speed(rate)
        self._serial = import_extra("serial", "serial")
        self._port, self._layout, self._labels, self._rate = port, layout, labels, rate
        period = layout.samples / rate
        self._timeout = max(check_number("timeout", timeout, 0.1), 5 * period)
        self._clock = FrameClock(period, layout.wrap)
        self._found = False
        self._since, self._received, self._lost_before = 0.0, 0, 0
        super().__init__(_RETRY, "stream_warning")

    @property
    def lost(self) -> int:
        """Frames that the counter has shown to be missing."""
        return self._clock.lost

    def _attempt(self) -> None:
        try:
            baud = self._layout.baud
            with self._serial.Serial(self._port, baud, timeout=0.05, exclusive=True) as link:
                self._read(link)
        except Exception as error:  # Each platform's back end raises its own kinds.
            if not self._found:
                advice = "Check the cable, the name and your permissions. Waiting for it."
                self._warn("no_port", f"Cannot read {self._port} ({error}). {advice}")
        if self._found:
            self._tell("stream_lost", lost_frames=self.lost)
        self._found = False
        self._clock.restart()

    def _read(self, link: Any) -> None:
        decoder, heard = FrameDecoder(self._layout), lsl_now()
        while not self._stop.is_set():
            data = link.read(1)
            frames, now = decoder.push(data + link.read(link.in_waiting)), lsl_now()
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
            self._tell("stream_found", name=self._port)
        else:
            self._check_rate(len(frames), now)
            if gap:
                self._tell("stream_gap", seconds=round(gap, 3))
        samples, extras = layout.values(frames)
        # Spaced as closely as the clock may space frames, so that stamps always rise.
        spacing = min(1.0, self._clock.pace) / self._rate
        stamps = (ends[:, None] - np.arange(layout.samples)[::-1] * spacing).ravel()
        meta = {"rate": self._rate, "segment": self._clock.segment, "lost_frames": self.lost}
        slower, names = {**meta, "rate": self._rate / layout.samples}, layout.extra_names
        self._deliver(
            Chunk(samples, to_port_time(stamps), self._labels, meta),
            Chunk(extras, to_port_time(ends), names, slower) if names else None,
        )

    def _check_rate(self, frames: int, now: float) -> None:
        self._received += frames
        if now - self._since > _RATE_CHECK:
            sent = self._received + self.lost - self._lost_before
            rate = sent * self._layout.samples / (now - self._since)
            if not same_rate(rate, self._rate):
                message = f"About {rate:.4g} samples a second arrive, not {self._rate:g}."
                self._warn("wrong_rate", f"{message} Check the rate, the layout and the link.")
