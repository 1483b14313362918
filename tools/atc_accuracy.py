"""Print the software ATC table in docs/devices.md. Needs `emgorient fetch 3dc`."""

from collections import defaultdict

import numpy as np
import pandas as pd

import timeflux_emgorient as eo
from timeflux_emgorient.dsp.atc import recording_thresholds, to_atc
from timeflux_emgorient.evaluation.datasets import DATA_SETS, data_folder
from timeflux_emgorient.evaluation.trials import Joined
from timeflux_emgorient.orientation.ring import angle_between


def accuracy(model, recording, calibration=None, track=False):
    decisions = model.predict(recording, calibration, track)
    truth = recording.labels[decisions["sample"]]
    return 100 * np.mean((decisions["gesture"] == truth)[truth != ""])


def scores(model, test, roll, mirrored):
    cut, rate = len(test.samples) // 4, test.rate
    worn = test.samples[:, (roll + (-1 if mirrored else 1) * np.arange(10)) % 10]
    scored, labels = eo.Recording(worn[cut:], rate, test.labels[cut:]), test.labels[:cut]
    yield "unmoved", accuracy(model, eo.Recording(test.samples[cut:], rate, scored.labels))
    yield "uncorrected", accuracy(model, scored)
    asked = np.isin(labels, model.calibration_gestures)
    cued = model.calibrate(eo.Recording(worn[:cut][asked], rate, labels[asked]))
    yield "cued", accuracy(model, scored, cued)
    yield "cued, tracking", accuracy(model, scored, cued, track=True)
    yield "free", accuracy(model, scored, model.calibrate(eo.Recording(worn[:cut], rate)))
    found = cued.reversed == mirrored and angle_between(cued.angle, 36 * roll) < 18
    yield "cued within 18 degrees", 100.0 * found


def main():
    data, table = DATA_SETS["3dc"], defaultdict(lambda: defaultdict(list))
    people = data.find_people(data_folder())
    for number, path in enumerate(people):
        train, test = (Joined.of(it.trials, 1000).recording for it in data.load(path).wearings)
        model = eo.train(to_atc(train))
        for column, thresholds in (("kept", recording_thresholds(train)), ("measured again", None)):
            counts = to_atc(test, thresholds)
            for row, score in scores(model, counts, number % 9 + 1, bool(number % 2)):
                table[column][row].append(score)
    print(f"{len(people)} people", pd.DataFrame(table).map(np.mean).round(1), sep="\n")


if __name__ == "__main__":
    main()
