"""Errors, warnings and logs as plain lines on standard error."""

import logging
import sys
import warnings
from typing import Any

from timeflux_emgorient.errors import EmgOrientError


def describe(error: BaseException) -> str:
    """An exception in one line. Only unexpected ones are named by their type."""
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, EmgOrientError):
        text = str(error)
    else:
        text = f"{type(error).__name__}: {error}".removesuffix(": ")
    return _one_line(text)


def report_failure(message: str) -> None:
    """Print why the command failed."""
    print(f"emgorient: {_one_line(message)}", file=sys.stderr, flush=True)


def show_messages(debug: bool) -> None:
    """Send this process's warnings and logs to standard error."""
    handler = logging.StreamHandler()
    detailed = logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s")
    handler.setFormatter(detailed if debug else _PlainFormatter())
    logging.basicConfig(handlers=[handler])
    for name in ("timeflux", "timeflux_emgorient"):
        logging.getLogger(name).setLevel(logging.DEBUG if debug else logging.INFO)
    if not debug:
        warnings.showwarning = _show_warning


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        if record.levelno < logging.WARNING:
            return record.getMessage()
        return f"{record.levelname.lower()}: {_one_line(record.getMessage())}"


def _show_warning(message: Warning | str, *_where: Any, **_options: Any) -> None:
    print(f"warning: {_one_line(str(message))}", file=sys.stderr, flush=True)


def _one_line(text: str) -> str:
    return " ".join(line.strip() for line in text.splitlines())
