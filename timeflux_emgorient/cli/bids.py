"""``emgorient bids``: write a study as EMG-BIDS."""

import argparse
import logging
import sys

from timeflux_emgorient.cli.inputs import add_reading_options, reading_options, repeatable
from timeflux_emgorient.errors import EmgOrientError, import_extra

LOG = logging.getLogger(__name__)
QUESTIONS = {
    "line_frequency": ("HZ", "the frequency of the mains, 50 or 60"),
    "units": ("UNIT", "the unit of the samples, such as uV"),
    "manufacturer": ("NAME", "who made the band"),
    "device": ("NAME", "the band's model"),
    "placement": ("TEXT", "where the band was worn, and how that place was found"),
    "reference": ("TEXT", "what each channel was measured against, such as Bipolar"),
    "title": ("TEXT", "the name of the data set"),
    "licence": ("NAME", "the licence of the data set, such as CC0"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("study", metavar="STUDY", help="the console's folder, or one of people")
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="a new folder")
    add = parser.add_argument_group("what no recording says; a terminal asks for it").add_argument
    for name, (metavar, meaning) in QUESTIONS.items():
        add(_flag(name), metavar=metavar, help=meaning)
    add("--author", **repeatable("who made the data set", "NAME"))
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Ask, write, and say who each subject is."""
    from timeflux_emgorient.evaluation.data.sharing import check_new_folder, write_bids
    from timeflux_emgorient.evaluation.data.study import Study
    from timeflux_emgorient.io.bids_writer import StudyDetails

    if sys.version_info < (3, 11):
        raise EmgOrientError("This needs mne-bids, which needs Python 3.11 or later. Use that.")
    import_extra("mne_bids", "bids")
    check_new_folder(args.output)
    study = Study(args.study, reading_options(args))
    given = {name: _answer(args, name) for name in QUESTIONS}
    unknown = [_flag(name) for name, it in given.items() if not it]
    hertz = given.pop("line_frequency")
    try:
        mains = float(hertz.lower().removesuffix("hz")) if hertz else None
    except ValueError:
        raise EmgOrientError(f"The line frequency must be a number, not {hertz!r}.") from None
    details = StudyDetails(mains, authors=args.author, **given)
    subjects = write_bids(study, args.output, details, progress=True)
    if unknown:
        LOG.warning("The data set leaves open what was not given: %s.", ", ".join(unknown))
    print(f"Wrote {args.output}. It does not say who is who, so keep this list apart from it:")
    for subject, person in subjects.items():
        print(f"{subject}  {person.name}")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _answer(args: argparse.Namespace, name: str) -> str:
    if (given := getattr(args, name)) is None and sys.stdin.isatty() and sys.stdout.isatty():
        try:
            given = input(f"Give {QUESTIONS[name][1]} (Enter if not known): ")
        except EOFError:
            print()
    return str(given or "").strip()
