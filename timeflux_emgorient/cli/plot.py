"""``emgorient plot``: draw a recording."""

import argparse
from pathlib import Path

from timeflux_emgorient.atomic import atomic_write, check_writable
from timeflux_emgorient.cli.inputs import add_reading_options, read_signal
from timeflux_emgorient.errors import EmgOrientError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="the recording")
    parser.add_argument(
        "-o",
        "--output",
        metavar="PICTURE",
        help="a .png or .svg file; by default FILE's name, here",
    )
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Draw, and save."""
    from timeflux_emgorient.evaluation.reporting.recording_plot import draw_recording

    source = Path(args.file).resolve()
    output = Path(args.output or f"{source.stem}.png")
    if output.suffix.lower() not in (".png", ".svg"):
        raise EmgOrientError(f"Cannot draw to {output}. Give a name that ends in .png or .svg.")
    check_writable(output)
    figure = draw_recording(read_signal(args.file, args), source.name)
    with atomic_write(output) as file:
        figure.savefig(file, format=output.suffix[1:].lower(), dpi=120)
    print(f"Saved {output}.")
