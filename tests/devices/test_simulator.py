import numpy as np
import pytest

from timeflux_emgorient.devices.simulator import DEFAULT_GESTURES, SimulatedForearm, simulate
from timeflux_emgorient.errors import EmgOrientError


def profile(gesture, **forearm):
    recording = simulate([gesture], repetitions=1, hold=10, **forearm)
    return recording.samples[recording.labels == gesture].std(axis=0)


@pytest.mark.parametrize("seed", range(5))
def test_chunking_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    whole, pieces = SimulatedForearm(seed=seed), SimulatedForearm(seed=seed)
    for gesture, n in [("fist", 1), ("open", 2), ("ulnar", 150), ("rest", 20), ("wave", 200)]:
        whole.follow(gesture)
        pieces.follow(gesture)
        sizes = np.diff([0, *np.sort(rng.integers(0, n + 1, 12)), n])
        chunks = [pieces.read(size) for size in sizes]
        np.testing.assert_allclose(np.concatenate(chunks), whole.read(n), atol=1e-9)


@pytest.mark.sweep
@pytest.mark.parametrize(("channels", "rate"), [(4, 200), (7, 1000), (32, 4000)])
def test_the_angle_convention(channels, rate):
    ring = {"channels": channels, "rate": rate}
    reference = profile("radial", **ring)
    turned = profile("radial", angle=360 / channels, **ring)
    mirrored = profile("radial", reversed=True, **ring)
    np.testing.assert_allclose(turned, np.roll(reference, -1), rtol=0.06)
    np.testing.assert_allclose(mirrored, reference[-np.arange(channels)], rtol=0.06)


def test_the_arm_reacts_late_and_neighbours_correlate():
    arm = SimulatedForearm()
    arm.follow("fist")
    samples = arm.read(2000)
    assert samples[100:].std() > 10 * samples[:30].std()
    correlation = np.corrcoef(samples.T)
    assert correlation[0, 1] > 0.15 > abs(correlation[0, 4])


def test_any_name_has_its_own_pattern_whatever_the_seed():
    wave = profile("wave in")
    assert np.corrcoef(wave, profile("Wave_In", seed=1))[0, 1] > 0.98
    assert np.corrcoef(wave, profile("thumb"))[0, 1] < 0.9


def test_simulate_labels_each_hold():
    trials = simulate(repetitions=2, hold=1).trials()
    assert [name for name, _ in trials] == list(DEFAULT_GESTURES) * 2
    assert {span.stop - span.start for _, span in trials} == {200}


@pytest.mark.parametrize(
    "bad", [{"channels": 3}, {"rate": 0}, {"angle": np.nan}, {"gestures": "fist"}, {"hold": 0}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(EmgOrientError, match=next(iter(bad))):
        simulate(**bad)


def test_the_powers_of_a_combination_add_by_their_efforts():
    def power(**efforts):
        (arm := SimulatedForearm(seed=2)).exert(efforts)
        return arm.read(4000)[200:].var(axis=0)

    alone = 0.25 * power(flexion=1) + power(radial=1)
    np.testing.assert_allclose(power(flexion=0.5, radial=1), alone, rtol=0.2, atol=100)
