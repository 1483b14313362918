"""A study in a process of its own. In a thread, its Python would hold up the stream's."""

import logging
import os
import pickle
import subprocess
import sys
from contextlib import suppress

from timeflux_emgorient.errors import CalibrationError, EmgOrientError
from timeflux_emgorient.live.studies import Study
from timeflux_emgorient.recognition.learning import Lesson


def start_process() -> "subprocess.Popen[bytes]":
    """A process that waits for `run_in`. It writes no file, so it may be killed at any time."""
    return subprocess.Popen(
        [sys.executable, "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # In a group of its own, Ctrl-C does not reach it.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def run_in(process: "subprocess.Popen[bytes]", study: Study) -> Lesson | None:
    """`Study.run`, or None if the process died. The pickles go only through these two pipes."""
    assert process.stdin is not None and process.stdout is not None
    with suppress(OSError), process.stdin:
        pickle.dump(study, process.stdin, pickle.HIGHEST_PROTOCOL)
    with process.stdout:
        answer = process.stdout.read()
    if process.wait():
        return None
    result = pickle.loads(answer)
    if isinstance(result, Lesson):
        return result
    raise CalibrationError(*result)


def _serve() -> None:
    logging.disable(logging.WARNING)  # The stream has announced hum and faults already.
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):  # The graph was killed.
        study = pickle.load(sys.stdin.buffer)
        if hasattr(os, "nice") and not study.enrols:  # Nobody is waiting.
            os.nice(10)
        try:
            result = study.run()
        except EmgOrientError as error:
            result = str(error), getattr(error, "code", "not_enrolled")
        answers.write(pickle.dumps(result))
        answers.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
