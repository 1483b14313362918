"""C gives Python's events and strengths."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from export.compiled import Device, command, push
from export.events import CONTROL, KINDS, EventTally, calibrated, flicks, holds, listed
from export.wearers import people
from performing import performed
from simulated import only, trained, wearing, with_samples
from timeflux_emgorient.devices.simulator import DEFAULT_GESTURES, simulate

STORED = Path(__file__).parents[1] / "stored" / "version-1"
NO_REST = ["fist", "flexion", "extension", "ulnar"]


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    return Device(trained(), tmp_path_factory.mktemp("events"))


@cache
def jumble(seed, **forearm):
    """Gestures, other movements and rests of any length, in any order."""
    random = np.random.default_rng(seed)
    names = random.choice([*DEFAULT_GESTURES, *["rest"] * 5, "open", "pinch", "scratch"], 25)
    script = [("rest", 1), ("fist", 1), ("rest", 1), ("flexion", 1), ("rest", 4), ("fist", 1)]
    script += zip(names.tolist(), random.uniform(0.1, 2.5, 25), strict=True)
    return performed(tuple(script), seed, **forearm).samples.astype(float)


@pytest.mark.parametrize(("recipe", "index"), [("default", 1), ("hudgins-lda", 2)])
def test_real_flicks_and_everyday_activity(data_root, tmp_path, recipe, index):
    (person,), tally = people(data_root, "disco", slice(index, index + 1)), EventTally()
    person = replace(person, place=index)
    flicks(tally, partial(Device, folder=tmp_path), person, recipe, repetitions=4, seconds=8)
    tally.check(30, KINDS)


def test_real_holds(data_root, tmp_path):
    (person,), tally = people(data_root, "myo-readings-halves", slice(1)), EventTally()
    holds(tally, partial(Device, folder=tmp_path), person, "default")
    tally.check(30)


@pytest.mark.parametrize("seed", range(3))
def test_any_sensitivity_with_lost_samples_and_a_dead_electrode(device, seed):
    random, tally = np.random.default_rng(seed), EventTally()
    samples = np.vstack([jumble(it, angle=125, reversed=True) for it in (seed, seed + 3)])
    samples[3000:5000, seed] = 0
    for start in random.integers(1500, len(samples), size=16):
        lost = random.random(8) < random.choice([0.2, 1])
        samples[start : start + random.integers(1, 150), lost] = np.nan
    tally.play(device, samples, calibrated(device, wearing(125, True)), seed / 2)
    tally.play(device, samples, (eo.Calibration(125, True), command("orient", 125, 1)), seed / 2)
    tally.check(30)


@pytest.mark.parametrize(
    ("gestures", "band", "recipe", "settings", "gain"),
    [
        (NO_REST, {}, "default", {}, 0.6),
        (None, {"channels": 6}, "default", {"classifier": "lda"}, 1000),
        (NO_REST, {"rate": 500}, "hudgins-lda", {"interpolation": "nearest"}, 1.5),
        (None, {"rate": 20}, "spline-ann", {"classifier.epochs": 200}, 1.3),
        (None, {}, "spline-ann", {"classifier": "student"}, 7),
    ],
)
def test_a_mix_with_background_and_another_gain(tmp_path, gestures, band, recipe, settings, gain):
    everyday = simulate(["scratch", "rest", "pinch"], 2, **band, seed=7)
    background = [eo.Recording(everyday.samples, everyday.rate)]
    model = eo.train(simulate(gestures, **band), recipe, settings=settings, background=background)
    device, tally = Device(model, tmp_path), EventTally()
    shown = simulate(gestures, 1, **band, angle=100, seed=1)
    worn = calibrated(device, eo.Recording(gain * shown.samples, shown.rate, shown.labels))
    tally.play(device, gain * jumble(3, **band, angle=100), worn)
    tally.play(device, jumble(4, **band))
    tally.play(device, jumble(4, **band), sensitivity=0.9, wake="fist", sleep_after=2.013)
    tally.check(30, KINDS)


def test_a_quiet_gesture_starts_though_a_calibration_takes_it_for_rest(tmp_path):
    def weakened(recording):
        gains = np.where(recording.labels == "ulnar", 0.25, 1)[:, None]
        return with_samples(recording, gains * recording.samples)

    script = tuple(step for name in NO_REST * 3 for step in (("rest", 1), (name, 2)))
    taught, worn = (weakened(performed(script, seed)) for seed in (0, 1))
    # With room for all 7 s of rest, since a thinned median is not Python's.
    device = Device(eo.train(only(taught, NO_REST)), tmp_path, "-DEMGORIENT_KEPT=256")
    tally = EventTally()
    assert device.model.reference.rest != device.model.movements.rest
    tally.play(device, worn.samples)
    tally.play(device, worn.samples, calibrated(device, worn))
    tally.check(30)
    assert "ulnar" in {gesture for _, _, gesture in tally.events}


@pytest.mark.parametrize("recipe", ["default", "hudgins-lda", "spline-ann"])
def test_a_model_of_version_1(tmp_path, recipe):
    device, tally = Device(eo.load_model(STORED / f"{recipe}.emgmodel"), tmp_path), EventTally()
    turned = eo.read_recording(STORED / "turned.csv")
    tally.play(device, turned.samples, calibrated(device, turned))
    # This model knows few of these gestures. Once Python has said so it holds back, and C does not.
    misfit = device.model.check(eo.Recording(jumble(5), turned.rate))
    tally.play(device, jumble(5)[: misfit and misfit.sample])
    tally.check(10)


def test_a_quiet_time_of_whole_windows_sleeps_at_the_next_one(device):
    model, worn = device.model, performed((("rest", 1), ("fist", 1), ("rest", 12)))
    for seconds in (0.5, 1, 3, 10):
        waking = command("wake", seconds, model.gestures.index("fist"))
        ours = listed(device, device.run(CONTROL, waking, push(worn.samples)))
        theirs = model.events(worn, wake="fist", sleep_after=seconds + 1e-6)
        assert [kind for _, kind, _ in ours] == ["wake", "sleep"]
        assert [at for at, _, _ in ours] == theirs["sample"].tolist()


@pytest.mark.parametrize(
    "call",
    [command("interrupt"), command("orient", 1), command("hold", 0, 9), command("wake", 0, -1)],
)
def test_every_start_gets_its_end(device, call):
    held = performed((("rest", 1), ("fist", 2))).samples
    printed = device.run(CONTROL, push(held[:500]), call, push(held[500:510]))
    assert [event[1:] for event in listed(device, printed)] == [("start", "fist"), ("end", "fist")]
    assert printed["progress"][-1] == ["-1", "0", "1"]


@pytest.mark.parametrize("last", ["calibrate", "cancel"])
def test_nothing_starts_while_the_wearer_follows_cues(device, last):
    cue = command("hold", 0, 100)
    flick = push(performed((("rest", 1), ("fist", 1), ("rest", 1))).samples)
    events = listed(device, device.run(CONTROL, cue, flick, command(last), flick))
    assert [(at > 600, kind) for at, kind, _ in events] == [(True, "start"), (True, "end")]


def test_settings_out_of_range_are_refused(device):
    rest, fist = map(device.model.gestures.index, ("rest", "fist"))
    wakes = [(0, rest), (0, -2), (0, 6), (5, -1), (0.01, fist), ("nan", fist), ("inf", fist)]
    printed = device.run(
        CONTROL,
        *(command("sensitivity", value) for value in (-0.1, 1.1, "nan", 0, 1)),
        *(command("wake", *wake) for wake in [*wakes, (1e6, fist), (0, -1)]),
    )
    accepted = ["".join(np.ravel(printed[name])) for name in ("sensitivity", "wake")]
    assert accepted == ["00011", "000000011"]
