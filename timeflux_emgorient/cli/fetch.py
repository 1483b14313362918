"""``emgorient fetch``: download public recordings."""

import argparse

from timeflux_emgorient.evaluation.data.sources import HOMES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("sets", nargs="+", metavar="SET", help=", ".join(HOMES))
    parser.add_argument(
        "--data", metavar="DIR", help="where to (default: EMGORIENT_DATA, or your data folder)"
    )


def run(args: argparse.Namespace) -> None:
    """Say whose each set is, and fetch it."""
    from timeflux_emgorient.evaluation.data.datasets import data_folder
    from timeflux_emgorient.evaluation.data.fetching import fetch, find_home

    root = data_folder(args.data)
    for name, home in {name: find_home(name) for name in args.sets}.items():
        print(home.credit, flush=True)
        if fetch(name, root, progress=True):
            checked = "Its checksum is right." if home.checksum else "It has no pinned checksum."
            print(f"Saved {root / name}. {checked}")
        else:
            print(f"{root / name} is already there. Remove it to fetch it again.")
