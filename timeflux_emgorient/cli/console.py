"""``emgorient console``: a whole study, led from the browser."""

import argparse

from timeflux_emgorient.cli.run import add_graph_options
from timeflux_emgorient.errors import require_timeflux

# Each flag's variable in the graph, its placeholder and its help.
_FLAGS = {
    "folder": ("FOLDER", "DIR", "where wearers and their results are kept; by default here"),
    "stream": ("EMG_STREAM", "NAME", "the LSL stream to use; by default you choose on the page"),
    "channels": ("CHANNELS", "LIST", "the stream's EMG channels, such as 1-8"),
    "port": ("CONSOLE_PORT", "PORT", "the page's port; 8765 by default, and 0 for any"),
    "host": ("CONSOLE_HOST", "ADDRESS", "0.0.0.0 lets in a phone, and anyone on the network"),
    "prefix": ("PREFIX", "NAME", "starts the names of its LSL streams; by default EmgOrient"),
    "record": ("RECORD", "FILE", "record the whole run in this new .xdf file, or in this folder"),
    "record_markers": ("RECORD_MARKERS", "NAMES", "marker streams to record with it, with commas"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    for flag, (_, placeholder, meaning) in _FLAGS.items():
        parser.add_argument(f"--{flag.replace('_', '-')}", metavar=placeholder, help=meaning)
    add_graph_options(parser)


def run(args: argparse.Namespace) -> int:
    """Run the console graph until Ctrl-C."""
    require_timeflux()
    from timeflux_emgorient.cli.launcher import launch

    given = {_FLAGS[flag][0]: value for flag in _FLAGS if (value := getattr(args, flag))}
    return launch("console", dict(args.env) | given, args.local, debug=args.debug)
