"""``emgorient demo``: the main job, on a simulated arm."""

import argparse
import os


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--angle", type=float, default=125, metavar="DEGREES", help="how far the band is turned"
    )
    parser.add_argument("--not-reversed", action="store_true", help="do not also reverse the band")


def run(args: argparse.Namespace) -> int:
    """Run the demo graph on loopback."""
    from timeflux_emgorient.cli.launcher import launch

    variables = {
        "PREFIX": f"EmgOrientDemo{os.getpid()}",  # Two demos must not follow each other's cues.
        "ANGLE": args.angle % 360,
        "REVERSED": not args.not_reversed,
    }
    return launch("demo", variables, local=True, debug=args.debug)
