"""``emgorient send``: one command to a running graph."""

import argparse
import time

from timeflux_emgorient.errors import EmgOrientError, unknown_name

COMMANDS = ("calibrate", "cancel", "learn", "undo", "record", "redo", "stop", "unlabelled")
PATIENCE_SECONDS = 8.0
GRACE_SECONDS = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("command", metavar="COMMAND", help=f"{', '.join(COMMANDS)} or cue/GESTURE")
    parser.add_argument("--prefix", default="EmgOrient", help="the graph's PREFIX")
    parser.add_argument("--local", action="store_true", help="for a graph that runs with --local")


def run(args: argparse.Namespace) -> None:
    """Open the command stream, wait for a listener, and send."""
    from timeflux_emgorient.io.lsl.config import load_pylsl, use_loopback

    if args.command not in COMMANDS and not args.command.startswith("cue/"):
        raise unknown_name("command", args.command, [*COMMANDS, "cue/GESTURE"])
    if args.local:
        use_loopback()
    pylsl = load_pylsl()
    name = f"{args.prefix}-Commands"
    info = pylsl.StreamInfo(name, "Markers", 1, 0, "string", f"{name}-{time.time_ns()}")
    outlet = pylsl.StreamOutlet(info)
    if not outlet.wait_for_consumers(PATIENCE_SECONDS):
        raise EmgOrientError(
            f"Nothing listens to {name}. Start a graph first, with the same --prefix and --local."
        )
    time.sleep(GRACE_SECONDS)  # A recorder may have connected before the graph.
    outlet.push_sample([args.command])
    time.sleep(GRACE_SECONDS)
