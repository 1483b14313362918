"""Each C kernel against its NumPy twin."""

import numpy as np
import pytest

from simulated import assert_same, chunks, trained, wearing
from timeflux_emgorient import compiled
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.dsp.log_features import LogCovariance
from timeflux_emgorient.dsp.windows import Windower
from timeflux_emgorient.methods.three_dc.hudgins import Hudgins
from timeflux_emgorient.recognition.decoder import join

pytestmark = pytest.mark.skipif(not compiled.kernels, reason="Installed without a C compiler.")


@pytest.fixture
def both(monkeypatch):
    """What ``work()`` gives with the kernels, and without."""

    def results(work):
        with monkeypatch.context() as patch:
            patch.setattr(compiled, "kernels", None)
            plain = work()
        return work(), plain

    return results


def awkward_signal(random, count, channels):
    """Mixed channels in any unit, with copied, silent and whole-number ones, and a silent end."""
    samples = random.normal(size=(count, channels)) @ random.normal(size=(channels, channels))
    first, second, third = random.integers(channels, size=3)
    samples[:, first] = samples[:, second] * random.integers(2)
    samples[:, third] = np.round(samples[:, third])
    samples[count * 2 // 3 :] = 0
    return samples * 10.0 ** random.integers(-9, 9)


@pytest.mark.parametrize("seed", range(8))
def test_the_filter(both, seed):
    random = np.random.default_rng(seed)
    samples = random.normal(50, 10, (600, 5)).astype(["f4", "f8"][seed % 2])
    samples[random.integers(600, size=9) * (seed > 1), 2] = [np.nan, np.inf, -np.inf] * 3

    def filtered():
        stages = CausalFilter(1000, 20, 400 * (seed % 3), 50, order=1 + seed % 4)
        return np.concatenate([stages.push(chunk[:, ::-1]) for chunk in chunks(samples, seed)])

    np.testing.assert_allclose(*both(filtered), atol=1e-7)


@pytest.mark.parametrize("channels", [4, 5, 7, 8, 10, 17, 32])
@pytest.mark.parametrize("seed", range(4))
def test_the_features(both, channels, seed):
    random = np.random.default_rng([channels, seed])
    length = int(random.integers(8, 90))
    samples = awkward_signal(random, 9 * length, channels)
    samples[2 * length, 1] = [np.nan, 1e200][seed % 2]
    windows = Windower(channels, length, length // 2).push(samples)[1]
    logs = LogCovariance(channels, 200, length, max_lag=5 * seed)
    np.testing.assert_allclose(*both(lambda: logs.extract(windows)), atol=1e-8)
    singly = both(lambda: np.concatenate([logs.extract(it[None]) for it in windows]))[1]
    np.testing.assert_allclose(singly, logs.extract(windows), atol=1e-8)
    hudgins = Hudgins(channels, 200, length, seed // 2 * np.median(np.abs(samples[:length])))
    np.testing.assert_allclose(*both(lambda: hudgins.extract(windows)), rtol=1e-12)


@pytest.mark.sweep
@pytest.mark.parametrize("channels", [7, 8, 10])
@pytest.mark.parametrize("track", [False, True])
def test_whole_decisions_with_a_channel_lost_half_way(both, channels, track, monkeypatch):
    model, worn = trained(channels), wearing(100, True, channels)
    samples = worn.samples.copy()
    samples[len(samples) // 2 :, 3] = np.nan
    ours, plain = both(lambda: model.stream(model.calibrate(worn), track).push(samples))
    np.testing.assert_array_equal(ours["gesture"], plain["gesture"])
    np.testing.assert_allclose(ours["confidence"], plain["confidence"], atol=1e-4)
    decoders = both(lambda: model.stream(model.calibrate(worn), track))
    with monkeypatch.context() as patch:
        patch.setattr(compiled, "kernels", None)
        live = join([decoders[1].push(it) for it in np.array_split(samples, len(samples) // 7)])
    assert_same(live, plain)


def test_arrays_that_do_not_fit_are_refused_and_not_read():
    windows, kernels = np.ones((2, 8, 50)), compiled.kernels
    for call in (
        lambda: kernels.hudgins(windows, np.empty((1, 32)), 0),
        lambda: kernels.hudgins(windows, np.empty((2, 31)), 0),
        lambda: kernels.hudgins(windows.astype("f4"), np.empty((2, 32)), 0),
        lambda: kernels.log_covariance(np.ones((1, 33, 50)), np.empty((1, 165)), 1, 1),
        lambda: kernels.filter(windows[0], np.ones((1, 2, 5)), np.ones((1, 4, 8)), np.ones(8)),
        lambda: kernels.student(*[windows[0]] * 3, windows.astype("f4"), np.ones(8), 1, 1),
    ):
        with pytest.raises(ValueError, match="do not fit"):
            call()
