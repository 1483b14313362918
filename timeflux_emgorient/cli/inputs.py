"""The options that every command with a recording shares."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from timeflux_emgorient.recording import Recording


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Declare the options for what a file does not say."""
    parser.add_argument(
        "--rate", type=float, metavar="HZ", help="samples a second, if the file has no times"
    )


def read(path: str, args: argparse.Namespace) -> "Recording":
    """Read a recording as the options say."""
    from timeflux_emgorient.io.reading import read_recording

    return read_recording(path, rate=args.rate)


def key_value(text: str) -> tuple[str, str]:
    """Split a ``KEY=VALUE`` argument."""
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return key, value
