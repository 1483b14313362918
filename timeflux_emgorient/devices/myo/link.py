"""What the two ways to reach a Myo have in common."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from timeflux_emgorient.devices.myo.protocol import Characteristic
from timeflux_emgorient.errors import EmgOrientError

Listener = Callable[[bytes], None]


class LinkError(EmgOrientError):
    """The link failed in a way that connecting again may mend."""


class MyoInReach(NamedTuple):
    """A Myo, as it advertises itself."""

    name: str
    address: str


class MyoLink(Protocol):
    """A way to a Myo. One thread makes all calls, and listeners run inside those calls."""

    transport: str

    def connect(self, accept: Callable[[MyoInReach], bool]) -> MyoInReach | None:
        """Scan briefly, and connect to the first Myo accepted, if any."""

    def read(self, characteristic: Characteristic) -> bytes:
        """Fetch a value."""

    def write(self, characteristic: Characteristic, data: bytes) -> None:
        """Write with response. Without it, the band ignores never-sleep."""

    def subscribe(self, characteristic: Characteristic, listener: Listener) -> None:
        """Have notifications passed on until the connection ends."""

    def listen(self) -> None:
        """Take notifications for a moment. Raises `LinkError` once the band has gone."""

    def disconnect(self) -> None:
        """End the connection, if there is one, without raising."""

    def close(self) -> None:
        """Release the port or adapter for good."""
