"""Prints the tables of docs/export.md. From tests/: python -m export.measure [memory]"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from export.compiled import Device, Tally
from export.cortex import link
from export.wearers import compare, model_of, people
from timeflux_emgorient.evaluation.datasets import data_folder

RECIPES = ("default", "spline-ann", "hudgins-lda")
CASES = [
    *((recipe, "atc") for recipe in RECIPES[1::-1]),
    *((recipe, name) for name in ("senic", "ciil", "3dc") for recipe in RECIPES),
    ("myo-general", "3dc-myo"),
]


def print_memory(folder):
    print("| Model | Band | Gestures | Flash | Static RAM | Stack |\n|---|---|--:|--:|--:|--:|")
    for recipe, name in CASES:
        if name != "ciil":
            model = model_of(next(people(data_folder(), name)), recipe)
            image = link(model, folder)
            sizes = " | ".join(f"{size:,}" for size in (image.flash, image.static, image.stack))
            print(f"| `{recipe}` | {model.band} | {len(model.gestures)} | {sizes} |", flush=True)


def print_agreement(folder):
    print("| Model | Recordings | Windows | Different | Same calibration result | Angle within |")
    print("|---|---|--:|--:|--:|--:|")
    for recipe, name in CASES:
        tally = Tally()
        for person in people(data_folder(), name):
            compare(tally, Device(model_of(person, recipe), folder), person)
        same = f"{sum(a == b for a, b in tally.results)} of {len(tally.results)}"
        counts = f"{tally.windows:,} | {tally.different} | {same} | {max(tally.angle_errors):.2f}°"
        print(f"| `{recipe}` | `{name}` | {counts} |", flush=True)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print_memory(Path(scratch))
        if "memory" not in sys.argv:
            print()
            print_agreement(Path(scratch))
