"""The C interface with the default recipe: faults, lost samples, and calls that make no sense."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from export.compiled import Device, Tally, command, push
from simulated import only, trained, wearing, with_samples
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.recognition.windows import Windows

CALIBRATE = command("calibrate")


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    return Device(trained(), tmp_path_factory.mktemp("export"))


def cued(device, recording):
    return only(recording, [*device.model.calibration_gestures, "rest"])


def faulty(fault, count):
    seconds = np.arange(count) / 200
    return {
        "dead": np.zeros(count),
        "railed": np.full(count, 5000.0),
        "clipped": 3000 * np.sign(np.sin(97 * seconds)),
        "hum": 1500 * np.sin(2 * np.pi * 60 * seconds),
        "steady noise": np.random.default_rng(0).normal(0, 40, count),
        "lost": np.full(count, np.nan),
    }[fault]


@pytest.mark.parametrize("fault", ["dead", "railed", "clipped", "hum", "steady noise", "lost"])
def test_an_electrode_fails_and_recovers(device, fault):
    samples, tally = simulate(None, 3, 1.5, angle=70, seed=2).samples.astype(float), Tally()
    samples[300:5000, 2] = faulty(fault, 4700)
    decisions = tally.decode(device, samples, eo.Calibration(70), command("orient", 70, 0))
    tally.check()
    assert set(decisions["missing"]) == {0, 1 << 2}
    assert decisions["missing"][-1] == 0


@pytest.mark.parametrize("seed", range(4))
def test_any_gaps_units_and_orientation(device, seed):
    random, tally = np.random.default_rng(seed), Tally()
    worn = wearing(int(random.integers(360)), bool(seed % 2))
    samples = worn.samples * (1e-6, 1, 1, 1e4)[seed]
    samples[:, random.choice(8, seed % 3, replace=False)] = 0
    gaps = samples.astype(float)
    for start in [0, *random.integers(len(gaps), size=12)]:
        gaps[start : start + random.integers(1, 60), random.random(8) < 0.2] = np.inf
    assert tally.calibrate(device, cued(device, with_samples(worn, samples)), gaps)
    tally.check()


def test_a_band_without_signal_decides_nothing(device):
    decisions = device.predict(np.zeros((400, 8)))
    assert (decisions["gesture"][-1], decisions["confidence"][-1]) == ("unknown", 0)
    assert decisions["missing"][-1] == 0xFF


def test_a_refusal_keeps_the_calibration_and_forgets_the_holds(device):
    holds = device.holds(cued(device, wearing(135, True)))
    result, first = device.calibrate(holds)
    assert (result, first.reversed) == ("calibrated", True)
    assert device.calibrate(holds, CALIBRATE) == ("no_data", first)
    assert device.calibrate(holds, command("cancel"))[0] == "no_data"


def test_calls_out_of_range_are_refused(device):
    holds = (command("hold", *it) for it in ((-1, 9), (3, 9), (0, -1), (2, 0), (0, 4_000_000)))
    angles = (command("orient", angle) for angle in ("nan", "inf", 2e6, -1e6))
    erased = (command("restart", 0, fill) for fill in (-1, 0, 255, 7))
    printed = device.run(*holds, *angles, push(wearing().samples[:99]), *erased)
    accepted = [np.ravel(printed[name]).tolist() for name in ("hold", "orient", "restart")]
    assert accepted == [list("00011"), list("0001"), list("1000")]


def test_holds_too_long_to_keep_are_thinned_evenly(tmp_path):
    model = eo.train(simulate(rate=20), "spline-ann", settings={"classifier.epochs": 5})
    device = Device(model, tmp_path, "-DEMGORIENT_KEPT=9")
    recording = simulate(model.calibration_gestures, 1, 12, rate=20, angle=100, seed=1)
    windows = Windows.of(recording, model.band.recipe.front_end(8, 20))
    settled = {name: windows.inside(hold, 0.25, 0.25) for name, hold in recording.trials()}
    assert all(4 * 9 < len(features) <= 8 * 9 for features in settled.values())
    thinned = model.calibrate_holds(model.band, {name: x[::8] for name, x in settled.items()})
    result, found = device.calibrate(device.holds(recording))
    assert (result, found.orientation) == ("calibrated", thinned.orientation)
    assert found.confidence == pytest.approx(thinned.confidence, abs=1e-5)
