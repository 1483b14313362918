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
    parser.add_argument("--stream", metavar="NAME", help="the signal, in an XDF file with several")
    parser.add_argument("--markers", metavar="NAME", help="the stream of cues in an XDF file")
    parser.add_argument(
        "--label",
        action="append",
        default=[],
        type=_marker_and_gesture,
        metavar="FROM=TO",
        help="the marker or label FROM means the gesture TO; FROM= ends a label; may be repeated",
    )


def read(path: str, args: argparse.Namespace) -> "Recording":
    """Read a recording as the options say."""
    from timeflux_emgorient.io.reading import read_recording

    return read_recording(
        path, args.rate, stream=args.stream, markers=args.markers, labels=dict(args.label)
    )


def key_value(text: str) -> tuple[str, str]:
    """Split a ``KEY=VALUE`` argument."""
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return key, value


def _marker_and_gesture(text: str) -> tuple[str, str]:
    # The last sign divides, because markers such as "class=2" are common.
    marker, _, gesture = text.rpartition("=")
    if not marker:
        raise argparse.ArgumentTypeError(f"expected FROM=TO, not {text!r}")
    return marker, gesture
