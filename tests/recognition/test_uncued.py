"""Calibration from free movement, tracking and adaptation."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import SimulatedForearm, simulate
from timeflux_emgorient.evaluation.control import FIVE
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.orientation.ring import angle_between

ACTIVE = ["fist", "extension", "flexion", "ulnar", "radial"]


@pytest.fixture(scope="module")
def model():
    return eo.train([simulate()])


def perform(arm, gestures, seconds=2.0):
    chunks = []
    for gesture in gestures:
        arm.follow(gesture)
        chunks.append(arm.read(round(seconds * arm.rate)))
    return np.concatenate(chunks)


def assert_sits(calibration, angle, reversed_, within=8):
    assert calibration.reversed == reversed_
    assert angle_between(calibration.angle, angle) < within


@pytest.mark.parametrize("seed", range(6))
def test_free_movement_finds_any_orientation_in_any_units(model, seed):
    random = np.random.default_rng(seed)
    angle, reversed_ = random.uniform(0, 360), bool(seed % 2)
    arm = SimulatedForearm(angle=angle, reversed=reversed_, seed=seed + 1)
    samples = perform(arm, random.permutation([*ACTIVE, "rest"])) * [1, 1e-6, 1e3][seed % 3]
    calibration = model.calibrate(eo.Recording(samples, 200))
    assert_sits(calibration, angle, reversed_)


@pytest.mark.parametrize(
    ("gestures", "code"),
    [
        (["rest"] * 30, "no_movement"),
        (["fist"] * 30, "little_variety"),
        (["extension", "rest"] * 15, "little_variety"),
    ],
)
def test_free_movement_waits_for_variety(model, gestures, code):
    samples = perform(SimulatedForearm(angle=100, seed=3), gestures)
    with pytest.raises(eo.CalibrationError, match="Make each of your gestures") as refusal:
        model.calibrate(eo.Recording(samples, 200))
    assert refusal.value.code == code


def test_tracking_follows_a_slip_and_a_band_put_on_again_reversed(model):
    arm, decoder = SimulatedForearm(seed=4), model.stream(None, track=True)
    for angle, reversed_ in [(0, False), (18, False), (200, True), (75, False)]:
        arm.wear(angle, reversed_)
        decoder.push(perform(arm, ACTIVE * 2))
        assert_sits(decoder.calibration, angle, reversed_)
        decoder.push(perform(arm, ["flexion"], 1))
        assert set(decoder.push(arm.read(200))["gesture"]) == {"flexion"}


@pytest.mark.sweep
@pytest.mark.parametrize("held", ["rest", "extension", "pronation"])
def test_minutes_of_one_pose_move_nothing(model, held):
    """The model does not know pronation, which therefore fits better at some other angle."""
    arm = SimulatedForearm(angle=120, reversed=True, seed=5)
    calibration = model.calibrate(eo.Recording(perform(arm, ACTIVE), 200))
    decoder = model.stream(calibration, track=True)
    decoder.push(perform(arm, [held], 300))
    assert decoder.calibration.orientation == calibration.orientation
    for gesture in ACTIVE:
        decoder.push(perform(arm, [gesture], 1))
        assert np.mean(decoder.push(arm.read(200))["gesture"] == gesture) > 0.9


def test_adaptation_learns_a_changed_effort_and_comes_back(model):
    arm = SimulatedForearm(seed=6)
    decoder = model.stream(eo.Calibration(), track=True)
    trained = model.reference.levels[model.reference.active].mean()
    for gain in (1.6, 1.0):
        decoder.push(gain * perform(arm, ACTIVE * 6))
        seen = np.mean([decoder.calibration.seen[name].profile[:8] for name in ACTIVE])
        assert seen - trained == pytest.approx(np.log(gain), abs=0.2)


def test_brief_gestures_are_enough_to_find_a_turn(model):
    arm, decoder = SimulatedForearm(angle=135, seed=7), model.stream(None, track=True)
    for gesture in ACTIVE[1:] * 3:  # The simulated fist is alike all round the ring.
        decoder.push(np.concatenate([perform(arm, ["rest"], 1.35), perform(arm, [gesture], 0.35)]))
    assert_sits(decoder.calibration, 135, False, within=12)


def test_everyday_activity_moves_nothing_and_hides_no_real_turn(data_root):
    """This person's typing and writing fit the gestures best on a reversed band."""
    disco = DATA_SETS["disco"]
    person = disco.load(next(path for path in disco.find_people(data_root) if path.name == "S9"))
    trials = person.wearing("day1").only(FIVE).trials
    model = Method().train((person, [trial for trial in trials if trial.repetition >= 6]))
    everyday = np.concatenate([trial.samples for trial in person.wearing("everyday").trials[:2]])
    decoder = model.stream(None, track=True)
    for part in np.array_split(everyday, 40):
        decoder.push(part)
        assert decoder.calibration == eo.Calibration()
    gestures = [trial.samples for trial in trials if trial.repetition < 6]
    decoder.push(np.roll(np.concatenate([everyday[:6000], *gestures]), -3, axis=1))
    assert_sits(decoder.calibration, 135, False, within=12)


def test_wearings_in_any_position_and_units_are_aligned_to_the_first():
    wearings = [
        simulate(angle=a, reversed=r, seed=a) for a, r in [(30, False), (170, True), (250, False)]
    ]
    wearings[2] = eo.Recording(wearings[2].samples * 1e-6, 200, wearings[2].labels)
    model = eo.train(wearings)
    assert_sits(model.calibrate(simulate(angle=30, seed=9)), 0, False, within=5)
    assert_sits(model.calibrate(simulate(angle=120, reversed=True, seed=9)), 90, True, within=5)


def test_wearings_that_share_no_gesture_are_refused():
    with pytest.raises(eo.EmgOrientError, match="Recording 2 cannot be aligned"):
        eo.train([simulate(["fist", "rest"]), simulate(["flexion", "rest"])])
