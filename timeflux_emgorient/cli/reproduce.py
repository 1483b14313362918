"""``emgorient reproduce``: the events of a recorded run, decided once more."""

import argparse
import json
import sys
from typing import Any

from timeflux_emgorient.errors import EmgOrientError

COLUMNS = ("time", "kind", "gesture", "confidence", "seconds", "reason")
DECIMALS = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("file", metavar="FILE", help="an XDF file from RECORD, or one with EmgOrient-Log in it")
    add("--model", metavar="MODEL", help="use this model throughout, in place of the run's own")
    add("--sensitivity", type=float, metavar="0..1", help="use this in place of the run's own")
    add("--stream", metavar="NAME", help="which log, if the file has those of several bands")
    add("--json", action="store_true", help="print the columns and the comparison as JSON")


def run(args: argparse.Namespace) -> None:
    """Print the events as CSV, and say how they compare with those of the live run."""
    from timeflux_emgorient.io.csv_text import as_text_cell, write_rows
    from timeflux_emgorient.model import load_model
    from timeflux_emgorient.session.reproducing import reproduce

    model = load_model(args.model) if args.model else None
    result = reproduce(args.file, model, args.sensitivity, stream=args.stream, progress=True)
    rows: list[list[Any]] = []
    for stamp, event in result.events:
        kind, _, gesture = event.label.partition("/")
        rows.append([round(stamp, DECIMALS), kind, gesture, *map(event.data.get, COLUMNS[3:])])
    now, then, same = len(rows), len(result.recorded), result.same
    if args.json:
        columns = {name: [row[k] for row in rows] for k, name in enumerate(COLUMNS)}
        shared = {"recorded": then, "coinciding": result.coinciding, "same": same}
        print(json.dumps({**columns, **shared, "whole": result.whole}))
    else:
        write_rows(sys.stdout, [COLUMNS, *((*it[:2], as_text_cell(it[2]), *it[3:]) for it in rows)])
    if now == then == same:
        print(f"All {then} events are those of the live run.", file=sys.stderr)
        return
    counts = (
        f"This gave {now} events, and the live run {then}. {result.coinciding} have the same name "
        f"and time, and {same} are the same in every detail."
    )
    if result.whole and model is None and args.sensitivity is None:
        raise EmgOrientError(f"{counts} Reproduce it with the packages that it was run with.")
    late = "" if result.whole else " The log lacks part of the run, so the state was not all known."
    print(counts + late, file=sys.stderr)
