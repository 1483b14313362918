"""The accuracy that the default recipe must keep on real recordings."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.evaluation import protocols
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.orientation.ring import angle_between

METHOD = protocols.Method()


def people(data_root, name):
    data_set = DATA_SETS[name]
    return [data_set.load(path) for path in data_set.find_people(data_root)]


def mean(outcomes, condition="corrected"):
    return np.mean([outcome.accuracy(condition) for outcome in outcomes])


@pytest.mark.parametrize(
    ("name", "blind", "needed"),
    [("senic", False, 88), ("ciil", False, 97.5), ("senic", True, 90), ("ciil", True, 98)],
)
def test_a_band_put_on_again(data_root, name, blind, needed):
    outcomes = [o for p in people(data_root, name) for o in protocols.rewear(p, METHOD, blind)]
    assert mean(outcomes) >= needed
    assert mean(outcomes, "uncorrected") < 45
    assert np.mean([o.calibration.reversed == o.true_reversed for o in outcomes]) >= 0.98
    if name == "senic":
        assert np.mean([angle_between(o.calibration.angle, o.true_angle) for o in outcomes]) <= 5


def test_a_slipping_band(data_root):
    assert mean([o for p in people(data_root, "senic") for o in protocols.slip(p, METHOD)]) >= 88


def test_an_unmoved_3dc(data_root):
    outcomes = [o for p in people(data_root, "3dc") for o in protocols.same(p, METHOD, False)]
    assert mean(outcomes, "unmoved") >= 95


def test_an_unmoved_myo_also_when_tracked_or_with_a_dead_channel(data_root):
    outcomes = [o for p in people(data_root, "3dc-myo") for o in protocols.same(p, METHOD, True)]
    unmoved = mean(outcomes, "unmoved")
    assert unmoved >= 89.5
    assert mean(outcomes, "tracking") >= unmoved - 0.5
    assert mean(outcomes, "one dead channel") >= unmoved - 5


def test_the_shipped_model_on_another_labs_people(data_root):
    model = eo.load_model("myo-general")
    strangers = people(data_root, "3dc-myo")
    assert mean([o for p in strangers for o in protocols.stranger(model, p, METHOD)]) >= 75
