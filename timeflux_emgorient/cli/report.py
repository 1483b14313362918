"""``emgorient report``: write one page about a whole study."""

import argparse
from pathlib import Path

from timeflux_emgorient.cli.inputs import add_reading_options, reading_options
from timeflux_emgorient.errors import EmgOrientError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    meaning = "the console's folder, a folder of people, or a BIDS data set"
    parser.add_argument("study", metavar="STUDY", help=meaning)
    parser.add_argument("-o", "--output", required=True, metavar="FILE.html", help="the page")
    parser.add_argument("--csv", metavar="FOLDER", help="also write the page's tables there")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Read the study, and write the page."""
    from timeflux_emgorient.atomic import atomic_write, check_writable
    from timeflux_emgorient.evaluation.data.study import Study
    from timeflux_emgorient.evaluation.reporting.study_methods import counted
    from timeflux_emgorient.evaluation.reporting.study_report import StudyReport

    if check_writable(args.output).suffix.lower() not in (".html", ".htm"):
        raise EmgOrientError(f"{args.output} is no web page's name. Try: -o report.html")
    study = Study(args.study, reading_options(args))
    tables = args.csv and Path(args.csv).expanduser().resolve()
    if tables and tables.is_relative_to(study.folder.resolve()):
        raise EmgOrientError(
            "The tables would be taken for recordings. Put them outside the study."
        )
    report = StudyReport(study, progress=True)
    with atomic_write(args.output) as file:
        file.write(report.html().encode(errors="replace"))
    for name, content in report.csv_files().items() if tables else ():
        tables.mkdir(parents=True, exist_ok=True)
        with atomic_write(tables / name) as file:
            file.write(content)
    left = f" {counted(len(study.left_out), 'file')} could not be used." * bool(study.left_out)
    print(f"Wrote {args.output}, on {counted(len(study.people), 'wearer')}.{left}")
