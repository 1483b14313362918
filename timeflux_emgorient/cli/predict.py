"""``emgorient predict``: a decision for each window of a recording."""

import argparse
import json
import sys
from pathlib import Path

from timeflux_emgorient.cli.inputs import add_reading_options, read

ROWS_AT_A_TIME = 50_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or myo-general")
    parser.add_argument("file", metavar="FILE", help="the recording")
    parser.add_argument(
        "--calibration",
        metavar="FILE",
        help="a recording to calibrate from, or a saved calibration; "
        "without it the band is taken to sit as in training",
    )
    parser.add_argument("--track", action="store_true", help="follow the band if it moves")
    parser.add_argument("--json", action="store_true", help="print the columns as JSON")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Print the columns ``sample``, ``gesture`` and ``confidence``."""
    from timeflux_emgorient.io.csv_text import as_text_cell, write_rows
    from timeflux_emgorient.orientation.calibration import load_calibration
    from timeflux_emgorient.recognition.loading import load_model

    model, calibration = load_model(args.model), None
    if args.calibration and _is_json(Path(args.calibration)):
        calibration = load_calibration(args.calibration)
    elif args.calibration:
        calibration = model.calibrate(read(args.calibration, args))
    out = model.predict(read(args.file, args), calibration, args.track, progress=True)
    columns = out["sample"], out["gesture"], out["confidence"].round(4)
    if args.json:
        print(json.dumps({name: x.tolist() for name, x in zip(out, columns, strict=True)}))
        return
    write_rows(sys.stdout, [list(out)])
    for start in range(0, len(out["sample"]), ROWS_AT_A_TIME):
        sample, gesture, confidence = (x[start : start + ROWS_AT_A_TIME].tolist() for x in columns)
        write_rows(sys.stdout, zip(sample, map(as_text_cell, gesture), confidence, strict=True))


def _is_json(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        # The other bytes are byte-order marks and UTF-16 padding, as PowerShell's ">" leaves them.
        return file.read(64).lstrip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe").startswith(b"{")
