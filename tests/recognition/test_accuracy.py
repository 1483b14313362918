"""The accuracy that the default recipe must keep on real recordings."""

from functools import cache

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import timeflux_emgorient as eo
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.evaluation import protocols
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.orientation.signal_correction import RawCorrector

METHOD = protocols.Method()


def people(data_root, name):
    data_set = DATA_SETS[name]
    return [data_set.load(path) for path in data_set.find_people(data_root)]


@cache
def reworn(data_root, name, blind):
    return [(it, protocols.rewear(it, METHOD, blind)) for it in people(data_root, name)]


@pytest.fixture(autouse=True)
def no_retraining(monkeypatch):
    """Nothing here looks at that baseline, which trains a model for each wearing."""
    monkeypatch.setattr(protocols, "_add_retrained", lambda *_: None)


def mean(outcomes, condition="corrected"):
    return np.mean([outcome.accuracy(condition) for outcome in outcomes])


@pytest.mark.parametrize(
    ("name", "blind", "needed"),
    [("senic", False, 88), ("ciil", False, 97.5), ("senic", True, 90), ("ciil", True, 98)],
)
def test_a_band_put_on_again(data_root, name, blind, needed):
    outcomes = [o for _, own in reworn(data_root, name, blind) for o in own]
    assert mean(outcomes) >= needed
    assert mean(outcomes, "uncorrected") < 45
    assert np.mean([o.calibration.reversed == o.true_reversed for o in outcomes]) >= 0.98
    if name == "senic":
        assert np.mean([angle_between(o.calibration.angle, o.true_angle) for o in outcomes]) <= 5


def hudgins(windows):
    """MAV, zero crossings, slope sign changes and waveform length of (n, channels, samples)."""
    slope = np.diff(windows)
    crossings = [(x[..., 1:] * x[..., :-1] < 0).sum(2) for x in (windows, slope)]
    return np.hstack([np.abs(windows).mean(2), *crossings, np.abs(slope).sum(2)])


@pytest.mark.parametrize(("name", "needed"), [("senic", 73), ("ciil", 90)])
def test_a_plain_hudgins_pipeline_works_behind_the_raw_corrector(data_root, name, needed):
    def windows(joined, samples, highpass):
        samples = CausalFilter(200, highpass).push(samples)
        ends = np.arange(49, len(samples), 10)
        trials = joined.trial_of(ends, 50)
        features = hudgins(sliding_window_view(samples, 50, axis=0)[::10][trials >= 0])
        return features, joined.recording.labels[ends[trials >= 0]]

    scores = []
    for person, outcomes in reworn(data_root, name, False):
        first = METHOD.join(person.wearings[0].trials, person, "train")
        ldas = {
            highpass: LinearDiscriminantAnalysis().fit(
                *windows(first, first.recording.samples, highpass)
            )
            for highpass in (0, 20)
        }
        for worn, outcome in zip(person.wearings[1:], outcomes, strict=True):
            test = METHOD.join([t for t in worn.trials if t.repetition], person, worn.name)
            samples = test.recording.samples[:, np.arange(8) * (-1 if outcome.true_reversed else 1)]
            found = outcome.calibration or eo.Calibration()
            corrector = RawCorrector(8, 200)
            corrector.wear(found.orientation, found.effort + found.gain)
            signals = samples, corrector.push(samples)
            scores.append(
                [[it.score(*windows(test, x, f)) for x in signals] for f, it in ldas.items()]
            )
    plain, filtered = 100 * np.mean(scores, axis=0)
    print(f"\n{name}, before and after: {plain.round(1)}; high-passed: {filtered.round(1)}")
    assert plain[1] >= needed
    assert filtered[1] >= filtered[0] + 40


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
