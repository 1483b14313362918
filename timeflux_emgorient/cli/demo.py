"""``emgorient demo``: the main job, on a simulated arm."""

import argparse
import os
import tempfile

from timeflux_emgorient.errors import require_timeflux


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--angle", type=float, default=125, metavar="DEGREES", help="how far the band is turned"
    )
    parser.add_argument("--not-reversed", action="store_true", help="do not also reverse the band")
    parser.add_argument(
        "--console", action="store_true", help="lead it yourself from the browser, until Ctrl-C"
    )
    parser.add_argument("--port", type=int, default=8765, help="the console's port")


def run(args: argparse.Namespace) -> int:
    """Run the demo graph on loopback."""
    require_timeflux()
    from timeflux_emgorient.cli.launcher import launch

    variables = {
        "PREFIX": f"EmgOrientDemo{os.getpid()}",  # Two demos must not follow each other's cues.
        "ANGLE": args.angle % 360,
        "REVERSED": not args.not_reversed,
    }
    if not args.console:
        return launch("demo", variables, local=True, debug=args.debug)
    notice = f"Simulated arm, with the band turned {args.angle % 360:g}°"
    notice += "" if args.not_reversed else " and reversed"
    print(f"{notice}. Nothing is kept. Press Ctrl-C to end.", flush=True)
    with tempfile.TemporaryDirectory(prefix="emgorient-demo-") as folder:
        variables |= dict.fromkeys(["STREAM", "EMG_STREAM"], f"Simulated{os.getpid()}")
        variables |= {"MODEL": "simulated", "NOTICE": notice, "FOLDER": folder}
        variables |= {"CONSOLE": True, "CONSOLE_PORT": args.port}
        return launch("demo-console", variables, local=True, debug=args.debug)
