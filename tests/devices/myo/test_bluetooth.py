"""The node through the real BleakScanner and BleakClient, with fake back ends beneath them."""

import asyncio
from types import SimpleNamespace

import pytest
from myo_emulator import IMU_VALUES, START, STOP, Band

from timeflux_emgorient.devices.myo.bluetooth import BluetoothLink
from timeflux_emgorient.errors import EmgOrientError

bleak = pytest.importorskip("bleak")
from bleak.backends.characteristic import BleakGATTCharacteristic  # noqa: E402
from bleak.backends.client import BaseBleakClient  # noqa: E402
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner  # noqa: E402
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection  # noqa: E402

VENDOR = "d506{}-a904-deb9-4748-2c7f4a124842".format
NUMBERS = {0x17: "0201", 0x19: "0401", 0x1C: "0402"}
NUMBERS |= {0x2B: "0105", 0x2E: "0205", 0x31: "0305", 0x34: "0405"}
UUIDS = {handle: VENDOR(number) for handle, number in NUMBERS.items()}
UUIDS[0x11] = "00002a19-0000-1000-8000-00805f9b34fb"


class Scanner(BaseBleakScanner):
    air = None

    def __init__(self, detection_callback, service_uuids, scanning_mode, **kwargs):
        super().__init__(detection_callback, service_uuids)

    async def start(self):
        if not self.air.powered:
            raise bleak.exc.BleakError("Powered off")
        self._advertise()

    async def stop(self):
        self._timer.cancel()

    def _advertise(self):
        self._timer = asyncio.get_running_loop().call_later(0.01, self._advertise)
        for band in self.air.bands:
            if band.present:
                data = AdvertisementData(band.name, {}, {}, [VENDOR("0001")], None, -57, ())
                device = self.create_or_update_device(band.address, band.address, None, band, data)
                self.call_detection_callbacks(device, data)


class Client(BaseBleakClient):
    mtu_size = 23
    is_connected = False

    def __init__(self, device, **kwargs):
        super().__init__(device, **kwargs)
        self._band, self._callbacks = device.details, {}

    async def connect(self, pair, **kwargs):
        assert not pair
        self.services = BleakGATTServiceCollection()
        self.services.add_service(service := BleakGATTService(None, 1, VENDOR("0001")))
        for handle, uuid in UUIDS.items():
            self.services.add_characteristic(
                BleakGATTCharacteristic(None, handle, uuid, [], lambda: 20, service)
            )
        self.is_connected = True
        self._notify()

    async def disconnect(self):
        self.is_connected = False
        self._band.hang_up()

    async def read_gatt_char(self, characteristic, **kwargs):
        return bytearray(self._band.read(characteristic.handle))

    async def write_gatt_char(self, characteristic, data, response):
        assert response and characteristic.handle == 0x19
        self._band.command(bytes(data))

    async def start_notify(self, characteristic, callback, **kwargs):
        self._callbacks[characteristic.handle] = callback
        self._band.subscribed.add(characteristic.handle)

    async def _unused(self, *args, **kwargs):
        raise NotImplementedError

    pair = unpair = stop_notify = read_gatt_descriptor = write_gatt_descriptor = _unused

    def _notify(self):
        self.is_connected &= self._band.present
        if self.is_connected:
            for _, handle, payload in self._band.due():
                self._callbacks[handle](bytearray(payload))
            asyncio.get_running_loop().call_later(0.015, self._notify)


@pytest.fixture(autouse=True)
def air(monkeypatch):
    state = SimpleNamespace(bands=[Band("Other", "C0:11:22:33:44:07"), Band()], powered=True)
    monkeypatch.setattr(Scanner, "air", state)
    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", lambda: (Scanner, "fake"))
    monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (Client, "fake"))
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    return state


def test_it_streams_survives_a_loss_and_leaves_the_band_as_it_was(air, myo):
    band = air.bands[1]
    run = myo(name="Myo")
    assert run.more(40)[:40, 0].tolist() == list(range(40))
    assert run.imu[0].iloc[0].tolist() == IMU_VALUES
    air.powered = band.present = False
    run.until(lambda: run.details("device_warning"))
    air.powered = band.present = True
    run.until(lambda: len(run.details("device_connected")) == 2)
    assert set(run.more(10)[:, 7]) == {-0x55}
    assert run.details("device_connected")[1]["transport"] == "bluetooth"
    assert len(run.details("device_lost")) == 1
    run.node.terminate()
    assert band.commands == START * 2 + STOP
    assert not band.subscribed


def test_bluetooth_that_is_off_at_the_start_is_an_error(air, myo):
    air.powered = False
    with pytest.raises(EmgOrientError, match=r"Powered off.*Turn it on"):
        myo(transport="bluetooth").more(1)


def test_bleak_is_left_to_withdraw_a_connection_that_never_comes(monkeypatch):
    class FastLoop(asyncio.SelectorEventLoop):
        def time(self):
            return 100 * super().time()

    withdrawn = []

    async def connect(self, pair, **kwargs):
        # As CoreBluetooth's back end: only its own timeout cancels the request.
        loop = asyncio.get_running_loop()
        end = loop.time() + self._timeout
        while loop.time() < end:
            await asyncio.sleep(0.001)
        withdrawn.append(self._timeout)
        raise asyncio.TimeoutError

    async def found(self, accept):
        return bleak.BLEDevice("C0:11:22:33:44:55", "Myo", Band()), None

    monkeypatch.setattr(Client, "connect", connect)
    monkeypatch.setattr(BluetoothLink, "_scan", found)
    monkeypatch.setattr(asyncio, "new_event_loop", FastLoop)
    link = BluetoothLink()
    with pytest.raises(EmgOrientError, match="no answer"):
        link.connect(lambda band: True)
    link.close()
    assert withdrawn == [30]
