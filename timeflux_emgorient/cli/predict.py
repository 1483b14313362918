"""``emgorient predict``: a decision for each window of a recording, or its events."""

import argparse
import json
import math
import sys
from typing import Any

from timeflux_emgorient.cli.inputs import (
    add_reading_options,
    read_calibration,
    read_signal,
    targets_of,
)
from timeflux_emgorient.errors import EmgOrientError

ROWS_AT_A_TIME = 50_000
DECIMALS = 4
EVENT_OPTIONS = ("sensitivity", "wake", "sleep_after")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or myo-general")
    parser.add_argument("file", metavar="FILE", help="the recording")
    parser.add_argument(
        "--calibration",
        metavar="FILE",
        help="a recording to calibrate from, or a saved calibration; "
        "without it the band is taken to sit as in training",
    )
    parser.add_argument("--track", action="store_true", help="follow the band if it moves")
    parser.add_argument("--json", action="store_true", help="print the columns as JSON")
    add = parser.add_argument_group("events").add_argument
    add("--events", action="store_true", help="print each gesture's start and end, not each window")
    add("--sensitivity", type=float, metavar="0..1", help="higher misses fewer (default: 0.5)")
    add("--wake", metavar="GESTURE", help="begin asleep; this gesture wakes, and puts to sleep")
    add(
        "--sleep-after", type=float, metavar="SECONDS", help="sleep after so long without a gesture"
    )
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Print the columns of `Model.predict`, with one for each axis, or those of `Model.events`."""
    from timeflux_emgorient.io.csv_text import as_text_cell, write_rows
    from timeflux_emgorient.model import load_model

    options = {key: value for key in EVENT_OPTIONS if (value := getattr(args, key)) is not None}
    if options and not args.events:
        flag = next(iter(options)).replace("_", "-")
        raise EmgOrientError(f"--{flag} applies only to events. Add --events.")
    model = load_model(args.model)
    if args.events:
        model.onset_detector(**options)  # So that a bad option fails before a long file is read.
    calibration = read_calibration(model, args)
    recording = read_signal(args.file, args, targets_of(model))
    out: Any
    if args.events:
        out = model.events(recording, calibration, args.track, **options, progress=True)
    else:
        out = model.predict(recording, calibration, args.track, progress=True)
    axes = out.pop("axes", None)
    columns = {name: x.round(DECIMALS) if x.dtype.kind == "f" else x for name, x in out.items()}
    for name, values in () if axes is None else zip(model.axes, axes.T, strict=True):
        while name in columns:
            name = f"axis:{name}"
        # A target in small units, such as volts, keeps as many digits as any other.
        zeros = -math.ceil(math.log10(abs(values).max(initial=0) or 1))
        columns[name] = values.round(DECIMALS + max(zeros, 0)) + 0.0  # Never -0.
    if args.json:
        print(json.dumps({name: x.tolist() for name, x in columns.items()}))
        return
    write_rows(sys.stdout, [list(map(as_text_cell, columns))])
    for start in range(0, len(out["sample"]), ROWS_AT_A_TIME):
        part = {name: x[start : start + ROWS_AT_A_TIME].tolist() for name, x in columns.items()}
        part["gesture"] = map(as_text_cell, part["gesture"])
        write_rows(sys.stdout, list(zip(*part.values(), strict=True)))
