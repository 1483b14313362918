"""Whether a signal still fits its model and calibration, on real arms."""

from functools import cache

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import chunks
from timeflux_emgorient.evaluation.control import FIVE
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined, Trial
from timeflux_emgorient.recognition.decoder import join

CHANGES = {
    "rolled": ("moved", lambda x: np.roll(x, 1, axis=1)),
    "half round": ("moved", lambda x: np.roll(x, 4, axis=1)),
    "mirrored": ("moved", lambda x: x[:, ::-1]),
    "amplified": ("units", lambda x: 16 * x),
    "in volts": ("units", lambda x: 1e-6 * x),
}


@cache
def person(data_root, name, band="3dc-myo"):
    data = DATA_SETS[band]
    return data.load(next(path for path in data.find_people(data_root) if path.name == name))


@cache
def model_of(data_root, name="Participant5", recipe="default"):
    """After one repetition of each gesture."""
    trials = person(data_root, name).wearing("train").only(FIVE).trials
    return eo.train(Joined.of([it for it in trials if it.repetition == 0], 200).recording, recipe)


def used(data_root, name="Participant5", gestures=FIVE):
    """Four rounds of later holds of 2 s, each after a rest."""
    trials = person(data_root, name).wearing("test").trials
    rest = next(it for it in trials if it.gesture == "rest").samples[300:600]
    holds = [it for it in trials if it.gesture != "rest" and it.gesture in (gestures or it.gesture)]
    pairs = [
        (Trial("rest", 0, rest), Trial(it.gesture, 0, it.samples[300:700]))
        for it in sorted(holds, key=lambda trial: trial.repetition)
    ]
    return Joined.of([trial for pair in pairs for trial in pair], 200).recording


def changed(recording, change, start=0, stop=None):
    samples = recording.samples.astype(float)
    samples[start:stop] = change(samples[start:stop])
    return eo.Recording(samples, 200, recording.labels)


def starts(events, recording):
    """The sample of each start, and whether it has the right name."""
    chosen = events["kind"] == "start"
    at = events["sample"][chosen]
    return at, recording.labels[at] == events["gesture"][chosen]


@cache
def untouched(data_root):
    """The samples of the starts on a band that stays as in training."""
    at, _ = starts(model_of(data_root).events(worn := used(data_root)), worn)
    assert len(at) >= 15
    return at


@pytest.mark.parametrize("recipe", ["default", "hudgins-lda"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_named_soon_and_causally(data_root, change, recipe):
    (kind, how), model = CHANGES[change], model_of(data_root, recipe=recipe)
    worn = changed(used(data_root), how, 2800)
    found = model.check(worn)
    assert found.kind == kind
    assert 2800 < found.sample < 2800 + 8 * 700
    assert "alibrate again" in found.message
    assert model.check(eo.Recording(worn.samples[: found.sample + 1], 200)) == found
    assert model.check(eo.Recording(worn.samples[: found.sample], 200)) is None


@pytest.mark.parametrize("gestures", [FIVE, None], ids=["learnt", "also others"])
@pytest.mark.parametrize("name", ["Participant1", "Participant5", "Participant7"])
def test_an_untouched_band_raises_no_alarm(data_root, name, gestures):
    assert model_of(data_root, name).check(used(data_root, name, gestures)) is None


def test_a_calibration_is_what_is_expected(data_root):
    model, worn = model_of(data_root), changed(used(data_root), lambda x: 1e-6 * x[:, ::-1])
    calibration = model.calibrate(worn)
    assert model.check(worn, calibration) is None
    assert model.check(changed(worn, lambda x: x[:, ::-1]), calibration).kind == "moved"


def test_other_channels_and_channels_out_of_order(data_root):
    model, worn = model_of(data_root), used(data_root)
    assert model.check(changed(worn, lambda x: x[:, [0, 4, 1, 6, 3, 7, 2, 5]])).kind == "layout"
    fewer = model.check(eo.Recording(worn.samples[:, :6], 200))
    assert (fewer.kind, fewer.sample) == ("layout", 0)
    assert "6 channels" in fewer.message


def test_gestures_that_fit_nowhere_are_another_wearers(data_root):
    found = model_of(data_root, "Participant3").check(used(data_root, "Participant11"))
    assert found.kind == "wearer"


def test_a_lost_signal_is_not_taken_for_other_units(data_root):
    assert model_of(data_root).check(changed(used(data_root), lambda x: 0 * x, 2800, 5600)) is None


def test_files_warn_once_and_hold_back_until_the_band_fits_again(data_root, caplog):
    model, worn = model_of(data_root), used(data_root)
    worn = changed(worn, CHANGES["half round"][1], 1400, 5600)
    at, right = starts(model.events(worn), worn)
    model.predict(worn)
    assert caplog.text.count("The band has turned by about 1") == 2
    assert right.all()
    assert not ((at > model.check(worn).sample) & (at < 5600)).any()
    assert (at > 8400).sum() == (untouched(data_root) > 8400).sum()


@pytest.mark.parametrize("change", CHANGES)
def test_with_tracking_control_comes_back_for_any_chunking(data_root, change):
    model, worn = model_of(data_root), changed(used(data_root), CHANGES[change][1], 2800)
    events, controller = model.events(worn, track=True), model.controller(track=True)
    at, right = starts(events, worn)
    assert right[at > 8400].all()
    assert (at > 8400).sum() >= (untouched(data_root) > 8400).sum()
    pushed = join([controller.push(chunk) for chunk in chunks(worn.samples, 0)])
    assert pushed["sample"].tolist() == events["sample"].tolist()
    assert controller.misfit.followed


@pytest.mark.parametrize("roll", range(8))
def test_without_a_calibration_it_finds_the_band_and_starts_nothing_wrong(data_root, roll, caplog):
    worn = changed(used(data_root), lambda x: np.roll(x, roll, axis=1))
    at, right = starts(model_of(data_root).events(worn, track=True), worn)
    assert right.all()
    assert len(at) >= len(untouched(data_root)) - (4 if roll else 0)
    assert "The band has" not in caplog.text
