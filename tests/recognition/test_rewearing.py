"""Accuracy on real re-wearings. The turns are real; the reversals are made in software."""

import numpy as np

from timeflux_emgorient.evaluation.datasets import DATA_SETS
from timeflux_emgorient.evaluation.protocols import Method, rewear
from timeflux_emgorient.orientation.ring import angle_between


def score(name, root):
    data = DATA_SETS[name]
    people = [rewear(data.read(path), Method()) for path in data.find_people(root)]
    accuracy = np.mean([np.mean([it.accuracy("corrected") for it in one]) for one in people])
    print(f"rewear-{name}: {accuracy:.1f}% over {len(people)} people")
    return accuracy, [outcome for person in people for outcome in person]


def test_senic(data_root):
    accuracy, outcomes = score("senic", data_root)
    # A refusal leaves the band uncorrected, so it counts as an estimate of 0 degrees.
    found = [it.calibration.angle if it.calibration else 0 for it in outcomes]
    error = angle_between(found, [it.true_angle for it in outcomes]).mean()
    print(f"mean angle error: {error:.1f} degrees")
    assert accuracy >= 83
    assert error <= 6.5


def test_ciil(data_root):
    assert score("ciil", data_root)[0] >= 96
