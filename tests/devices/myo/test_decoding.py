"""Frames, payloads and the clock, without a port."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from timeflux_emgorient.devices.clock import SampleClock
from timeflux_emgorient.devices.myo import bgapi, protocol
from timeflux_emgorient.errors import EmgOrientError

SCAN = bytes.fromhex(
    "802A0600 C700 5544332211C0 00FF1F 09084D796F0000000000 020106"
    "1106 4248124A7F2C4847B9DE04A9010006D5"
)
FIRMWARE = bytes.fromhex("800D0405 0017000008 01000500B2070200")
EMG = bytes.fromhex("80150405 002B000110 0102030405060708 FFFEFDFCFBFAF9F8")
IMU = bytes.fromhex("80190405 001C000114 0040000000000000 000000000008 000000000000")
LOST = bytes.fromhex("80030304 000802")
VECTORS = [SCAN, FIRMWARE, EMG, IMU, LOST]
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def frames_of(data, piece=10_000):
    framer = bgapi.Framer()
    pieces = [data[start : start + piece] for start in range(0, len(data), piece)]
    return [bgapi.encode(*frame) for it in pieces for frame in framer.feed(it)]


def test_known_payloads():
    assert bgapi.parse_advertisement(SCAN[15:]) == ("Myo", [protocol.CONTROL_SERVICE])
    assert protocol.decode_firmware(FIRMWARE[9:]) == "1.5.1970"
    assert protocol.decode_emg(EMG[9:]).tolist() == [[*range(1, 9)], [*range(-1, -9, -1)]]
    assert protocol.decode_imu(IMU[9:]).tolist() == [[1, 0, 0, 0, 0, 0, 1, 0, 0, 0]]


def test_frames_survive_any_split():
    for piece in range(1, 60):
        assert frames_of(b"".join(VECTORS), piece) == VECTORS


def test_a_frame_cut_short_is_dropped_and_spares_the_next():
    for kept in range(len(EMG)):
        assert frames_of(EMG[:kept] + IMU + EMG) == [IMU, EMG]


@seeded
@given(
    st.lists(st.binary() | st.builds(lambda v, n: v[:n], st.sampled_from(VECTORS), st.integers(0))),
    st.integers(1, 80),
)
def test_the_framer_recovers_from_any_bytes(parts, piece):
    assert frames_of(b"".join(parts) + EMG * 4 + IMU, piece)[-2:] == [EMG, IMU]


@seeded
@given(
    st.binary(max_size=40)
    | st.sampled_from([1, 8, 16, 20]).flatmap(lambda n: st.binary(min_size=n, max_size=n))
)
def test_any_payload_gives_a_result_or_our_error(data):
    assert isinstance(bgapi.parse_advertisement(data)[0], str)
    sizes = {"battery": 1, "firmware": 8, "emg": 16, "imu": 20}
    for name, size in sizes.items():
        with contextlib.suppress(EmgOrientError):
            getattr(protocol, f"decode_{name}")(data)
            assert len(data) == size


def stamped(rate=200, dropped=(), stall=(0, 0)):
    """A minute of packets in bursts: stamps, their errors, and the samples said to be lost."""
    truth = np.delete(np.arange(12_000).reshape(-1, 2), list(dropped), axis=0) / rate
    arrivals = np.ceil(truth[:, 1] / 0.0225) * 0.0225
    arrivals += np.random.default_rng(0).exponential(0.003, len(truth))
    arrivals[(arrivals >= stall[0]) & (arrivals < stall[1])] = stall[1]
    clock = SampleClock(200, 8)
    results = [clock.stamp(2, it) for it in np.maximum.accumulate(arrivals)]
    times = np.concatenate([times for times, _ in results])
    return times, times - truth.ravel(), sum(lost for _, lost in results)


@pytest.mark.parametrize("rate", [199, 200, 200.2])
def test_stamps_are_even_and_follow_the_real_rate_through_a_stall(rate):
    times, errors, lost = stamped(rate, stall=(20, 21.5))
    assert np.allclose(np.diff(times), 0.005, rtol=0.021)
    assert np.abs(errors[1000:]).max() < 0.015
    assert lost == 0


@pytest.mark.parametrize("packets", [4, 8, 60])
def test_a_loss_that_keeps_the_rotation_is_found_by_the_clock(packets):
    _, errors, lost = stamped(dropped=range(2000, 2000 + packets))
    assert lost == 2 * packets
    assert np.abs(errors[4300:]).max() < 0.015


def test_a_late_start_is_worked_off_without_going_backwards():
    times, errors, _ = stamped(stall=(0, 1))
    assert np.diff(times).min() > 0
    assert np.abs(errors[2000:]).max() < 0.015
