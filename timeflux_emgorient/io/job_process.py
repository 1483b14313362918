"""Slow work in a process of its own. In a thread, its Python would hold up the stream's."""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import TypeVar

from timeflux_emgorient.errors import CalibrationError, EmgOrientError

Result = TypeVar("Result")


def start_process(module: str) -> "subprocess.Popen[bytes]":
    """A process that imports a module and waits for `run_in`. It may be killed at any time."""
    return subprocess.Popen(
        [sys.executable, "-m", __name__, module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # In a group of its own, Ctrl-C does not reach it.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def run_in(
    process: "subprocess.Popen[bytes]", job: Callable[[], Result], awaited: bool
) -> Result | None:
    """What the job returns, or None if the process died. The pickles go only through two pipes.

    Args:
        process: From `start_process`. It ends with the job.
        job: It must write no file.
        awaited: Somebody is waiting for it. Otherwise it yields to every other process.
    """
    assert process.stdin is not None and process.stdout is not None
    with suppress(OSError), process.stdin:
        pickle.dump((job, awaited), process.stdin, pickle.HIGHEST_PROTOCOL)
    with process.stdout:
        answer = process.stdout.read()
    if process.wait():
        return None
    result, refusal = pickle.loads(answer)
    if refusal:
        raise CalibrationError(*refusal)
    return result


def _serve(module: str) -> None:
    logging.disable(logging.WARNING)  # The stream has announced hum and faults already.
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    import_module(module)
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):  # The graph was killed.
        job, awaited = pickle.load(sys.stdin.buffer)
        if hasattr(os, "nice") and not awaited:
            os.nice(10)
        try:
            answer: tuple[object, object] = job(), None
        except EmgOrientError as error:
            answer = None, (str(error), getattr(error, "code", "not_enrolled"))
        answers.write(pickle.dumps(answer))
        answers.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.argv[1])
