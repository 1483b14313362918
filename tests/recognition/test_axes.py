"""Axes from gestures, on the simulated arm. Their accuracy on real arms is in test_together."""

from functools import cache

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import Ridge

import timeflux_emgorient as eo
from simulated import chunks, with_samples
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.recognition.axes import directions_of

AXES = {
    "bend": ("flexion", "extension"),
    "turn": ("pronation", "supination"),
    "grip": (None, "fist"),
}
SINGLES = ("rest", "flexion", "extension", "pronation", "supination", "fist", "pinch")
PAIRS = ("flexion+supination", "extension+pronation")


@cache
def lesson(gestures=SINGLES):
    return simulate(gestures, 2, 1.5)


@cache
def model():
    return eo.train([lesson()], axes=AXES)


@cache
def worn(gestures=SINGLES + PAIRS, **forearm):
    return simulate(gestures, 1, 2, seed=1, **forearm)


def medians(it, recording, calibration=None):
    out = it.predict(recording, calibration)
    labels = recording.labels[out["sample"]]
    return {name: np.median(out["axes"][labels == name], axis=0) for name in set(labels) - {""}}


def assert_as_cued(found, axes=AXES):
    for name, values in found.items():
        wanted = np.array(directions_of(name, axes))
        assert (np.sign(values) == wanted).all(), name
        assert (abs(values[wanted != 0]) >= 0.5).all(), name


def test_a_label_says_where_each_axis_goes():
    assert directions_of("Wave In + fist", AXES) == (-1, 0, 1)
    assert directions_of("flexion+extension", AXES) == directions_of("pinch", AXES) == (0, 0, 0)
    assert directions_of("supination+pinch", AXES) == (0, 1, 0)
    assert directions_of("C++", {"x": ("C++", None)}) == (-1,)


def test_single_holds_teach_the_combinations_too():
    assert model().axes == ["bend", "turn", "grip"]
    assert_as_cued(medians(model(), worn()))
    assert abs(model().predict(worn())["axes"]).max() <= 1


def test_all_three_axes_move_at_once_when_that_was_recorded():
    every = (*SINGLES, "flexion+supination+fist")
    it = eo.train(lesson(every), axes=AXES)
    assert "+" not in "".join(it.calibration_gestures)
    assert_as_cued(medians(it, worn(every)))


def test_they_stand_behind_the_corrector():
    turned = worn(angle=130, reversed=True)
    calibration = model().calibrate(worn(SINGLES, angle=130, reversed=True))
    assert_as_cued(medians(model(), turned, calibration))


def test_a_gentler_hold_gives_less():
    hold = worn(("rest", "flexion"))
    gains = (np.where(hold.labels == "flexion", it, 1)[:, None] for it in (0.4, 0.7, 1))
    sizes = [-medians(model(), with_samples(hold, hold.samples * it))["flexion"][0] for it in gains]
    assert 0 < sizes[0] < sizes[1] - 0.1 < sizes[2] - 0.2


def test_each_axis_of_a_combination_follows_its_own_effort():
    it = eo.train(lesson((*SINGLES, *PAIRS)), axes=AXES)
    first, second = (simulate([name], 1, 2, seed=len(name)) for name in ("flexion", "supination"))
    sizes = []
    for a, b in ((1, 0.6), (0.6, 1)):
        both = eo.Recording(a * first.samples + b * second.samples, 200)
        sizes.append(abs(np.median(it.predict(both)["axes"][20:], axis=0)))
    assert sizes[0][0] > sizes[1][0] + 0.1
    assert sizes[1][1] > sizes[0][1] + 0.1


@pytest.mark.parametrize("seed", range(3))
def test_any_chunking_gives_the_same_axes_also_through_a_gap(seed):
    samples = worn(angle=90).samples.copy()
    samples[1500:1600] = np.nan
    decoder = model().stream(track=True)
    pushed = np.concatenate([decoder.push(chunk)["axes"] for chunk in chunks(samples, seed)])
    whole = model().stream(track=True).push(samples)
    np.testing.assert_allclose(pushed, whole["axes"], atol=1e-6)
    assert pushed.any()
    assert not pushed[whole["gesture"] == "unknown"].any()


