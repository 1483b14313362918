"""The memory that `Model.learn` takes on a long recording. It also runs alone."""

import sys
from collections.abc import Iterator

import numpy as np
from commands import cost
from common import MYO, Row, trained, wearing

import timeflux_emgorient as eo
from timeflux_emgorient.model import adapt

HOURS, ANGLE = 10, 90
SAMPLES = HOURS * 3600 * MYO[1]
CASES = ("no labels", "no labels, calibrated", "labels", "labels, calibrated")


def long_lessons() -> Iterator[Row]:
    """Each case in a fresh process. Its peak includes Python, the libraries and the model."""
    for case in CASES:
        seconds, peak = cost([sys.executable, __file__, case])
        recording = SAMPLES * (4 * MYO[0] + 8 * case.startswith("labels")) / 1e6
        detail = f"{seconds:.0f} s; the recording is {recording:.0f} MB"
        name = f"`learn` on {HOURS} hours, {case}"
        yield Row(name, peak - recording, "MB over the recording", 500, detail=detail)


def learn(case: str) -> None:
    """From a turned wearing that is repeated for all those hours."""
    model, worn = trained(MYO), wearing(MYO, ANGLE)
    samples = np.resize(worn.samples.astype(np.float32), (SAMPLES, MYO[0]))
    labels = np.resize(worn.labels, SAMPLES) if case.startswith("labels") else None
    recording = eo.Recording(samples, worn.rate, labels)
    del labels
    calibration = model.calibrate(worn) if case.endswith("calibrated") else None
    if not adapt(model, recording, calibration).movements:
        raise SystemExit("Nothing was learnt.")


if __name__ == "__main__":
    if sys.argv[1:]:
        learn(sys.argv[1])
    else:
        for row in long_lessons():
            print(row, flush=True)
