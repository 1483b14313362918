"""Exported code, built strictly for this computer, and compared with the model it came from."""

import shutil
import subprocess
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.export.program import export_model
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recognition.decoder import name_table
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recognition.windows import Windows

HERE = Path(__file__).parent
STRICT = [
    "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Wshadow",
    "-Wvla", "-Wundef", "-Wstrict-prototypes", "-Werror",
]  # fmt: skip
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
RESULTS = ("calibrated", "no_data", "no_movement", "same_gesture", "ambiguous", "wrong_gesture")


def tool(name, *arguments, cwd=None):
    """Run a compiler or one of its tools, and return what it printed."""
    if not shutil.which(name):
        pytest.skip(f"Install {name}.")
    done = subprocess.run([name, *map(str, arguments)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def command(name, first=0, second=0):
    return f"{name} {first} {second};".encode()


def push(samples):
    return command("push", 0, len(samples)) + np.asarray(samples, np.float32).tobytes()


RESTART = command("restart", 0, -1)


def calibrate_as_announced(model, recording):
    """`Model.calibrate` on the settled part of each cue. C does not look for the gesture in it."""
    windows = Windows.of(
        recording, model.band.recipe.front_end(model.band.channels, model.band.rate)
    )
    holds = defaultdict(list)
    for label, trial in recording.trials():
        holds[label].append(windows.inside(trial, *model.estimator.settled))
    return model.calibrate_holds(model.band, {k: np.concatenate(x) for k, x in holds.items()})


def strength_errors(ours, theirs):
    """Relative to the trained effort, or to the strength where that is more."""
    return np.abs(ours - theirs) / np.maximum(theirs, 1)


class Device:
    """A model's export behind ``driver.c``."""

    def __init__(self, model, folder, *flags):
        self.model, self.folder = model, folder
        export_model(model, folder)
        sources = "emgorient.c", HERE / "driver.c"
        options = *STRICT, *SANITIZERS, "-Og", "-I.", *flags
        tool("gcc", *options, *sources, "-lm", "-o", "driver", cwd=folder)

    def run(self, *commands):
        """The rest of each printed line, by its first word."""
        done = subprocess.run(
            [self.folder / "driver"],
            input=b"".join(commands),
            capture_output=True,
            env={"ASAN_OPTIONS": "detect_leaks=0"},  # That check needs ptrace.
        )
        assert (done.returncode, done.stderr.decode()) == (0, "")
        printed = defaultdict(list)
        for word, *values in map(str.split, done.stdout.decode().splitlines()):
            printed[word].append(values)
        return printed

    def holds(self, recording):
        """The commands that play a recording, announcing each calibration gesture and rest."""
        played, commands = 0, []
        for label, trial in recording.trials():
            cues = self.model.calibration_gestures
            cue = len(cues) if is_rest(label) else find_gesture(label, cues)
            commands.append(push(recording.samples[played : trial.start]))
            commands.append(command("hold", cue, trial.stop - trial.start))
            played = trial.start
        return b"".join([*commands, push(recording.samples[played:])])

    def calibrate(self, *commands):
        """The result of calibrating after the commands, and the calibration then in force."""
        result, *found = map(float, self.run(*commands, command("calibrate"))["calibrate"][-1])
        notes = {"doubt": "in C" * int(found[3]), "swapped": ("in", "C") * int(found[4])}
        return RESULTS[int(result)], eo.Calibration(found[0], bool(found[1]), found[2], **notes)

    def predict(self, samples, *before):
        """The columns of `Model.predict` and more, for a fresh stream after some commands."""
        rows = np.array(self.run(*before, RESTART, push(samples))["decision"], float)
        sample, gesture, confidence, smoothed, missing, strength = rows.T
        start = np.flatnonzero(sample == sample.min())[-1]
        names = name_table(self.model.gestures)
        columns = {
            "sample": sample.astype(int),
            "gesture": names[gesture.astype(int)],
            "confidence": confidence,
            "smoothed": names[smoothed.astype(int)],
            "missing": missing.astype(int),
            "strength": strength,
        }
        return {name: column[start:] for name, column in columns.items()}


@dataclass
class Tally:
    """How C compared with Python, over any number of models and recordings."""

    windows: int = 0
    different: int = 0
    differently_smoothed: int = 0
    with_faults: int = 0
    confidence_errors: list = field(default_factory=list)
    strength_errors: list = field(default_factory=list)
    results: list = field(default_factory=list)
    """Of each calibration, in Python and in C."""
    angle_errors: list = field(default_factory=list)
    """180 for another reversal."""

    def decode(self, device, samples, calibration=None, *before):
        """Compare decisions, under a calibration that the commands ``before`` give the device."""
        ours = device.predict(samples, *before)
        theirs = device.model.stream(calibration).push(samples)
        np.testing.assert_array_equal(ours["sample"], theirs["sample"])
        smoother = SMOOTHERS.build(device.model.band.recipe.smoother)
        smoothed = list(map(smoother.push, theirs["gesture"], theirs["confidence"]))
        self.windows += len(smoothed)
        self.different += np.count_nonzero(ours["gesture"] != theirs["gesture"])
        self.differently_smoothed += np.count_nonzero(ours["smoothed"] != smoothed)
        self.with_faults += np.count_nonzero(ours["missing"])
        self.confidence_errors.append(np.abs(ours["confidence"] - theirs["confidence"]))
        self.strength_errors.append(strength_errors(ours["strength"], theirs["strength"]))
        return ours

    def calibrate(self, device, cued, samples=None):
        """Compare a calibration, and the decisions on ``samples`` that each side makes with it."""
        holds = device.holds(cued)
        result, ours = device.calibrate(holds)
        try:
            theirs = calibrate_as_announced(device.model, cued)
        except eo.CalibrationError as error:
            self.results.append((error.code, result))
            return None
        self.results.append(("calibrated", result))
        turned = float(angle_between(ours.angle, theirs.angle))
        self.angle_errors.append(turned if ours.reversed == theirs.reversed else 180)
        assert result != "calibrated" or abs(ours.confidence - theirs.confidence) < 0.01
        assert (ours.doubtful, bool(ours.swapped)) == (theirs.doubtful, bool(theirs.swapped))
        if samples is not None:
            self.decode(device, samples, theirs, holds, command("calibrate"))
        return ours

    def check(self):
        """Hold everything so far to the promise."""
        assert self.windows
        assert self.different <= 0.001 * self.windows
        assert self.differently_smoothed <= 0.001 * self.windows
        assert np.quantile(np.concatenate(self.confidence_errors), 0.99) < 0.002
        assert np.quantile(np.concatenate(self.strength_errors), 0.99) < 0.002
        assert [ours for _, ours in self.results] == [theirs for theirs, _ in self.results]
        assert max(self.angle_errors, default=0) < 0.05
