import numpy as np
import pytest

from simulated import chunks
from timeflux_emgorient import EmgOrientError
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.dsp.log_features import LogCovariance
from timeflux_emgorient.dsp.windows import Windower, to_samples


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize("seed", range(5))
def test_filtering_does_not_depend_on_chunks_and_nan_does_not_spread(seed):
    samples = noise(1000, 4)
    samples[[0, 300, 301], 1] = np.nan
    whole, pieces = (CausalFilter(1000, 20, 400, 50) for _ in range(2))
    expected = whole.push(samples)
    filtered = np.concatenate([pieces.push(chunk) for chunk in chunks(samples, seed)])
    np.testing.assert_allclose(filtered, expected, atol=1e-9)
    np.testing.assert_array_equal(np.isnan(filtered), np.isnan(samples))


@pytest.mark.parametrize("rate", [1000, 4000])
@pytest.mark.parametrize(("hertz", "gain"), [(2, 0), (20, 0.707), (50, 0), (120, 1)])
def test_the_filter_passes_emg_and_stops_drift_and_mains(rate, hertz, gain):
    wave = np.sin(2 * np.pi * hertz * np.arange(3 * rate) / rate)[:, None]
    settled = CausalFilter(rate, highpass=20, notch=50).push(wave)[-rate:]
    assert settled.std() * np.sqrt(2) == pytest.approx(gain, abs=0.02)


def test_an_offset_makes_no_transient():
    assert np.abs(CausalFilter(200, highpass=20).push(np.full((50, 4), 2048.0))).max() < 1e-6


def test_a_corner_that_the_rate_cannot_carry_is_refused():
    with pytest.raises(EmgOrientError, match="needs a rate above 40 Hz"):
        CausalFilter(30, highpass=20)


@pytest.mark.parametrize(("length", "step"), [(1, 1), (50, 10), (7, 7), (33, 4)])
@pytest.mark.parametrize("seed", range(3))
def test_each_window_holds_the_samples_up_to_its_end(length, step, seed):
    samples, windower = noise(400, 4), Windower(4, length, step)
    ends, windows = map(
        np.concatenate, zip(*map(windower.push, chunks(samples, seed)), strict=True)
    )
    assert ends.tolist() == list(range(length - 1, 400, step))
    np.testing.assert_array_equal(windows, [samples[e - length + 1 : e + 1].T for e in ends])
    for seen in range(300):
        assert seen + windower.due(seen) - 1 == ends[ends >= seen][0]


@pytest.mark.parametrize(
    ("seconds", "rate", "samples"),
    [(0.25, 1000, 250), (0.25, 4000, 1000), (2.5, 200, 500), (0.25, 199.5, 50), (0.25, 7.69, 1)],
)
def test_a_window_is_as_long_as_it_is_said_to_be(seconds, rate, samples):
    assert to_samples(seconds, rate) == samples


@pytest.mark.parametrize("gain", [1e-6, 1e4])
def test_a_gain_only_adds_to_the_features(gain):
    extractor, windows = LogCovariance(8, 200, 50), noise(5, 8, 50)
    expected = extractor.extract(windows) + np.log(gain) * extractor.layout.level
    np.testing.assert_allclose(extractor.extract(gain * windows), expected, atol=1e-4)
