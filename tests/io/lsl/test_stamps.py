"""Stamp repair and rate measurement, on made-up stamps."""

import numpy as np
import pytest

from timeflux_emgorient.devices.myo.driver import Packets
from timeflux_emgorient.io.lsl.clock import to_lsl_time
from timeflux_emgorient.io.rates import RateMeter
from timeflux_emgorient.io.stamps import StampRepair

RATES = [1 / 0.13, 50, 200, 1000, 4000]


def even(rate, count=600):
    return 5000 + np.arange(count) / rate


def mend(stamps, rate, rng=None):
    """Mended stamps and gap positions, whole or in random chunks of which some are empty."""
    cuts = [] if rng is None else np.sort(rng.integers(0, len(stamps), len(stamps) // 4))
    repair, mended, gaps, start = StampRepair(rate), [], [], 0
    for chunk in np.split(stamps, cuts):
        result, found = repair.push(chunk)
        mended.append(result)
        gaps += [start + index for index, _ in found]
        start += len(chunk)
    return np.concatenate(mended), gaps


@pytest.mark.parametrize("seed", range(25))
def test_good_stamps_pass_unchanged_and_only_real_gaps_count(seed):
    rng, rate = np.random.default_rng(seed), RATES[seed % len(RATES)]
    stamps = even(rate) + rng.uniform(-0.2, 0.2, 600) / rate
    lost, gap = rng.choice(np.arange(1, 600), 2, replace=False)
    stamps[lost:] += 2 / rate
    stamps[gap:] += rng.uniform(0.6, 30)
    mended, gaps = mend(stamps, rate, rng)
    np.testing.assert_array_equal(mended, stamps)
    assert gaps == [gap]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(100))
def test_any_stamps_increase_strictly_and_alike_for_any_chunking(seed):
    rng, rate = np.random.default_rng(seed), RATES[seed % len(RATES)]
    stamps = even(rate)
    for start in rng.integers(0, 590, 6):
        part = slice(start, start + rng.integers(1, 60))
        match rng.integers(4):
            case 0:
                stamps[part] = stamps[part][-1]
            case 1:
                stamps[part] = rng.permutation(stamps[part])
            case 2:
                stamps[part] += rng.normal(0, 3 / rate, len(stamps[part]))
            case 3:
                stamps[start:] += rng.normal(0, 5)
    given = stamps.copy()
    whole, whole_gaps = mend(stamps, rate)
    chunked, chunked_gaps = mend(stamps, rate, rng)
    assert np.diff(chunked).min() > 0.29 / rate
    np.testing.assert_allclose(chunked, whole, rtol=0, atol=1e-8)
    assert chunked_gaps == whole_gaps
    np.testing.assert_array_equal(stamps, given)


@pytest.mark.parametrize("burst", [2, 10, 100])
def test_bursts_are_spread_without_gaps_or_drift(burst):
    stamps = np.repeat(even(200, 6000)[burst - 1 :: burst], burst)
    mended, gaps = mend(stamps, 200)
    assert gaps == []
    assert (mended - stamps).max() < burst / 200


def test_stamps_carry_on_after_a_clock_reset_and_later_gaps_are_seen():
    stamps = even(200)
    stamps[200:] -= 4000
    stamps[400:] += 1
    mended, gaps = mend(stamps, 200)
    np.testing.assert_allclose(mended[:400], even(200)[:400], rtol=0, atol=1e-8)
    assert gaps == [400]


def test_a_new_stream_never_starts_before_the_end_of_the_old_one():
    for after in (4000, 5001, 6000):
        mended, gaps = StampRepair(200, after).push(even(200))
        assert np.diff(mended, prepend=after).min() > 0
        assert gaps == []


def test_one_stray_stamp_leaves_the_others_alone():
    stamps = even(200)
    stamps[300] = 1.0
    mended, gaps = mend(stamps, 200)
    np.testing.assert_allclose(mended, even(200), rtol=0, atol=1e-8)
    assert gaps == []


def believed_rates(rate, nominal, burst, seed, pause=0.0):
    """Each rate believed over 20 s of bursts that liblsl stamps back from their arrival."""
    rng, meter, believed = np.random.default_rng(seed), RateMeter(nominal), []
    back = np.arange(burst)[::-1] / nominal if nominal else np.zeros(burst)
    for due in np.arange(0, 20, burst / rate):
        now = 5000 + due + rng.uniform(0, 0.002) + (pause if due > 0.2 else 0)
        meter.push(now - back, now)
        believed.append(meter.rate)
    return list(dict.fromkeys(filter(None, believed)))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("rate", "burst"), [(7.7, 1), (200, 1), (200, 2), (200, 20), (1000, 50)])
