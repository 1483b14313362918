"""The node and the shipped graph against an emulated dongle."""

import errno
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from myo_emulator import IMU_VALUES, START, STOP, Band

from support import run_graph
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.lsl.config import load_pylsl
from timeflux_emgorient.nodes.myo import Myo

serial = pytest.importorskip("serial")
OTHER = {"name": "Left forearm", "address": "C0:11:22:33:44:07"}


def plug(monkeypatch, *dongles):
    ports = [SimpleNamespace(device=str(it.port), vid=0x2458, pid=1) for it in dongles]
    ports.append(SimpleNamespace(device="", vid=0x2341, pid=1))
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)


def test_it_streams_from_split_frames_and_leaves_the_band_as_it_was(dongle, myo):
    usb = dongle(band := Band(), piece=3)
    run = myo(usb)
    assert run.more(60)[:60, 0].tolist() == list(range(60))
    assert run.imu[0].iloc[0].tolist() == IMU_VALUES
    assert run.metas[0] == {"rate": 200, "segment": 0, "lost": 0}
    assert run.details("battery") == [{"percent": 87}]
    assert run.details("device_connected")[0]["firmware"] == "1.5.1970"
    run.node.terminate()
    assert band.commands == START + STOP
    assert not band.subscribed
    for known in (
        "0001060201",
        "000F0603 5544332211C0 00 0600 0600 4000 0000",
        "00030404 001700",
        "00060405 002C00 020100",
        "00090405 001900 050103020100",
    ):
        assert bytes.fromhex(known) in usb.received


def test_lost_and_corrupt_frames_are_counted_and_leave_gaps(dongle, myo):
    damage = {
        3: lambda it: b"",
        8: lambda it: b"\x80\x99" + it[2:],
        12: lambda it: b"\x80\x15\x04\x05\xff" + it,
        16: lambda it: b"\x80\x14" + it[2:8] + b"\x0f" + it[9:-1],
    }
    run = myo(dongle(Band(), damage=damage))
    expected = [n for n in range(50) if n // 2 not in (3, 8, 16)]
    assert run.more(44)[:44, 0].tolist() == expected
    steps = np.diff(pd.concat(run.frames).index.asi8[:44]) / 5e6
    assert np.allclose(steps, np.diff(expected), rtol=0.03)
    assert run.metas[-1] == {"rate": 200, "segment": 0, "lost": 3}
    assert len(run.details("packets_lost")) == 1


@pytest.mark.sweep
@pytest.mark.parametrize("fault", ["range", "silence", "unplugged"])
def test_it_returns_to_the_same_band_and_configures_it_again(dongle, myo, fault):
    other, band = Band(**OTHER, present=False), Band()
    run = myo(usb := dongle(other, band))
    run.more(10)
    other.present = True
    if fault == "unplugged":
        usb.unplug()
        run.until(lambda: run.details("device_warning"))
        usb.plug_in()
    elif fault == "silence":
        band.started = None
    else:
        band.present = False
        run.until(lambda: run.details("device_lost"))
        band.present = True
    run.until(lambda: len(run.details("device_connected")) == 2)
    assert set(run.more(10)[:, 7]) == {-0x55}
    assert band.commands == START * 2
    assert len(run.details("device_lost")) == 1
    assert run.metas[-1]["segment"] > 0
    assert pd.concat(run.frames).index.is_monotonic_increasing


@pytest.mark.parametrize("choice", [{"name": "left forearm"}, {"address": "c0-11-22-33-44-07"}])
def test_a_band_is_chosen(dongle, myo, choice):
    other = Band(**OTHER)
    assert myo(dongle(Band(), other), filtered=False, **choice).more(2)[0, 7] == -7
    assert other.commands[-1] == "0103030100"


def test_a_wrong_name_lists_the_bands_in_range(dongle, myo):
    run = myo(dongle(Band()), name="Mine")
    (warning,) = run.until(lambda: run.details("device_warning"))
    assert "'Mine'" in warning["message"]
    assert warning["message"].endswith("In range: 'Myo' at C0:11:22:33:44:55.")


def test_two_nodes_take_a_dongle_each_and_a_third_is_told(dongle, myo, monkeypatch):
    plug(monkeypatch, dongle(Band()), dongle(Band(**OTHER)))
    assert [run.more(2)[0, 7] for run in (myo(), myo())] == [-0x55, -7]
    with pytest.raises(EmgOrientError, match=r"is busy\. Close Myo Connect"):
        myo()


def test_old_firmware_is_refused_before_any_command(dongle, myo):
    with pytest.raises(EmgOrientError, match=r"firmware 0\.5\.1970.*Update"):
        myo(dongle(band := Band(major=0))).more(1)
    assert band.commands == []


@pytest.mark.live
def test_a_port_that_is_no_dongle(dongle, myo):
    with pytest.raises(EmgOrientError, match="No Myo dongle answers"):
        myo(dongle(mute=True)).more(1)


def test_bad_set_ups_name_their_remedy(monkeypatch, tmp_path):
    def refused(message, **parameters):
        with pytest.raises(EmgOrientError, match=message):
            Myo(**parameters)

    def deny(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    plug(monkeypatch)
    port = str(tmp_path / "absent")
    refused("No Myo dongle was found", transport="dongle")
    refused("Did you mean 'dongle'", transport="dongel")
    refused("Check its name", port=port)
    refused("port is for the dongle", port=port, transport="bluetooth")
    refused("in quotes", port=port, address=112233)
    monkeypatch.setattr(serial, "Serial", deny)
    refused("dialout", port=port)
    monkeypatch.setitem(sys.modules, "serial", None)
    monkeypatch.setitem(sys.modules, "bleak", None)
    refused("'myo' extra", port=port)
    refused("'myo' extra", transport="bluetooth")


def test_the_shipped_graph_feeds_plain_inlets(dongle, unique_name):
    pylsl = load_pylsl()
    usb = dongle(band := Band(present=False))
    with run_graph("myo", SERIAL_PORT=usb.port, STREAM=unique_name, BAND_NAME="Myo") as run:

        def inlet(suffix):
            found = run.wait_for(lambda: pylsl.resolve_byprop("name", unique_name + suffix, 1, 1))
            opened = pylsl.StreamInlet(found[0])
            opened.open_stream(30)
            return opened

        emg, imu, markers = inlet(""), inlet("-IMU"), inlet("-Markers")
        band.present = True
        samples, stamps = zip(*(emg.pull_sample(30) for _ in range(60)), strict=True)
        assert [sample[0] for sample in samples] == list(range(60))
        assert np.median(np.diff(stamps)) == pytest.approx(0.005, rel=0.03)
        assert abs(pylsl.local_clock() - stamps[-1]) < 5
        assert imu.pull_sample(30)[0] == IMU_VALUES
        run.wait_for(lambda: markers.pull_sample(0.1)[0] == ['battery {"percent": 87}'])
        info = emg.info(30)
        assert (info.type(), info.nominal_srate()) == ("EMG", 200)
        assert info.get_channel_units() == ["counts"] * 8
        assert "<angle>315</angle>" in info.as_xml()
        assert info.desc().child("acquisition").child_value("model") == "Myo"
        assert imu.info(30).get_channel_labels()[3:5] == ["quat_z", "acc_x"]
        for opened in (emg, imu, markers):
            opened.close_stream()
        assert run.stop() == 0
    assert band.commands == START + STOP
