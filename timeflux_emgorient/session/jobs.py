"""Background jobs: files in a thread, and learning in a process, so that the stream never waits."""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.errors import CalibrationError, EmgOrientError

Result = TypeVar("Result")
Then = Callable[[Any], None]
_PRELOADED = "timeflux_emgorient.session.adaptation_jobs"


class ProcessEndedError(EmgOrientError):
    """The process of a job was killed, or crashed."""


class BackgroundJobs:
    """Does work in a thread, in the order given, and hands each result back in `poll`.

    Attributes:
        closing: Whether `close` has been called.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "jobs")
        self._jobs: deque[tuple[Future[Any], Then | None, Then | None]] = deque()
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self.closing = False

    @property
    def awaited(self) -> bool:
        """Whether a result is still to be handed back."""
        return any(then for _, then, _ in self._jobs)

    def add(
        self, work: Callable[[], Any], then: Then | None = None, failed: Then | None = None
    ) -> None:
        """Queue work. In `poll`, ``then`` gets its result, or ``failed`` its exception."""
        self._jobs.append((self._thread.submit(work), then, failed))

    def write(self, path: Path, content: bytes) -> None:
        """Queue the writing of a whole file."""
        self.add(lambda: write_whole(path, content))

    def poll(self) -> list[str]:
        """Hand over what is finished. Returns the reason for each failure that nobody took."""
        failures = []
        while self._jobs and self._jobs[0][0].done():
            job, then, failed = self._jobs.popleft()
            if (error := job.exception()) is None:
                if then is not None:
                    then(job.result())
            elif failed is not None:
                failed(error)
            else:
                failures.append(str(error) or repr(error))
        return failures

    def start_process(self) -> None:
        """Start the process for `in_process` now, so that nobody waits for its imports."""
        with self._lock:
            if self.closing or (self._process is not None and self._process.poll() is None):
                return
            self._drop_process()
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # In a group of its own, Ctrl-C does not reach it.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def in_process(self, job: Callable[[], Result], urgent: bool = True) -> Result:
        """Run a job in a process of its own, since its Python would hold up the stream's.

        Call it from queued work. The pickles go only through two pipes.

        Args:
            job: It must write no file, since `close` kills it.
            urgent: Somebody is waiting for it. Otherwise it yields to every other process.
        """
        self.start_process()
        answer = self._process and _ask(self._process, (job, urgent))
        if not answer:
            raise ProcessEndedError("Learning stopped unexpectedly. The terminal may say why.")
        result, refusal = pickle.loads(answer)
        if refusal:
            raise CalibrationError(*refusal)
        return result

    def close(self, last: Callable[[], None] | None = None) -> None:
        """Kill the process, and finish the queued work.

        With ``last`` it returns at once: that is done after the rest, and `join` waits for it.
        """
        with self._lock:
            if self.closing:
                return
            self.closing = True
            if self._process is not None:
                self._process.kill()
        self._thread.submit(self._drop_process)
        if last is not None:
            self._thread.submit(last)
        self._thread.shutdown(wait=last is None)

    def join(self) -> None:
        """Wait for the end of `close`, as Python does before it exits."""
        self._thread.shutdown()

    def _drop_process(self) -> None:
        if self._process is not None:
            with self._process:  # Closes its pipes, and waits.
                self._process = None


def write_whole(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, and make its folder."""
    path.parent.mkdir(exist_ok=True)
    with atomic_write(path) as file:
        file.write(content)


def _ask(process: "subprocess.Popen[bytes]", request: object) -> bytes:
    """The pickled answer; empty if the process died."""
    assert process.stdin is not None and process.stdout is not None
    if process.stdin.closed:  # It served an earlier job, and `close` came before the next began.
        return b""
    with suppress(OSError), process.stdin:
        pickle.dump(request, process.stdin, pickle.HIGHEST_PROTOCOL)
    with process.stdout:
        answer = process.stdout.read()
    return b"" if process.wait() else answer


def _serve() -> None:
    logging.disable(logging.WARNING)  # The stream has announced hum and faults already.
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    import_module(_PRELOADED)
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):  # The graph was killed.
        job, urgent = pickle.load(sys.stdin.buffer)
        if hasattr(os, "nice") and not urgent:
            os.nice(10)
        try:
            answer: tuple[object, object] = job(), None
        except EmgOrientError as error:
            answer = None, (str(error), getattr(error, "code", "not_enrolled"))
        answers.write(pickle.dumps(answer))
        answers.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
