"""Reaching a Myo through the computer's own Bluetooth adapter."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from timeflux_emgorient.devices.myo.protocol import (
    CONTROL_SERVICE,
    Characteristic,
    LinkError,
    Listener,
    MyoInReach,
)
from timeflux_emgorient.errors import EmgOrientError, import_extra

_T = TypeVar("_T")
_SCAN = 2.0  # Seconds.
_PATIENCE = 3.0
_SCAN_PATIENCE = 20.0
# bleak gives up after 30 s, and only then withdraws its request on macOS. So ours is a last resort.
_CONNECT_PATIENCE = 90.0


class BluetoothLink:
    """A `Link` through bleak, on an event loop that runs only during its calls."""

    transport = "bluetooth"

    def __init__(self) -> None:
        self._bleak = import_extra("bleak", "myo")
        self._errors = (self._bleak.exc.BleakError, OSError, EOFError, asyncio.TimeoutError)
        self._loop = asyncio.new_event_loop()
        self._client: Any = None

    def connect(self, accept: Callable[[MyoInReach], bool]) -> MyoInReach | None:
        try:
            found = self._loop.run_until_complete(
                asyncio.wait_for(self._scan(accept), _SCAN_PATIENCE)
            )
        except self._errors as error:
            reason = str(error) or "no answer"
            raise EmgOrientError(
                f"Cannot scan with Bluetooth ({reason}). Turn it on and "
                "allow this program to use it, or plug in the Myo's dongle."
            ) from error
        if found is None:
            return None
        device, band = found
        self._run(self._open(device), _CONNECT_PATIENCE)
        return band

    def read(self, characteristic: Characteristic) -> bytes:
        return bytes(self._run(self._client.read_gatt_char(characteristic.uuid)))

    def write(self, characteristic: Characteristic, data: bytes) -> None:
        self._run(self._client.write_gatt_char(characteristic.uuid, data, response=True))

    def subscribe(self, characteristic: Characteristic, listener: Listener) -> None:
        self._run(
            self._client.start_notify(characteristic.uuid, lambda _, data: listener(bytes(data)))
        )

    def listen(self) -> None:
        self._run(asyncio.sleep(0.05))
        if not self._client.is_connected:
            raise LinkError("The Myo has gone.")

    def disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with contextlib.suppress(LinkError):
                self._run(client.disconnect())

    def close(self) -> None:
        self._loop.run_until_complete(self._loop.shutdown_asyncgens())
        self._loop.close()

    async def _scan(self, accept: Callable[[MyoInReach], bool]) -> tuple[Any, MyoInReach] | None:
        accepted: dict[str, MyoInReach] = {}

        def matches(device: Any, advertised: Any) -> bool:
            band = MyoInReach(
                (advertised.local_name or device.name or "").rstrip("\0"), device.address
            )
            if CONTROL_SERVICE in advertised.service_uuids and accept(band):
                accepted[device.address] = band
            return device.address in accepted

        device = await self._bleak.BleakScanner.find_device_by_filter(
            matches, _SCAN, service_uuids=[CONTROL_SERVICE]
        )
        return None if device is None else (device, accepted[device.address])

    async def _open(self, device: Any) -> None:
        # Made inside the loop, to which some back ends bind themselves.
        self._client = self._bleak.BleakClient(device)
        await self._client.connect()

    def _run(self, call: Awaitable[_T], seconds: float = _PATIENCE) -> _T:
        try:
            return self._loop.run_until_complete(asyncio.wait_for(call, seconds))
        except self._errors as error:
            raise LinkError(f"Bluetooth failed: {str(error) or 'no answer'}.") from error