def test_axes_change_nothing_else():
    plain = model().with_axes({})
    assert plain.axes == []
    with_axes, without = model().predict(worn()), plain.predict(worn())
    assert set(with_axes) - set(without) == {"axes"}
    np.testing.assert_array_equal(with_axes["gesture"], without["gesture"])
    events = [list(it.events(worn())["sample"]) for it in (model(), plain)]
    assert events[0] == events[1] != []


def test_they_stop_once_the_signal_does_not_fit():
    rolled = with_samples(lesson(), np.roll(lesson().samples, 3, axis=1))
    out, misfit = model().predict(rolled), model().check(rolled)
    assert out["axes"][out["sample"] < misfit.sample].any()
    assert not out["axes"][out["sample"] > misfit.sample].any()


def test_a_sleeping_controller_moves_nothing():
    controller, bends = model().controller(wake="pinch"), []
    for chunk in np.split(worn(("rest", "flexion", "rest", "pinch", "rest", "flexion")).samples, 6):
        controller.push(chunk)
        bends.append(controller.axes[0])
    assert bends[:5] == [0] * 5
    assert bends[5] < -0.5
    controller.close()
    assert not controller.axes.any()
    with pytest.raises(eo.EmgOrientError, match=r"'fist' also moves an axis.*another wake"):
        model().controller(wake="fist")


def test_they_are_saved_kept_and_learnt(tmp_path):
    model().save(tmp_path / "model")
    loaded = eo.load_model(tmp_path / "model")
    np.testing.assert_allclose(*(it.predict(worn())["axes"] for it in (loaded, model())), atol=1e-4)
    kept = loaded.keep(["rest", "flexion", "fist"])
    assert kept.axis_gestures == {"bend": ("flexion", None), "grip": (None, "fist")}
    assert_as_cued(medians(kept, worn(("rest", "flexion", "fist"))), kept.axis_gestures)
    learnt = loaded.learn(simulate(("flexion", "extension", "extension+fist"), 2, 1.5, seed=2))
    assert_as_cued(medians(learnt, worn(("rest", "extension", "extension+fist"))))


@pytest.mark.parametrize(
    "how",
    [
        {"recipe": "hudgins-lda"},
        {"settings": {"classifier": RandomForestClassifier(20, random_state=0)}},
    ],
)
def test_any_classifier_gives_axes(how):
    it = eo.train(lesson((*SINGLES, *PAIRS)), axes=AXES, **how)
    assert_as_cued(medians(it, worn()))


def test_a_model_without_a_class_for_rest_is_still_when_the_arm_is():
    found = medians(eo.train(lesson(SINGLES[1:]), axes=AXES), worn(SINGLES))
    assert_as_cued(found)


def test_a_regressor_of_the_users_can_give_the_axes():
    it = eo.train(lesson(), axes=AXES, settings={"regressor": Ridge()})
    found = medians(it, worn(SINGLES))
    assert not found["rest"].any()
    assert -1 <= found["flexion"][0] < -0.5 < 0.5 < found["fist"][2] <= 1
    with pytest.raises(eo.EmgOrientError, match=r"no regressor can. Train it again"):
        it.learn(lesson())


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        (
            {"bend": ("flexoin", "extension")},
            "on the axis 'bend': 'flexoin'. Did you mean 'flexion'",
        ),
        (
            {"a": ("flexion", None), "b": (None, "wave in")},
            "on two axes, 'a' and 'b'.*choose another",
        ),
        ({"a": ("fist", "fist")}, "at both ends of the axis 'a'"),
        ({"a": ("rest", "fist")}, "Rest cannot move.*give None"),
        ({"a": (None, None)}, "needs a negative and a positive gesture"),
        ({"a": "fist"}, "needs a negative and a positive gesture"),
        ({"": (None, "fist")}, "needs a name"),
        (["fist"], "axes by name"),
    ],
)
def test_bad_axes_are_refused_with_the_remedy(axes, message):
    with pytest.raises(eo.EmgOrientError, match=message):
        eo.train(lesson(), axes=axes)
    with pytest.raises(eo.EmgOrientError, match=message):
        model().with_axes(axes)
