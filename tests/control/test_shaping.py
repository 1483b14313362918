"""Dead zone, smoothing, gain, and velocity or position."""

import numpy as np
import pytest

from timeflux_emgorient.control.shaping import AxisShaper
from timeflux_emgorient.errors import EmgOrientError

NAMES, STEP = ("bend", "grip"), 0.05


def shaped(values, free=None, **options):
    return AxisShaper(NAMES, STEP, **options).push(values, free)


def test_the_defaults_change_nothing_and_the_input_stays():
    values = np.random.default_rng(0).normal(0, 30, (50, 2))
    before = values.copy()
    assert (shaped(values) == before).all()
    shaped(values, gain=2, dead_zone=1)
    assert (values == before).all()


def test_each_axis_has_its_own_dead_zone_and_gain():
    out = shaped([[0.1, 0.1], [-0.7, 0.5]], dead_zone={"bend": 0.2}, gain="bend=2; grip=-1")
    np.testing.assert_allclose(out, [[0, -0.1], [-1, -0.5]])


def test_smoothing_has_its_time_constant_and_ends_exactly_still():
    out = shaped([[1, 1]] * 40 + [[0, 0]] * 22, smoothing="bend=0.2")
    assert out[3] == pytest.approx([1 - 1 / np.e, 1])
    assert out[50, 0] > 0
    assert not out[-1].any()


def test_a_position_is_bounded_stays_at_rest_and_is_0_when_stopped():
    values = [[0.5, 0.5]] * 20 + [[0, 0]] * 5 + [[1, 1]] * 20 + [[-1, 0]] * 2 + [[1, 1]] * 2
    out = shaped(values, np.arange(49) != 47, output="bend=position")
    wanted = [[0.5, 0.5], [0.5, 0], [1, 1], [0.9, 0], [0, 0], [0.05, 1]]
    np.testing.assert_allclose(out[[19, 24, 44, 46, 47, 48]], wanted)


def test_chunks_do_not_matter():
    rng = np.random.default_rng(1)
    values, free = rng.uniform(-1, 1, (200, 2)), rng.random(200) > 0.05
    options = {"dead_zone": 0.4, "smoothing": 0.1, "gain": 3, "output": {"grip": "position"}}
    shaper, cuts = AxisShaper(NAMES, STEP, **options), np.sort(rng.integers(0, 200, 60))
    parts = map(shaper.push, np.split(values, cuts), np.split(free, cuts))
    assert (np.concatenate(list(parts)) == shaped(values, free, **options)).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gain": "bnd=2"}, "Unknown axis in the gain: 'bnd'. Did you mean 'bend'"),
        ({"gain": "bend=1,5"}, "gain of '5' must be a number"),
        ({"gain": "nan"}, "gain must be a number"),
        ({"dead_zone": -1}, "at least 0"),
        ({"output": "speed"}, "Choices: .*velocity"),
    ],
)
def test_bad_settings_are_named(options, words):
    with pytest.raises(EmgOrientError, match=words):
        AxisShaper(NAMES, STEP, **options)
