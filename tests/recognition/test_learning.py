"""``model.keep`` and ``model.learn``."""

from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from performing import between_rests, performed, starts
from simulated import accuracy, assert_same, trained, wearing
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation import longitudinal
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.model import adapt
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recognition.recipes import RECIPES

VERSION_1 = Path(__file__).parent.parent / "stored" / "version-1"
USE = between_rests(["fist", "flexion", "extension", "radial"] * 3)


def unlabelled(recording):
    return eo.Recording(recording.samples, recording.rate)


def reopened(model, tmp_path):
    model.save(tmp_path / "me.emgmodel")
    return eo.load_model(tmp_path / "me.emgmodel")


def people(data_root, name, count=None):
    data_set = DATA_SETS[name]
    return [data_set.load(path) for path in data_set.find_people(data_root)[:count]]


@pytest.mark.sweep
@pytest.mark.parametrize("recipe", RECIPES)
def test_any_stored_model_keeps_some_gestures(recipe, tmp_path):
    if recipe.endswith("-cnn"):
        pytest.importorskip("torch", reason="The neural methods need torch.")
    whole = eo.load_model(VERSION_1 / f"{recipe}.emgmodel")
    model = whole.keep(["Relax", "pinch", "flexion"])
    assert model.gestures == ["flexion", "pinch", "rest"]
    assert len(whole.gestures) == 4
    assert set(model.calibration_gestures) <= {"flexion", "pinch"}
    worn = performed(between_rests(["flexion", "pinch"], 3, 3), angle=90)
    calibration = model.calibrate(worn)
    assert angle_between(calibration.angle, 90) <= 45
    assert starts(model.events(worn, calibration)) == ["flexion", "pinch"]
    again = reopened(model.keep(model.gestures), tmp_path)
    assert_same(again.predict(worn, calibration), model.predict(worn, calibration))


@pytest.mark.parametrize(
    ("names", "words"), [(["fist", "fits"], "Did you mean 'fist'"), ("fist, Fist", "at least two")]
)
def test_keep_refuses_bad_names(names, words):
    with pytest.raises(eo.EmgOrientError, match=words):
        trained().keep(names)


def test_one_kept_gesture_is_enough_to_calibrate():
    model = trained().keep(["rest", "extension"])
    assert model.calibration_gestures == ["extension"]
    assert starts(model.events(performed(between_rests(["extension"])))) == ["extension"]


def test_a_new_gesture_from_a_turned_wearing_is_learnt_in_the_reference_position(tmp_path):
    model, shown = trained(), wearing(130, True, gestures=("rest", "fist", "flexion", "open"))
    before = model.predict(wearing())
    learnt = reopened(model.learn(shown), tmp_path)
    assert learnt.gestures == [*model.gestures, "open"]
    straight = simulate(learnt.gestures, 1, seed=5)
    assert accuracy(learnt.predict(straight), straight) > 0.95
    assert accuracy(learnt.predict(shown, model.calibrate(shown)), shown) > 0.95
    assert_same(model.predict(wearing()), before)


def test_a_new_gesture_alone_needs_a_calibration_or_is_taken_as_unmoved(caplog):
    straight = simulate(["rest", "open", "fist"], 1, seed=5)
    learnt = trained().learn(simulate(["open"], 2, angle=90), eo.Calibration(90))
    assert accuracy(learnt.predict(straight), straight) > 0.95
    assert not caplog.records
    learnt = trained().learn(simulate(["open"], 2))
    assert accuracy(learnt.predict(straight), straight) > 0.95
    assert "taken to sit as in training" in caplog.text


@pytest.mark.parametrize("calibrated", [True, False])
def test_use_without_labels_is_learnt_from(calibrated):
    use = performed(USE, angle=200, reversed=True)
    lesson = adapt(trained(), unlabelled(use), trained().calibrate(use) if calibrated else None)
    assert lesson.calibration.reversed
    assert angle_between(lesson.calibration.angle, 200) < 8
    gestures = {name: count for name, count in lesson.movements.items() if name != "rest"}
    assert gestures == {"fist": 3, "flexion": 3, "extension": 3, "radial": 3}
    assert accuracy(lesson.model.predict(wearing()), wearing()) > 0.95


def test_a_seldom_used_gesture_is_learnt_with_the_others():
    counts = {"fist": 4, "flexion": 3, "extension": 2, "radial": 1}
    use = performed(between_rests([name for name, n in counts.items() for _ in range(n)]))
    lesson = adapt(trained(), unlabelled(use), eo.Calibration())
    assert {name: n for name, n in lesson.movements.items() if name != "rest"} == counts


