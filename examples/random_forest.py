"""LibEMG-style features and a random forest, on a band that was really turned.

    emgorient fetch ciil --data DATA
    python examples/random_forest.py DATA/ciil/ElectrodeShift/subject0

The recordings are those of Campbell, Eddy et al. 2024, github.com/LibEMG/CIILData. Between
``training`` and ``trial_1`` the Myo was turned by about 45 degrees.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import timeflux_emgorient as eo

MYO_RATE = 200


# Each feature turns (windows, samples, channels) into (windows, channels).
def mav(windows):
    return np.abs(windows).mean(axis=1)


def zc(windows):
    return (windows[:, 1:] * windows[:, :-1] < 0).sum(axis=1)


def ssc(windows):
    return zc(np.diff(windows, axis=1))


def wl(windows):
    return np.abs(np.diff(windows, axis=1)).sum(axis=1)


def read(folder, repetition="*"):
    """One wearing, from a file for each repetition of each gesture."""
    entries = json.loads((folder / "metadata.json").read_text(encoding="utf-8")).values()
    names = {it["class_idx"]: it["class_name"] for it in entries if isinstance(it, dict)}
    trials, labels = [], []
    for path in sorted(folder.glob(f"R_{repetition}_C_*.csv")):
        trials.append(np.loadtxt(path, delimiter=","))
        labels += [names[int(path.stem.split("_")[-1])]] * len(trials[-1])
    return eo.Recording(np.concatenate(trials), MYO_RATE, labels)


def accuracy(model, recording, calibration=None):
    decisions = model.predict(recording, calibration)
    return np.mean(decisions["gesture"] == recording.labels[decisions["sample"]])


def main(person):
    eo.register("features", "htd", [mav, zc, ssc, wl])  # A name lets the model be saved.
    settings = {"features": "htd", "classifier": RandomForestClassifier(random_state=0)}
    model = eo.train([read(person / "training")], settings=settings)
    with TemporaryDirectory() as folder:
        model.save(Path(folder) / "forest.emgmodel")
        model = eo.load_model(Path(folder) / "forest.emgmodel")

    calibration = model.calibrate(read(person / "trial_1", repetition=0))
    test = read(person / "trial_1", repetition=1)
    print(f"The band is turned by {calibration.angle:.0f} degrees.")
    print(f"Uncorrected: {accuracy(model, test):.0%} of windows are right.")
    print(f"Corrected: {accuracy(model, test, calibration):.0%} of windows are right.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
