"""``emgorient simulate``: a labelled recording of the simulated arm, to try things on."""

import argparse
import math

from timeflux_emgorient.atomic import check_writable
from timeflux_emgorient.errors import EmgOrientError, check_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="the CSV file to make")
    parser.add_argument(
        "--angle", type=float, default=0, metavar="DEGREES", help="how far the band is turned"
    )
    parser.add_argument("--reversed", action="store_true", help="put the band on back to front")
    parser.add_argument(
        "--gestures",
        default="fist,flexion,extension,radial,ulnar",
        metavar="NAMES",
        help="with commas; each is held for 2 s after a rest (default: %(default)s)",
    )
    parser.add_argument(
        "--repetitions", type=int, default=3, metavar="N", help="of each gesture (default: 3)"
    )
    parser.add_argument(
        "--seed", type=int, metavar="N", help="chooses the noise (default: one for each wearing)"
    )


def run(args: argparse.Namespace) -> None:
    """Simulate, and save without replacing any file."""
    from timeflux_emgorient.devices.simulator import simulate
    from timeflux_emgorient.gestures import REST, is_rest
    from timeflux_emgorient.io.csv_text import write_recording

    path = check_writable(args.file)
    if path.exists():
        raise EmgOrientError(f"{args.file} exists, and will not be overwritten. Name a new file.")
    names = [
        name for name in map(str.strip, args.gestures.split(",")) if name and not is_rest(name)
    ]
    if not names:
        raise EmgOrientError("Name a gesture besides rest, as in: --gestures fist,open")
    angle = check_number("The angle", args.angle, -math.inf) % 360
    seed = 2 * round(angle) + args.reversed if args.seed is None else args.seed
    script = [step for name in names for step in (REST, name)]
    recording = simulate(script, args.repetitions, angle=angle, reversed=args.reversed, seed=seed)
    with path.open("x", encoding="utf-8", newline="") as file:
        write_recording(file, recording)
    print(f"Saved {args.file}: {recording.duration:g} s of a simulated arm.")