@pytest.mark.parametrize("script", [["rest"], ["open", "pinch", "supination"] * 3, ["fist"] * 6])
def test_nothing_is_learnt_from_rest_or_other_movements_or_one_gesture(script, caplog):
    lesson = adapt(trained(), unlabelled(performed(between_rests(script))), eo.Calibration())
    assert lesson.movements == {}
    assert "Nothing was learnt" in caplog.text
    assert_same(lesson.model.predict(wearing()), trained().predict(wearing()))


@pytest.mark.slow
def test_old_days_fade_and_the_memory_does_not_grow():
    weaker = eo.Recording(wearing().samples * 0.6, 200, wearing().labels)
    model, sizes = trained(), []
    for _ in range(24):
        model = model.learn(weaker, eo.Calibration())
        sizes.append(sum(array.nbytes for array in model.experience.state().values()))
    assert len(set(sizes)) == 1
    assert model.experience.trials.max() <= 12
    fallen = model.reference.levels - trained().reference.levels
    np.testing.assert_allclose(fallen, np.log(0.6), atol=0.2)


def test_a_version_1_model_learns(tmp_path):
    old = eo.load_model(VERSION_1 / "default.emgmodel")
    turned = eo.read_recording(VERSION_1 / "turned.csv")
    calibration = eo.load_calibration(VERSION_1 / "default.calibration.json")
    learnt = reopened(old.learn(turned, calibration), tmp_path)
    assert accuracy(learnt.predict(turned, calibration), turned) > 0.95
    assert learnt.reference.position == old.reference.position


def test_what_cannot_be_learnt_is_refused_with_the_remedy():
    with pytest.raises(eo.EmgOrientError, match=r"cannot learn.*Train it again"):
        eo.load_model(VERSION_1 / "hudgins-lda.emgmodel").learn(wearing())
    with pytest.raises(eo.EmgOrientError, match=r"own kind of band.*6 channels"):
        trained().learn(wearing(channels=6))
    with pytest.raises(eo.EmgOrientError, match="Expected a Recording"):
        trained().learn("today.csv")


def test_the_shipped_model_keeps_its_gestures_and_its_zero():
    model = eo.load_model("myo-general")
    names = "extension fist flexion pronation radial rest supination ulnar"
    assert model.gestures == names.split()
    strongest = np.argsort(model.reference.means[0, :8])[-2:]
    assert set(strongest) == {2, 3}
    assert not {"pronation", "supination"} & set(model.calibration_gestures)


def test_enrolment_beats_training_from_scratch(data_root):
    general = eo.load_model("myo-general")
    outcomes = [
        o for p in people(data_root, "ss-stm") for o in longitudinal.enrol(general, p, Method())
    ]
    learnt, alone = (np.mean([o.accuracy(c) for o in outcomes]) for c in ("learn", "from scratch"))
    assert learnt > alone + 1


@pytest.mark.parametrize(("place", "needed"), [(0, 81), (1, 92)])
def test_later_days_gain_without_labels(data_root, place, needed):
    outcomes = longitudinal.days(people(data_root, "long-term")[place], Method())
    learnt, equal, never = (
        np.mean([o.accuracy(c) for o in outcomes])
        for c in ("learning", longitudinal.EQUAL_USE, "never learning")
    )
    assert min(learnt, equal) > max(needed, never + 8)
    assert equal > learnt


def test_uneven_use_loses_nothing(data_root):
    outcomes = [o for p in people(data_root, "long-term") for o in longitudinal.uneven(p, Method())]
    assert np.mean([o.figures["gain"] for o in outcomes]) >= 0


@pytest.mark.parametrize("peaks_only", [False, True])
def test_everyday_activity_teaches_nothing(data_root, peaks_only):
    person = people(data_root, "disco", 1)[0]
    trials = person.wearing("day1").only(longitudinal.FIVE).trials
    if peaks_only:  # This model starts gestures in the activity, once it is calibrated on that.
        trials = [
            trial for trial in longitudinal._strongest(trials, person) if trial.repetition < 10
        ]
    model = Method().train((person, trials))
    samples = np.concatenate([trial.samples for trial in person.wearing("everyday").trials])
    assert adapt(model, eo.Recording(samples, person.rate)).movements == {}
