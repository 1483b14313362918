"""Serial frames in a made-up layout, which is no real band's."""

import os
import struct
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import wait_for
from timeflux_emgorient.devices.clock import FrameClock
from timeflux_emgorient.devices.frames import FrameDecoder, read_layout
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.nodes.bands import Armband
from timeflux_emgorient.nodes.ports import times_of

LAYOUT = {
    "baud": 115200,
    "sync": "AA 55",
    "counter": "uint8",
    "sample_type": "int16",
    "byte_order": "big",
    "extras": [{"type": "uint8"}, {"name": "acc_x", "type": "int16", "scale": 0.5}],
    "checksum": "sum8",
}
seeded = settings(derandomize=True, max_examples=100, deadline=None, database=None)


def frame(n):
    body = struct.pack(">B4hBh", n % 256, n, -n, -0x55AB, 7, 0, -4)  # The third is AA 55.
    return b"\xaa\x55" + body + bytes([sum(body) % 256])


def frames(numbers):
    return b"".join(map(frame, numbers))


def decode(data, size, **changes):
    layout = read_layout(LAYOUT | changes, 4)
    decoder = FrameDecoder(layout)
    parts = [decoder.push(data[at : at + size]) for at in range(0, len(data), size)]
    return np.concatenate([layout.values(part)[0] for part in parts])


def test_several_little_endian_samples_in_a_frame_without_a_counter():
    stated = {"sample_type": "float32", "byte_order": "little", "samples": 2, "skip": 1}
    data = b"\xaa\x55\x00" + struct.pack("<8f", *range(8))
    data += bytes([np.bitwise_xor.reduce(list(data[2:]))])
    samples = decode(data * 2, 5, counter=None, extras=[], checksum="xor8", **stated)
    assert samples.tolist() == [[0, 1, 2, 3], [4, 5, 6, 7]]


@pytest.mark.slow
@seeded
@given(st.binary(max_size=200), st.integers(1, 50), st.integers(0, 14))
def test_any_bytes_cost_only_the_frames_that_they_touch(noise, size, cut):
    data = frames(range(5)) + frame(5)[:cut] + noise + frames(range(6, 12))
    found = decode(data, size)
    assert found[:4, 0].tolist() == [0, 1, 2, 3]
    assert found[-4:].tolist() == [[n, -n, -0x55AB, 7] for n in range(7, 11)]
    assert found.tolist() == decode(data, len(data)).tolist()


@pytest.mark.parametrize("at", range(15))
def test_a_changed_byte_never_gives_a_wrong_sample(at):
    data = bytearray(frames(range(8)))
    data[3 * 15 + at] ^= 0x10
    assert decode(bytes(data), 7)[:, 0].tolist() == [0, 1, *[2] * (at > 1), 4, 5, 6]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sync": 55}, "in quotes"),
        ({"sample_type": "int61"}, "Did you mean"),
        ({"bauds": 1}, "Did you mean 'baud'"),
        ({"baud": 9600}, "needs 30000"),
        ({"extras": "imu"}, "must be a list"),
    ],
)
def test_a_bad_layout_is_refused_at_once(changes, message):
    with pytest.raises(EmgOrientError, match=message):
        Armband(channels=4, rate=200, port="unused", layout=LAYOUT | changes)


def test_no_layout_is_built_in():
    with pytest.raises(EmgOrientError, match="None is built in"):
        Armband("3dc", port="unused")


@pytest.mark.parametrize("drift", [0.99, 1.01])
def test_stamps_are_smooth_and_follow_a_drifting_band(drift):
    clock, random = FrameClock(0.001, 256), np.random.default_rng(0)
    arrivals = np.arange(1, 3001) * 0.02 * drift + random.uniform(0, 0.015, 3000)
    counters = np.arange(60_000).reshape(-1, 20) % 256
    stamps = np.concatenate(
        [clock.stamp(20, *it)[0] for it in zip(counters, arrivals, strict=True)]
    )
    assert np.abs(np.diff(stamps) - 0.001).max() < 2e-5
    assert abs(stamps[-1] - 60 * drift) < 0.04
    assert (clock.lost, clock.segment) == (0, 0)


def test_a_loss_longer_than_the_counter_is_a_gap():
    clock = FrameClock(0.001, 256)
    clock.stamp(2, np.array([0, 1]), 0.001)
    stamps, gap = clock.stamp(1, np.array([1002 % 256]), 1.002)
    assert (stamps[0], gap, clock.segment) == (pytest.approx(1.002), pytest.approx(1), 1)


def test_a_pseudo_terminal_that_comes_late_loses_frames_and_is_unplugged(tmp_path):
    pty, tty = pytest.importorskip("pty"), pytest.importorskip("tty")
    port = tmp_path / "port"
    node = Armband(channels=4, rate=200, port=str(port), layout=LAYOUT)
    labels, values, times, extras, metas = [], [], [], [], []

    def tick():
        node.clear()
        node.update()
        if node.o_events.ready():
            labels.extend(node.o_events.data["label"])
        if node.o.ready():
            values.extend(node.o.data["ch1"])
            times.extend(times_of(node.o))
            extras.extend(node.o_extras.data["acc_x"])
            metas.append(node.o.meta)
        return True

    def plug_in(first):
        band, computer = pty.openpty()
        tty.setraw(computer)
        port.unlink(missing_ok=True)
        port.symlink_to(os.ttyname(computer))
        os.close(computer)
        found = labels.count("stream_found")
        for n in range(first, first + 1000):
            os.write(band, frame(n))
            tick()
            if labels.count("stream_found") > found:
                return band, n + 1
            time.sleep(0.005)
        raise AssertionError("The port was never read.")

    try:
        wait_for(lambda: tick() and labels == ["stream_warning"])
        band, n = plug_in(0)
        sent = [n, n + 1, *range(n + 5, n + 10)]
        for byte in frames(sent):
            os.write(band, bytes([byte]))
        wait_for(lambda: tick() and values[-1] == n + 8)
        assert values[-6:] == sent[:-1]
        assert metas[-1]["lost_frames"] == 3
        os.close(band)
        wait_for(lambda: tick() and "stream_lost" in labels)
        band, _ = plug_in(5000)
        os.close(band)
    finally:
        node.terminate()
    assert values[-1] >= 5000
    assert metas[-1]["segment"] > metas[0]["segment"]
    assert np.diff(times).min() > 0
    assert set(extras) == {-2}
