"""``emgorient train``: make a model."""

import argparse
import json

from timeflux_emgorient.cli.inputs import add_reading_options, read
from timeflux_emgorient.cli.recipe_options import add_recipe_options, recipe_settings
from timeflux_emgorient.progress import with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="one recording per wearing; the first is straight"
    )
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    add_recipe_options(parser)
    parser.add_argument(
        "--angles",
        nargs="+",
        type=float,
        metavar="DEGREES",
        help="the band's measured turn in each recording (default: estimated)",
    )
    parser.add_argument(
        "--background",
        action="append",
        default=[],
        metavar="FILE",
        help="everyday activity, with the band as in the first recording, so that it starts no "
        "gesture; may be repeated",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Train, save, and say what the model knows."""
    from timeflux_emgorient.recognition.outputs import check_model_output
    from timeflux_emgorient.recognition.recipes import find_recipe
    from timeflux_emgorient.recognition.training import train

    settings = recipe_settings(args)
    find_recipe(args.recipe).with_settings(settings)
    check_model_output(args.output)
    recordings = [read(path, args) for path in with_progress(args.files, "Reading", True)]
    background = [read(path, args) for path in args.background]
    model = train(
        recordings,
        args.recipe,
        settings=settings,
        angles=args.angles,
        background=background,
        progress=True,
    )
    model.save(args.output)
    if args.json:
        summary = {
            "model": args.output,
            "recipe": args.recipe,
            "channels": model.band.channels,
            "rate": model.band.rate,
            "gestures": model.gestures,
            "calibration_gestures": model.calibration_gestures,
        }
        print(json.dumps(summary))
    else:
        print(f"Saved {args.output}, for {model.band}.")
        print(f"Gestures: {', '.join(model.gestures)}")
        print(f"Calibration gestures: {', '.join(model.calibration_gestures)}")
