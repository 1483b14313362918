"""Files and learning, kept off the stream's thread."""

import subprocess
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from timeflux_emgorient.adaptation.learning import AdaptationResult
from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.console.study import lessons
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.job_process import run_in, start_process


class Chores:
    """Does work in a thread, in the order given, and hands each result back in `poll`."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "console")
        self._jobs: deque[tuple[Future[Any], Callable[[Any], None] | None]] = deque()
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._closing = False

    @property
    def awaited(self) -> bool:
        """Whether a result is still to be handed back."""
        return any(then for _, then in self._jobs)

    def add(self, work: Callable[[], Any], then: Callable[[Any], None] | None = None) -> None:
        """Queue work. ``then`` gets its result, unless it fails."""
        self._jobs.append((self._thread.submit(work), then))

    def write(self, path: Path, content: bytes) -> None:
        """Queue the writing of a whole file."""
        self.add(lambda: write_whole(path, content))

    def poll(self) -> list[str]:
        """Hand over what is finished. Returns the reason for each failure."""
        failures = []
        while self._jobs and self._jobs[0][0].done():
            job, then = self._jobs.popleft()
            if (error := job.exception()) is not None:
                failures.append(str(error) or repr(error))
            elif then is not None:
                then(job.result())
        return failures

    def prepare_to_learn(self) -> None:
        """Start the process for `learn` now, so that nobody waits for its imports."""
        with self._lock:
            if not self._closing and (self._process is None or self._process.poll() is not None):
                self._drop_process()
                self._process = start_process(lessons.__name__)

    def learn(self, job: Callable[[], AdaptationResult]) -> AdaptationResult:
        """Run a job in another process. Call it from queued work."""
        self.prepare_to_learn()
        lesson = run_in(process, job, awaited=True) if (process := self._process) else None
        if lesson is None:
            raise EmgOrientError("Learning stopped unexpectedly. The terminal may say why.")
        return lesson

    def close(self) -> None:
        """Give up any learning, and finish the files."""
        with self._lock:
            self._closing = True
            if self._process is not None:
                self._process.kill()
        self._thread.shutdown()
        self._drop_process()

    def _drop_process(self) -> None:
        if self._process is not None:
            with self._process:  # Closes its pipes, and waits.
                self._process = None


def write_whole(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, and make its folder."""
    path.parent.mkdir(exist_ok=True)
    with atomic_write(path) as file:
        file.write(content)
