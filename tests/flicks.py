"""A real wearer's brief gestures."""

import numpy as np

import timeflux_emgorient as eo

RATE = 200
CLASSES = {1: "extension", 3: "flexion", 4: "fist", 5: "open", 9: "rest"}


def flicks(folder, repetitions):
    """Brief gestures of MyoDisCo, each labelled with its whole cue."""
    samples, labels = [], []
    for repetition in repetitions:
        for number, name in CLASSES.items():
            samples.append(np.loadtxt(folder / f"R_{repetition}_C_{number}_EMG.csv", delimiter=","))
            labels += [name] * len(samples[-1])
    return eo.Recording(np.concatenate(samples), RATE, labels)


def turned_wearer(data_root, repetitions):
    """A model of one day, and a calibration and a recording of the next, with the band turned."""
    person = data_root / "disco" / "MyoDisCo" / "S1"
    model = eo.train(flicks(person / "day1", range(10)))
    shown, worn = (
        eo.Recording(np.roll(it.samples, 3, axis=1), RATE, it.labels)
        for it in (flicks(person / "day2", [0]), flicks(person / "day2", repetitions))
    )
    return model, model.calibrate(shown), worn