@pytest.mark.parametrize("stated", [1, 0, 0.5, 1.25, 5])
def test_the_first_rate_believed_is_the_true_one(rate, burst, stated, seed):
    assert believed_rates(rate, rate * stated, burst, seed) == [pytest.approx(rate, rel=0.002)]


@pytest.mark.parametrize("pause", [0.1, 0.4, 3])
def test_a_pause_is_not_taken_for_another_rate(pause):
    assert believed_rates(1000, 1000, 20, 0, pause) == [1000]


def test_lost_packets_are_not_taken_for_another_rate():
    stamps = even(200, 4000)[np.random.default_rng(0).random(4000) > 0.3]
    meter = RateMeter(200)
    for chunk in np.array_split(stamps, 400):
        meter.push(chunk, chunk[-1])
        assert meter.rate in (None, 200)
    assert meter.rate == 200


def test_stamps_that_never_move_leave_arrival_to_tell_the_rate():
    meter = RateMeter(0)
    for now in np.arange(0, 7, 0.05):
        meter.push(np.ones(10), now)
    assert meter.rate == 200


def over_a_lossy_link(kept, interval, seed, stamped_by_driver, sound_for=0.0):
    """A meter after 20 s of a Myo whose link carries only ``kept`` of each 6 packets.

    Returns it, and every rate that it believed.
    """
    rng, meter, believed = np.random.default_rng(seed), RateMeter(200), set()
    packets, phase = Packets(lambda _: np.zeros((2, 8)), (), 200, 4), rng.uniform(0, interval)
    for number in range(2000):
        if number % 6 < kept or number < 100 * sound_for:
            now = 5000 + np.ceil((number / 100 + phase) / interval) * interval
            now += number % 6 * 3e-4 + rng.uniform(0, 3e-4)
            stamps = to_lsl_time(packets.read(number % 4, b"", now).times)
            meter.push(stamps if stamped_by_driver else now - np.array([0.005, 0]), now)
            believed.add(meter.rate)
    return meter, believed - {None}


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("kept", "sound_for"), [(3, 5), (4, 0), (4, 5), (5, 0)])
@pytest.mark.parametrize("stamped_by_driver", [True, False])
def test_patterned_loss_is_loss_and_never_a_new_band(kept, sound_for, seed, stamped_by_driver):
    meter, believed = over_a_lossy_link(kept, 0.06, seed, stamped_by_driver, sound_for)
    assert believed == {200}
    assert meter.lost == pytest.approx(1 - kept / 6, abs=0.04)


@pytest.mark.sweep
@pytest.mark.parametrize("interval", [0.03, 0.05, 0.075, 0.1, 0.2])
def test_the_drivers_own_slew_is_no_other_rate(interval):
    for seed in range(8):
        _, believed = over_a_lossy_link(6, interval, seed, True)
        assert believed == {200}


@pytest.mark.parametrize(("stated", "true"), [(1000, 1024), (1024, 1000), (200, 133), (200, 128)])
def test_even_stamps_still_overrule_the_stated_rate(stated, true):
    meter = RateMeter(stated)
    for chunk in np.array_split(even(true, 3 * true), 60):
        meter.push(chunk, chunk[-1])
    assert (meter.rate, meter.lost) == (true, pytest.approx(0, abs=1e-6))
