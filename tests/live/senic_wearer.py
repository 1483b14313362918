"""A stand-in for a person with a band, made of plain pylsl and NumPy.

    python senic_wearer.py FOLDER POSITION PREFIX

It answers cues with repetition 0. Once calibrated it plays repetition 1 of every gesture, and then
prints each hold as JSON: the gesture, and the stamps of its first and last sample.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pylsl

RATE, CHUNK = 200, 10
REST, ANSWER, HOLD = slice(0, 300), slice(450, 1200), slice(600, 1200)


def main(folder, position, prefix):
    first, second = (
        {
            path.stem.split("_", 3)[3]: np.loadtxt(path, np.float32, delimiter=",")
            for path in sorted(Path(folder).glob(f"emg_p{position}_r{repetition}_*.csv"))
        }
        for repetition in (0, 1)
    )
    answers = {gesture: trial[ANSWER] for gesture, trial in first.items()}
    answers["rest"] = np.concatenate([trial[REST] for trial in first.values()])
    while not (found := pylsl.resolve_byprop("name", f"{prefix}-Markers", timeout=0.5)):
        pass
    markers = pylsl.StreamInlet(found[0])
    markers.open_stream(30)
    outlet = pylsl.StreamOutlet(
        pylsl.StreamInfo(f"{prefix}-Band", "EMG", 8, RATE, "float32", prefix)
    )
    clock = pylsl.local_clock()

    def play(chunk):
        nonlocal clock
        clock += len(chunk) / RATE
        time.sleep(max(0, clock - pylsl.local_clock()))
        outlet.push_chunk(chunk.tolist(), clock)

    playing, at, label = answers["rest"], 0, ""
    while not label.startswith("calibrated"):
        play(playing.take(range(at, at + CHUNK), axis=0, mode="wrap"))
        at += CHUNK
        label = (markers.pull_sample(0.0)[0] or [""])[0]
        if label.startswith("cue/"):
            playing, at = answers[label.removeprefix("cue/")], 0

    holds = []
    trials = {gesture: trial[HOLD] for gesture, trial in second.items()}
    trials["rest"] = np.concatenate([trial[REST] for trial in second.values()])[:400]
    for gesture, samples in trials.items():
        start = clock + 1 / RATE
        for chunk in np.split(samples, len(samples) // CHUNK):
            play(chunk)
        holds.append((gesture, start, clock))
    print(json.dumps(holds), flush=True)
    while True:
        play(answers["rest"][:CHUNK])


if __name__ == "__main__":
    main(*sys.argv[1:])
