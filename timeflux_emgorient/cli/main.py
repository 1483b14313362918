"""The ``emgorient`` command: choose a subcommand, run it, and report failure in one line."""

import argparse
import io
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from timeflux_emgorient import __version__
from timeflux_emgorient.cli.messages import describe, report_failure, show_messages
from timeflux_emgorient.errors import EmgOrientError

# Each is a module beside this one, with add_arguments(parser) and run(args) -> int | None.
# They import anything heavy inside run, so that --help is instant.
COMMANDS = {
    "demo": "watch a simulated band, put on turned and reversed, being calibrated",
    "console": "lead wearers through a study in the browser: record, test, target task and use",
    "run": "run a Timeflux graph until it ends or you press Ctrl-C",
    "send": "send a command, such as calibrate or cancel, to a running graph",
    "streams": "list the LSL streams on the network",
    "simulate": "make a labelled recording of a simulated arm, to try things on",
    "train": "train a model from labelled recordings",
    "learn": "teach a model from more recordings, keep some of its gestures, or undo that",
    "calibrate": "find how the band sat in a recording",
    "inspect": "show how a recording is understood, or what a model knows",
    "plot": "draw a recording's gesture profiles and traces",
    "predict": "print a decision for each window of a recording, as CSV",
    "reproduce": "decide a recorded run's events again, as they were or with another model",
    "export": "write a model as C99 for a microcontroller",
    "evaluate": "measure accuracy on public recordings, or on your own",
    "report": "write one web page on a study's tests, tasks, band angles and faults",
    "bids": "write a study's recordings as EMG-BIDS, without names or dates",
    "fetch": "download a public set of recordings",
}

_INTERRUPTED, _BROKEN_PIPE = 130, 141  # As shells report SIGINT and SIGPIPE.


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        report_failure(f"{message}. See: {self.prog} --help")
        self.exit(2)


def build_parser() -> argparse.ArgumentParser:
    """The parser for every subcommand."""
    # No abbreviations: each would have to keep working when a flag is added.
    parser = _Parser(
        prog="emgorient",
        description="EMG gesture recognition for an armband worn any way round.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"emgorient {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        module = import_module(f"{__package__}.{name.replace('-', '_')}")
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument("--debug", action="store_true", help="show tracebacks and more logs")
        command.set_defaults(run_command=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args = build_parser().parse_args(argv)
    show_messages(args.debug)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A gesture's name may be outside a Windows code page. Files and pipes keep it whole.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        status = args.run_command(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        report_failure("Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_unwritable_output()
        report_failure("The program reading the output closed it early.")
        return _BROKEN_PIPE
    except Exception as error:
        _drop_unwritable_output()
        if args.debug:
            traceback.print_exc()
        expected = args.debug or isinstance(error, EmgOrientError | OSError)
        reason = describe(error) + ("" if expected else " (--debug shows where)")
        if isinstance(error, MemoryError):
            remedy = "Close other programs, or give shorter or fewer recordings."
            reason = f"There is not enough memory. {remedy}"
        report_failure(reason)
        return 1
    return status or 0


def _drop_unwritable_output() -> None:
    # Python would try again at exit, and complain a second time.
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
