"""Keeping one Myo connected and streaming, in a thread of its own, and stamping its packets."""

import contextlib
from collections.abc import Callable
from functools import partial

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.devices.clock import SampleClock
from timeflux_emgorient.devices.driver import Driver
from timeflux_emgorient.devices.myo import protocol
from timeflux_emgorient.devices.myo.bluetooth import BluetoothLink
from timeflux_emgorient.devices.myo.dongle import DongleLink, find_dongles
from timeflux_emgorient.devices.myo.protocol import LinkError, MyoInReach, MyoLink
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import lsl_now, to_port_time
from timeflux_emgorient.io.stamps import GAP

_TRANSPORTS = ("auto", "dongle", "bluetooth")
_SILENCE = 2.0  # Seconds without EMG before connecting again.
_RETRY = 0.2  # Seconds between scans.
_ADVERTISED_NAME = 8  # Bytes of the name that an advertisement has room for.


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
        except protocol.PayloadError:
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


def open_link(transport: str, port: str | None) -> MyoLink:
    """The link for a transport. ``auto`` prefers a dongle, if one is named or plugged in."""
    if transport not in _TRANSPORTS:
        raise unknown_name("transport", transport, _TRANSPORTS)
    if transport == "bluetooth" and port:
        raise EmgOrientError("A port is for the dongle. Leave it out to use Bluetooth.")
    if transport == "dongle" or port or (transport == "auto" and find_dongles()):
        return DongleLink(port)
    return BluetoothLink()


class MyoDriver(Driver):
    """Finds a band, configures it, and does both again whenever it is lost.

    Its extras are the IMU. On closing it stops the band's streams, and lets it sleep when idle.

    Args:
        link: The way to the band. The driver closes it.
        name: Take only a band of this name, in any case.
        address: Take only the band with this address.
        filtered: Whether the band removes mains interference.
    """

    def __init__(
        self,
        link: MyoLink,
        name: str | None = None,
        address: str | None = None,
        filtered: bool = True,
    ) -> None:
        self._link, self._name, self._address = link, name, address
        self._mode = protocol.STREAM_FILTERED if filtered else protocol.STREAM_UNFILTERED
        turns = len(protocol.EMG)
        self._emg = Packets(protocol.decode_emg, protocol.EMG_LABELS, protocol.EMG_RATE, turns)
        self._imu = Packets(protocol.decode_imu, protocol.IMU_LABELS, protocol.IMU_RATE)
        self._others: set[MyoInReach] = set()
        self._battery: int | None = None
        self._connected = self._ever_connected = False
        super().__init__(_RETRY)

    def _release(self) -> None:
        self._link.close()

    def _attempt(self) -> None:
        try:
            if band := self._link.connect(self._accept):
                self._configure(band)
                self._stream()
            elif not self._ever_connected:
                search = self._describe_search()
                self._warn("not_found", search, key=search)
        except EmgOrientError as error:
            if self._connected:
                self._tell("device_lost", reason=str(error))
            elif self._ever_connected or isinstance(error, LinkError | protocol.PayloadError):
                self._warn("not_connected", f"{error} Trying again.", key=str(error))
            else:
                raise
        finally:
            self._connected = False
            self._link.disconnect()

    def _accept(self, band: MyoInReach) -> bool:
        named = not self._name or _short(self._name) == _short(band.name)
        if named and (not self._address or _bare(self._address) == _bare(band.address)):
            return True
        self._others.add(band)
        return False

    def _configure(self, band: MyoInReach) -> None:
        link = self._link
        firmware = protocol.decode_firmware(link.read(protocol.FIRMWARE))
        battery = link.read(protocol.BATTERY)
        link.write(protocol.COMMAND, protocol.NEVER_SLEEP)
        self._emg.restart()
        self._imu.restart()
        for turn, characteristic in enumerate(protocol.EMG):
            link.subscribe(characteristic, partial(self._on_emg, turn))
        link.subscribe(protocol.IMU, self._on_imu)
        link.subscribe(protocol.BATTERY, self._on_battery)
        link.write(protocol.COMMAND, self._mode)
        # From now on only this band, so that a neighbour's cannot take its place.
        self._name, self._address = None, band.address
        self._connected = self._ever_connected = True
        self._warned.clear()
        self._tell(
            "device_connected", **band._asdict(), firmware=firmware, transport=link.transport
        )
        self._battery = None
        self._on_battery(battery)

    def _stream(self) -> None:
        heard, quiet = self._emg.heard, 0.0
        while not self._stop.is_set():
            before = lsl_now()
            self._link.listen()
            self._report_loss(self._emg.lost, before)
            # Capped, because a stall of this computer is no silence of the band.
            quiet += min(lsl_now() - before, _SILENCE / 4)
            if self._emg.heard != heard:
                heard, quiet = self._emg.heard, 0.0
            if quiet > _SILENCE:
                raise LinkError(f"The Myo sent no EMG for {_SILENCE:g} s.")
        self._link.write(protocol.COMMAND, protocol.STOP_STREAMING)
        self._link.write(protocol.COMMAND, protocol.SLEEP_WHEN_IDLE)

    def _on_emg(self, turn: int, payload: bytes) -> None:
        self._deliver(self._emg.read(turn, payload, lsl_now()))

    def _on_imu(self, payload: bytes) -> None:
        self._deliver(None, self._imu.read(0, payload, lsl_now()))

    def _on_battery(self, payload: bytes) -> None:
        with contextlib.suppress(protocol.PayloadError):
            if (percent := protocol.decode_battery(payload)) != self._battery:
                self._battery = percent
                self._tell("battery", percent=percent)

    def _describe_search(self) -> str:
        name = f" named {self._name!r}" if self._name else ""
        address = f" at {self._address}" if self._address else ""
        others = ", ".join(f"{band.name!r} at {band.address}" for band in sorted(self._others))
        return (
            f"Waiting for a Myo{name}{address}. Move it to wake it, unplug its cable, and close "
            f"Myo Connect.{f' In range: {others}.' if others else ''}"
        )


def _short(name: str) -> str:
    return name.encode()[:_ADVERTISED_NAME].decode(errors="replace").casefold()


def _bare(address: str) -> str:
    return address.replace(":", "").replace("-", "").casefold()
