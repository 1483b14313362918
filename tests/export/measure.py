"""Prints the tables of docs/export.md. From tests/: python -m export.measure [TABLE...]"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from export.compiled import Device, Tally
from export.cortex import link
from export.events import EventTally, flicks, holds
from export.wearers import compare, model_of, people
from timeflux_emgorient.evaluation.data.datasets import data_folder

RECIPES = ("default", "spline-ann", "hudgins-lda")
CASES = [
    *((recipe, "atc") for recipe in RECIPES[1::-1]),
    *((recipe, name) for name in ("senic", "ciil", "3dc") for recipe in RECIPES),
    ("myo-general", "3dc-myo"),
]
EVENT_PEOPLE = 2


def print_memory(folder):
    print("| Model | Band | Gestures | Flash | Static RAM | Stack |\n|---|---|--:|--:|--:|--:|")
    for recipe, name in CASES:
        if name != "ciil":
            model = model_of(next(people(data_folder(), name)), recipe)
            images = link(model, folder, "-DWITHOUT_EVENTS"), link(model, folder)
            columns = (
                [getattr(it, size) for it in images] for size in ("flash", "static", "stack")
            )
            sizes = " | ".join(f"{plain:,} / {whole:,}" for plain, whole in columns)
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


def print_events(folder):
    print("| Model | Recordings | People | Events | Different | Strength within |")
    print("|---|---|--:|--:|--:|--:|")
    for name, play in (("disco", flicks), ("myo-readings-halves", holds)):
        chosen = list(people(data_folder(), name, slice(EVENT_PEOPLE)))
        for recipe in RECIPES:
            tally = EventTally()
            for place, person in enumerate(chosen):
                play(tally, partial(Device, folder=folder), replace(person, place=place), recipe)
            counts = f"{len(chosen)} | {len(tally.events):,} | {len(tally.different)}"
            print(f"| `{recipe}` | `{name}` | {counts} | {tally.strength_error:.0e} |", flush=True)


if __name__ == "__main__":
    tables = {"memory": print_memory, "events": print_events, "decisions": print_agreement}
    with TemporaryDirectory() as scratch:
        for table in sys.argv[1:] or tables:
            tables[table](Path(scratch))
            print()
