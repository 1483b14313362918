"""C makes Python's calibrations and decisions on real people."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import timeflux_emgorient as eo
from export.compiled import RESULTS, Device, Tally
from export.wearers import compare, model_of, people
from simulated import with_samples
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined


def shortened(person):
    """With two repetitions of each gesture."""
    wearings = (
        replace(wearing, trials=tuple(trial for trial in wearing.trials if trial.repetition < 2))
        for wearing in person.wearings
    )
    return replace(person, wearings=tuple(wearings))


@pytest.mark.parametrize(
    ("recipe", "name", "index"),
    [
        ("default", "senic", 0),
        ("default", "ciil", 0),
        ("default", "atc", 1),
        ("hudgins-lda", "senic", 1),
        ("hudgins-lda", "3dc", 2),
        ("spline-ann", "ciil", 1),
        ("spline-ann", "atc", 3),
    ],
)
def test_a_band_turned_and_mirrored(data_root, tmp_path, recipe, name, index):
    (person,) = map(shortened, people(data_root, name, slice(index, index + 1)))
    model = model_of(person, recipe, {"classifier.epochs": 30} if recipe == "spline-ann" else {})
    tally = Tally()
    compare(tally, Device(model, tmp_path), person, 4)
    tally.check()
    assert len(tally.angle_errors) >= 2


def test_a_3dc_whose_electrodes_fail(data_root, tmp_path):
    (person,) = map(shortened, people(data_root, "3dc", slice(1)))
    tally = Tally()
    compare(tally, Device(model_of(person, "default"), tmp_path), person, 1)
    tally.check()
    assert tally.with_faults > 100
    assert tally.angle_errors


def test_the_shipped_model_on_a_stranger_who_may_make_the_wrong_gestures(data_root, tmp_path):
    device, tally = Device(model_of(None, "myo-general"), tmp_path), Tally()
    first, second = device.model.calibration_gestures
    (person,) = map(shortened, people(data_root, "3dc-myo", slice(1, 2)))
    compare(tally, device, person)
    made = {trial.gesture: trial for trial in person.wearings[0].trials}
    for one, other in product(("rest", first, "fist"), (first, second, "ulnar")):
        trials = [replace(made[one], gesture=first), replace(made[other], gesture=second)]
        tally.calibrate(device, Joined.of(trials, person.rate).recording)
    cued = Joined.of([made[first], made[second]], person.rate).recording
    for seed in range(4):
        miswired = np.random.default_rng(seed).permutation(cued.samples, axis=1)
        tally.calibrate(device, with_samples(cued, miswired))
    tally.calibrate(device, Joined.of([made[first], made["rest"]], person.rate).recording)
    tally.check()
    # A stranger's wrong gesture is seldom clear enough to refuse.
    assert {result for result, _ in tally.results} | {"wrong_gesture"} == set(RESULTS)


def test_the_strength_of_a_faint_gesture(data_root, tmp_path):
    source = DATA_SETS["myo-readings"]
    person = source.load(data_root / "myo-readings" / "_readings_right_hand" / "99999-1")
    lesson = Joined.of(person.wearings[0].trials[::2], person.rate).recording
    model, tally = eo.train(lesson), Tally()
    assert Strength(model.movements, model.band.extractor).faint
    device = Device(model, tmp_path)
    strongest = [tally.decode(device, gain * lesson.samples)["strength"].max() for gain in (1, 5)]
    tally.check()
    assert max(strongest) == 4
