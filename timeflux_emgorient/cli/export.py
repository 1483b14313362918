"""``emgorient export``: write a model as C for a microcontroller."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or myo-general")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write")


def run(args: argparse.Namespace) -> None:
    """Export, and say what was written."""
    from timeflux_emgorient.export.program import export_model
    from timeflux_emgorient.model import load_model

    model = load_model(args.model)
    written = export_model(model, args.output)
    print(f"Exported to {args.output}, for {model.band}: {', '.join(p.name for p in written)}")
    print(f"Calibration gestures: {', '.join(model.calibration_gestures)}")
