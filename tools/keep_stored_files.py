"""Keep what a user might store today, for tests/stored to open in every later release.

Run it when a format version is raised or a recipe is added. It never replaces a kept file.
"""

import json
from pathlib import Path

import numpy as np

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.io.csv_text import write_recording
from timeflux_emgorient.recognition.model_file import VERSION
from timeflux_emgorient.recognition.recipes import RECIPES

FOLDER = Path(__file__).parent.parent / "tests" / "stored" / f"version-{VERSION}"
GESTURES = ["rest", "flexion", "open", "pinch"]
SMALL = {
    "est-cnn": {"classifier.side": 28, "classifier.learning_rate": 0.003},
    "raw-cnn": {"classifier.epochs": 10, "classifier.dropout": 0.1},
    "spectrogram-cnn": {"classifier.epochs": 10, "classifier.dropout": 0.1},
}
AXES = {"bend": ("flexion", None), "grip": ("open", "pinch")}


def trained(name: str) -> eo.Model:
    """A model of that recipe, or one with axes from gestures or from a regressor."""
    lesson = simulate(GESTURES)
    if name == "axes":
        return eo.train(lesson, axes=AXES)
    if name == "regressor":
        return eo.train(lesson.replace(targets={"force": 40.0 * (lesson.labels == "pinch")}))
    return eo.train(lesson, name, settings=SMALL.get(name))


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    if not (path := FOLDER / "turned.csv").exists():
        worn = simulate(GESTURES, 1, 1.5, angle=100, seed=1)
        with path.open("w", encoding="utf-8", newline="") as file:
            write_recording(file, eo.Recording(np.round(worn.samples), worn.rate, worn.labels))
    turned = eo.read_recording(path)
    for name in (*RECIPES, "axes", "regressor"):
        if (stem := FOLDER / name).with_suffix(".emgmodel").exists():
            continue
        model = trained(name)
        calibration = model.calibrate(turned)
        decisions = model.predict(turned, calibration)
        expected = {
            "sample": decisions["sample"].tolist(),
            "gesture": decisions["gesture"].tolist(),
            "confidence": decisions["confidence"].round(4).tolist(),
        }
        if model.axes:
            expected["axes"] = dict(
                zip(model.axes, decisions["axes"].T.round(4).tolist(), strict=True)
            )
        calibration.save(stem.with_suffix(".calibration.json"))
        stem.with_suffix(".decisions.json").write_text(json.dumps(expected) + "\n")
        model.save(stem.with_suffix(".emgmodel"))


if __name__ == "__main__":
    main()
