"""``emgorient evaluate``: run accuracy protocols."""

import argparse
import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from timeflux_emgorient.atomic import atomic_write, check_writable
from timeflux_emgorient.cli.inputs import (
    add_reading_options,
    add_recipe_options,
    reading_options,
    recipe_settings,
)
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number, import_extra

if TYPE_CHECKING:
    from timeflux_emgorient.evaluation.running import ProtocolRun

LOG = logging.getLogger(__name__)
MAX_COUNT_DIGITS = 3  # Longer numbers are the names of people in myo-readings.
SWEEP = tuple(step / 10 for step in range(11))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("protocols", nargs="*", metavar="PROTOCOL", help="by default, all for which there is data")
    add("--list", action="store_true", help="describe the protocols, and run none")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--data", metavar="DIR", help="the public sets (default: as for fetch)")
    where("--folder", metavar="DIR", help="your own recordings, as DIR/person/wearing")
    add_recipe_options(parser)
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
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    """Check everything, run each protocol, and report those that could be run."""
    from timeflux_emgorient.evaluation.catalogue import FOLDER_PROTOCOLS, PROTOCOLS
    from timeflux_emgorient.evaluation.protocols import Method
    from timeflux_emgorient.evaluation.reporting.report import as_html
    from timeflux_emgorient.evaluation.reporting.results import as_data, as_text
    from timeflux_emgorient.recognition.recipes import find_recipe

    table = FOLDER_PROTOCOLS if args.folder else PROTOCOLS
    if args.list:
        for name, protocol in table.items():
            print(f"{name:16} {protocol.summary}")
        return 0
    method = Method(
        args.recipe,
        recipe_settings(args),
        check_count("--seed", args.seed, 0),
        check_number("--sensitivity", args.sensitivity, 0, 1),
        SWEEP if args.json or args.html else (),
    )
    find_recipe(method.recipe).with_settings(method.settings)
    jobs = -1 if args.jobs in (None, -1) else check_count("--jobs", args.jobs)
    stress = args.recipe == "default" if args.stress is None else args.stress
    if args.html:
        _check_report(args.html)
    plans, results = _plans(args, list(table)), []
    for plan in plans:
        try:
            results.append(plan.run(method, jobs, stress, progress=True, left_out=args.left_out))
        except EmgOrientError as error:
            if plan is plans[-1] and not results:
                raise
            LOG.error("%s", error)
            continue
        for who, reason in results[-1].left_out.items():
            LOG.warning("%s leaves out %s: %s", plan.name, who, reason)
    print(json.dumps(as_data(results, method)) if args.json else as_text(results))
    if args.html:
        with atomic_write(args.html) as file:
            file.write(as_html(results, method).encode())
        LOG.info("Saved %s.", args.html)
    return int(len(results) < len(plans))


def _check_report(path: str) -> None:
    import_extra("matplotlib", "evaluate")
    target = check_writable(path)
    if target.exists() and target.suffix.lower() not in (".html", ".htm"):
        raise EmgOrientError(f"{path} will not be overwritten. Name the report, as in: report.html")


def _plans(args: argparse.Namespace, every: list[str]) -> "list[ProtocolRun]":
    """Those asked for by name must all be possible; otherwise, any that are."""
    from timeflux_emgorient.evaluation.data.datasets import OwnFolder, data_folder
    from timeflux_emgorient.evaluation.running import ProtocolRun

    own = OwnFolder(reading_options(args)) if args.folder else None
    root = Path(args.folder).expanduser() if args.folder else data_folder(args.data)
    plans, impossible = [], {}
    for name in dict.fromkeys(args.protocols or every):
        try:
            plans.append(ProtocolRun.of(name, root, _people(args.people), own))
        except EmgOrientError as error:
            impossible[name] = error
    if impossible and (args.protocols or not plans):
        raise next(iter(impossible.values()))
    for name, reason in impossible.items():
        LOG.warning("%s is not run. %s", name, reason)
    return plans


def _people(text: str | None) -> int | list[str] | None:
    if text is None:
        return None
    if text.isdecimal() and len(text) <= MAX_COUNT_DIGITS:
        return int(text)
    return [name.strip() for name in text.split(",") if name.strip()]
