"""Verdicts on the real repetitions of eight people."""

from collections import Counter

import numpy as np

from timeflux_emgorient.recognition.recipes import Band, find_recipe
from timeflux_emgorient.session.repetitions import Judge, PlannedCue, Repetition

CLASSES = (1, 2, 3, 4, 7)  # The five that a new wearer is offered.


def trial(folder, cycle, kind):
    return np.loadtxt(folder / f"Myo_EMG_gesture_{cycle}_{kind}.txt", delimiter=",")


def verdict(judge, number, rest, samples):
    labels = np.array(["rest"] * 400 + [f"g{number}"] * len(samples), object)
    take = Repetition(
        PlannedCue(number, f"g{number}", 3), np.vstack([rest[:400], samples]), labels, 0
    )
    return judge.judge(take).kind


def test_honest_repetitions_pass_and_most_mistakes_are_named(data_root):
    honest, repeated, resting, faint = Counter(), Counter(), Counter(), Counter()
    for folder in sorted(data_root.glob("3dc/*/train/MyoArmband/EMG")):
        judge, rest = Judge(Band.of(8, 200, find_recipe("default"))), trial(folder, 0, 0)[100:]
        honest.update(verdict(judge, k, rest, trial(folder, 0, k)[:600]) for k in CLASSES)
        repeated.update(verdict(judge, 99, rest, trial(folder, 1, k)[:600]) for k in CLASSES)
        resting[verdict(judge, 99, rest, rest[400:800])] += 1
        faint[verdict(judge, 99, rest, 1.6 * rest[:400])] += 1
        assert verdict(judge, 99, rest, rest[:0]) == "no_signal"
    assert honest == {"good": 40}
    assert repeated["alike"] >= 30
    assert resting["still"] >= 6
    assert faint["weak"] >= 6
    assert not resting["good"] + faint["good"]
