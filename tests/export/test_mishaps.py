"""C repairs, doubts and refuses the calibrations that Python does."""

from itertools import product

import numpy as np

import timeflux_emgorient as eo
from export.compiled import Device, Tally
from simulated import UNLIKE
from timeflux_emgorient.devices.simulator import simulate


def test_any_two_holds_at_any_gain(tmp_path):
    gestures = [*UNLIKE, "fist"]
    model, tally, found = eo.train(simulate(gestures, hold=1.5)), Tally(), []
    device, (first, second) = Device(model, tmp_path), model.calibration_gestures
    worn = simulate(gestures, 1, 1, angle=200, reversed=True, seed=1)
    holds = {name: worn.samples[trial] for name, trial in worn.trials()}
    stray = next(name for name in gestures[1:] if name not in (first, second))
    # A gesture that has only partly turned into another is doubted and not refused.
    blends = [holds[first] * share + holds[stray] * (1 - share) for share in (0.64, 0.7)]
    cases = [(hold, holds[second], 1, False) for hold in (*holds.values(), *blends)]
    for gain, rest in product((0.1, 1, 4), (False, True)):
        cases.append((holds[second], holds[first], gain, rest))
    for one, two, gain, rest in cases:
        labels = np.repeat([first, second, "rest" * rest], len(one))
        cued = eo.Recording(np.concatenate([one, two, holds["rest"]]) * gain, 200, labels)
        found.append(tally.calibrate(device, cued, worn.samples * gain))
    tally.check()
    assert {"no_movement", "same_gesture", "wrong_gesture"} <= {it for it, _ in tally.results}
    assert all(it.swapped for it in found[-6:])
    assert any(it and it.doubtful for it in found)
