"""``emgorient run``: run a graph."""

import argparse

from timeflux_emgorient.cli.inputs import key_value, repeatable
from timeflux_emgorient.errors import require_timeflux


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("graph", metavar="GRAPH", help="a path, or the name of a shipped graph")
    add_graph_options(parser)


def add_graph_options(parser: argparse.ArgumentParser) -> None:
    """Declare ``-e`` and ``--local``."""
    meaning = "set one of the graph's variables"
    parser.add_argument("-e", "--env", **repeatable(meaning, "KEY=VALUE", key_value))
    parser.add_argument(
        "--local", action="store_true", help="look for LSL streams on this computer only"
    )


def run(args: argparse.Namespace) -> int:
    """Run the graph, and return the exit status."""
    require_timeflux()
    from timeflux_emgorient.cli.launcher import launch

    return launch(args.graph, dict(args.env), args.local, debug=args.debug)
