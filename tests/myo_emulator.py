"""A BLED112 dongle and its Myos, byte by byte on a pseudo-terminal. Shares no code with ours."""

import contextlib
import os
import select
import struct
import threading
import time
from dataclasses import dataclass, field

SERVICE = bytes.fromhex("42 48 12 4A 7F 2C 48 47 B9 DE 04 A9 01 00 06 D5")
EMG_HANDLES = (0x2B, 0x2E, 0x31, 0x34)
IMU = struct.pack("<10h", 16384, 0, 0, 0, 0, -1024, 2048, 160, 0, -32)
IMU_VALUES = [1, 0, 0, 0, 0, -0.5, 1, 10, 0, -2]
START = ["090101", "0103020100"]
STOP = ["0103000000", "090100"]


@dataclass
class Band:
    """Channel 1 counts samples modulo 100, and channel 8 holds minus the address's last byte."""

    name: str = "Myo"
    address: str = "C0:11:22:33:44:55"
    major: int = 1
    present: bool = True
    commands: list = field(default_factory=list)
    subscribed: set = field(default_factory=set)
    started: float | None = None
    sent: int = 0

    @property
    def wire_address(self):
        return bytes.fromhex(self.address.replace(":", ""))[::-1]

    def read(self, handle):
        return {0x11: b"\x57", 0x17: struct.pack("<4H", self.major, 5, 1970, 2)}[handle]

    def command(self, data):
        self.commands.append(data.hex())
        if data[0] == 1:
            self.started, self.sent = time.monotonic() if data[2] else None, 0

    def hang_up(self):
        self.started = None
        self.subscribed.clear()

    def due(self):
        """The number, handle and payload of each notification now due."""
        while (started := self.started) and self.sent < (time.monotonic() - started) * 100:
            number, self.sent = self.sent, self.sent + 1
            rows = [[(2 * number + n) % 100, *[0] * 6, -self.wire_address[0]] for n in (0, 1)]
            packets = [(EMG_HANDLES[(number + 2) % 4], struct.pack("16b", *rows[0], *rows[1]))]
            for handle, payload in packets + [(0x1C, IMU)] * (number % 2):
                if handle in self.subscribed:
                    yield number, handle, payload


def frame(first, group, number, payload=b""):
    return bytes([first, len(payload), group, number]) + payload


def value(handle, kind, data):
    return frame(0x80, 4, 5, struct.pack("<BHBB", 0, handle, kind, len(data)) + data)


class Dongle:
    """``damage`` maps an EMG packet's number to a function of its frame; ``piece`` splits all."""

    def __init__(self, port, bands, damage=None, piece=4096, mute=False):
        self.port, self.bands, self.received = port, bands, []
        self._damage, self._piece, self._mute = damage or {}, piece, mute
        self.plug_in()

    def plug_in(self):
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port.symlink_to(os.ttyname(self._slave))
        self._band, self._scanning, self._running = None, False, True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        self._running = False
        self._thread.join()
        self.port.unlink()
        os.close(self._master)
        os.close(self._slave)
        for band in self.bands:
            band.hang_up()

    def _send(self, data):
        with contextlib.suppress(BlockingIOError):
            for start in range(0, len(data), self._piece):
                os.write(self._master, data[start : start + self._piece])

    def _run(self):
        pending = b""
        while self._running:
            if select.select([self._master], [], [], 0.0075)[0]:
                pending += os.read(self._master, 4096)
            while not self._mute and len(pending) >= 4 and len(pending) >= 4 + pending[1]:
                command, pending = pending[: 4 + pending[1]], pending[4 + pending[1] :]
                self.received.append(command)
                response, events = self._obey((command[2], command[3]), command[4:])
                self._send(frame(0, command[2], command[3], response) + events)
            self._send(self._advertise() if self._scanning else self._notify())

    def _advertise(self):
        frames = frame(0x80, 6, 0, bytes(10) + b"\x05\x04\x09Myo")  # A namesake that is no Myo.
        for band in self.bands:
            if band.present:
                name = band.name.encode()[:8].ljust(8, b"\0")
                data = b"\x09\x08" + name + b"\x02\x01\x06\x11\x06" + SERVICE
                frames += frame(0x80, 6, 0, b"\xc7\0" + band.wire_address + b"\0\xff\x1f" + data)
        return frames

    def _notify(self):
        if not self._band:
            return b""
        if not self._band.present:
            return self._drop(b"\x08\x02")
        frames = b""
        for number, handle, payload in self._band.due():
            damage = self._damage.get(number, bytes) if handle in EMG_HANDLES else bytes
            frames += damage(value(handle, 1, payload))
        return frames

    def _drop(self, reason):
        self._band.hang_up()
        self._band = None
        return frame(0x80, 3, 4, b"\0" + reason)

    def _obey(self, kind, payload):
        if kind == (0, 1):
            return b"", b""
        if kind in ((6, 2), (6, 4)):
            wrong = self._scanning == (kind == (6, 2))
            self._scanning = kind == (6, 2)
            return b"\x81\x01" if wrong else b"\0\0", b""
        if kind == (6, 3):
            (self._band,) = [it for it in self.bands if it.wire_address == payload[:6]]
            status = b"\0\x05" + payload[:6] + bytes.fromhex("00 06 00 40 00 00 00 FF")
            return bytes(3), frame(0x80, 3, 0, status)
        if not self._band or payload[0]:
            return payload[:1] + b"\x86\x01", b""
        if kind == (3, 0):
            return bytes(3), self._drop(b"\x16\x02")
        handle = int.from_bytes(payload[1:3], "little")
        if kind == (4, 4):
            return bytes(3), value(handle, 0, self._band.read(handle))
        assert kind == (4, 5)
        if handle == 0x19:
            self._band.command(payload[4:])
        elif payload[4:] == b"\x01\x00":
            self._band.subscribed.add(handle - 1)
        return bytes(3), frame(0x80, 4, 1, bytes(3) + payload[1:3])
