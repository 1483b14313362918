"""Measure speed beside LibEMG 2.0.3, and print a table. `make benchmark` sets it all up."""

import argparse
import os
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from timeflux_emgorient.io.lsl.config import use_loopback

PARTS = (
    "starting",
    "long-files",
    "long-lessons",
    "report",
    "push",
    "events",
    "axes",
    "offline",
    "fitting",
    "delay",
    "hour",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, help="a Python that can import libemg")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    # Both are read once, as NumPy and pylsl load.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    use_loopback()
    import commands
    import computing
    import lessons
    import streaming
    import studies

    from timeflux_emgorient import compiled

    print(f"Compiled kernels: {'yes' if compiled.kernels else 'no'}\n")
    print("| Measure | Result | Target | Detail |\n|---|---|---|---|")
    missed = 0
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        with closing(computing.Peer(args.peer, scratch)) as peer:
            parts = {
                "starting": commands.starting(args.peer),
                "long-files": commands.long_files(scratch),
                "long-lessons": lessons.long_lessons(),
                "report": studies.report(scratch),
                "push": computing.live(peer),
                "events": computing.events(),
                "axes": computing.axes(),
                "offline": computing.offline(peer),
                "fitting": computing.fitting(),
                "delay": streaming.delay(scratch),
                "hour": streaming.hour(scratch),
            }
            for row in (row for part in args.only for row in parts[part]):
                print(row, flush=True)
                missed += not row.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
