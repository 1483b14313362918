"""``emgorient evaluate``: run accuracy protocols, and compare recipes."""

import argparse
import logging
from pathlib import Path

from timeflux_emgorient.atomic import atomic_write, check_writable
from timeflux_emgorient.cli.inputs import (
    add_reading_options,
    key_value,
    reading_options,
    recipe_settings,
    repeatable,
)
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number, import_extra

LOG = logging.getLogger(__name__)
MAX_COUNT_DIGITS = 3  # Longer numbers are the names of people in myo-readings.
TABLE_HEADS = (b"person,recipe,", b"protocol,measure,")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("protocols", nargs="*", metavar="PROTOCOL", help="by default, all for which there is data")
    add("--list", action="store_true", help="describe the protocols, and run none")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--data", metavar="DIR", help="the public sets (default: as for fetch)")
    where(
        "--folder", metavar="DIR", help="your own study: DIR/person/wearing, the console's, or BIDS"
    )
    meaning = "a method, or a scikit-learn class such as sklearn.svm.SVC (default: default)"
    add("--recipe", **repeatable(meaning, "NAME"))
    add("--set", **repeatable("change every recipe, as in filter.notch=50", "KEY=VALUE", key_value))
    meaning = "with --folder: an axis to score, as in bend=flexion,extension or grip=fist"
    add("--axis", **repeatable(meaning, "NAME=NEG,POS"))
    add(
        "--software-turns",
        action="store_true",
        help="with --folder: mirror every second wearing, and for new-user also roll its channels",
    )
    add("--people", metavar="N|NAMES", help="the first N people, or names joined by commas")
    add("--jobs", type=int, metavar="N", help="people at a time (default: one per core)")
    add("--seed", type=int, default=0, metavar="N", help="of the trial order and the random rolls")
    add(
        "--sensitivity",
        type=float,
        default=0.5,
        metavar="S",
        help="where events are scored: from 0 to 1, and higher starts more readily (default: 0.5)",
    )
    add(
        "--left-out",
        action="store_true",
        help="where events are scored: use detectors that were fitted without the scored people",
    )
    add(
        "--stress",
        action=argparse.BooleanOptionalAction,
        help="also score an unmoved band with tracking and with a dead channel, which is slow; "
        "on for the default recipe",
    )
    add("--json", action="store_true", help="print everything as JSON")
    add("--html", metavar="FILE", help="also write a report with pictures")
    add("--csv", metavar="FILE", help="also write each person's figures as a tidy table")
    add("--summary", metavar="FILE", help="also write the means and their intervals as CSV")
    add("--tests", metavar="FILE", help="also write the paired tests and effect sizes as CSV")
    add("--figure", metavar="FILE", help="also draw a figure for print, as PDF or SVG")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    """Check everything, run each protocol, and report those that could be run."""
    from timeflux_emgorient.evaluation.catalogue import FOLDER_PROTOCOLS, PROTOCOLS
    from timeflux_emgorient.evaluation.comparison import evaluate
    from timeflux_emgorient.gestures import parse_axes

    if args.list:
        for name, protocol in (FOLDER_PROTOCOLS if args.folder else PROTOCOLS).items():
            print(f"{name:16} {protocol.summary}")
        return 0
    outputs = _checked_outputs(args)
    found = evaluate(
        args.protocols,
        args.folder or None,
        args.recipe or "default",
        settings=recipe_settings(args),
        axes=parse_axes(args.axis),
        people=_people(args.people),
        software_turns=args.software_turns,
        reading=reading_options(args) if args.folder else None,
        data=args.data,
        sensitivity=check_number("--sensitivity", args.sensitivity, 0, 1),
        seed=check_count("--seed", args.seed, 0),
        stress=args.stress,
        left_out=args.left_out,
        sweep=bool(args.json or args.html),
        jobs=-1 if args.jobs in (None, -1) else check_count("--jobs", args.jobs),
    )
    statistics = bool(args.folder) or len(found.methods) > 1
    print(found.as_json() if args.json else found.as_text(statistics))
    for path, table in ((args.csv, "table"), (args.summary, "summary"), (args.tests, "tests")):
        if path:
            found.save_csv(path, getattr(found, table))
    if args.figure:
        found.save_figure(args.figure)
    if args.html:
        with atomic_write(args.html) as file:
            file.write(found.as_html().encode())
    if outputs:
        LOG.info("Saved %s.", ", ".join(outputs))
    return int(bool(found.failures))


def _checked_outputs(args: argparse.Namespace) -> list[str]:
    """The files to write. None may replace a recording, or another of them."""
    from timeflux_emgorient.evaluation.reporting.print_figure import check_format

    tables = [path for path in (args.csv, args.summary, args.tests) if path]
    outputs = [path for path in (*tables, args.figure, args.html) if path]
    targets = {path: check_writable(path) for path in outputs}
    if len({target.resolve() for target in targets.values()}) < len(outputs):
        raise EmgOrientError("Two outputs have the same name. Give each a file of its own.")
    if args.figure or args.html:
        import_extra("matplotlib", "evaluate")
    if args.figure:
        check_format(args.figure)
    if (page := targets.get(args.html)) and page.exists() and not _is_page(page):
        raise EmgOrientError(
            f"{args.html} will not be overwritten. Name the report, as in: report.html"
        )
    for path in tables:
        if targets[path].is_file() and not _is_table(targets[path]):
            raise EmgOrientError(
                f"{path} is not a table of results, and will not be overwritten. Name a new file."
            )
    return outputs


def _is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def _is_table(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(64)
    return not head or head.startswith(TABLE_HEADS)


def _people(text: str | None) -> int | list[str] | None:
    if text is None:
        return None
    if text.isdecimal() and len(text) <= MAX_COUNT_DIGITS:
        return int(text)
    return [name.strip() for name in text.split(",") if name.strip()]
