"""Other rings, rates and mixes of parts, on the simulator."""

import numpy as np
import pytest

import timeflux_emgorient as eo
from export.compiled import Device, Tally, command
from simulated import only, with_samples
from timeflux_emgorient.devices.simulator import simulate

NO_REST = ["fist", "flexion", "extension", "ulnar"]
SMALL = {"classifier.epochs": 30, "classifier.hidden": [12, 9, 7], "classifier.activation": "tanh"}


@pytest.mark.parametrize(
    ("channels", "rate", "gestures", "recipe", "settings"),
    [
        (4, 4000, NO_REST, "default", {"filter.notch": 50, "filter.lowpass": 450}),
        (5, 500, None, "hudgins-lda", {"estimator": "spline-match", "features.threshold": 9}),
        (6, 200, ["rest", "fist"], "hudgins-lda", {"classifier": "student", "filter.order": 3}),
        (16, 250, None, "spline-ann", {**SMALL, "interpolation": "nearest", "filter": {}}),
        (32, 20, None, "default", {"estimator": "spline-match", "interpolation": "linear"}),
    ],
)
def test_a_mix(tmp_path, channels, rate, gestures, recipe, settings):
    band = {"channels": channels, "rate": rate}
    model = eo.train(simulate(gestures, 2, 1.5, **band), recipe, settings=settings)
    device, tally = Device(model, tmp_path), Tally()
    for angle, reversed in ((100, False), (230, True)):
        worn = simulate(gestures, 1, 1.5, **band, angle=angle, reversed=reversed, seed=1)
        if model.band.recipe.filter:  # As from a converter that rests at half its range.
            worn = with_samples(worn, np.round(worn.samples) + 32768)
        tally.calibrate(device, only(worn, [*model.calibration_gestures, "rest"]), worn.samples)
        lossy = worn.samples.astype(float)
        lossy[rate : 3 * rate, 0] = np.nan
        # Half a channel is a tie for the interpolation "nearest".
        known = eo.Calibration(-180 / channels, reversed)
        tally.decode(device, lossy, known, command("orient", known.angle, int(reversed)))
    tally.check()
    assert tally.angle_errors
