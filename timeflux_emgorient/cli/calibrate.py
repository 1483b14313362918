"""``emgorient calibrate``: find how the band sat in a recording."""

import argparse
import json
from pathlib import Path

from timeflux_emgorient.cli.inputs import add_reading_options, read_shown
from timeflux_emgorient.errors import EmgOrientError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or myo-general")
    parser.add_argument(
        "file", metavar="FILE", help="the calibration gestures, labelled, or else free movement"
    )
    parser.add_argument("-o", "--output", metavar="JSON", help="also save the calibration")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Calibrate, and print the result."""
    from timeflux_emgorient.atomic import check_calibration_output
    from timeflux_emgorient.model import load_model
    from timeflux_emgorient.recognition.faults import find_faults
    from timeflux_emgorient.session.wording import describe_calibration

    if args.output and Path(args.output).resolve() in map(
        Path.resolve, map(Path, (args.model, args.file))
    ):
        raise EmgOrientError(f"{args.output} is an input. Save the calibration under another name.")
    if args.output:
        check_calibration_output(args.output)
    model = load_model(args.model)
    recording = read_shown(args.file, args, model)
    calibration = model.calibrate(recording)
    if args.output:
        calibration.save(args.output)
    summary = calibration.summary()
    if args.json:
        faults = find_faults(recording)
        print(json.dumps({**summary, "position": calibration.position, "electrode_faults": faults}))
    else:
        print(f"The band is {describe_calibration(summary)}")
        if calibration.ask:
            print(f"A recording with a good hold of {calibration.ask[0]!r} may settle it.")
