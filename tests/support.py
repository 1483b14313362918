"""Waiting on conditions, and running the real command in its own process."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from forked import Forked

EMGORIENT = [sys.executable, "-m", "timeflux_emgorient"]


def wait_for(condition, timeout=30.0, what=None):
    """Call ``condition`` until it returns something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"Waited {timeout:g} s for {what or condition}.")
        time.sleep(0.02)
    return result


class Running:
    """A process, and what it has written so far."""

    def __init__(self, process, folder):
        self.process = process
        self._folder = folder

    @property
    def stdout(self):
        return (self._folder / "out").read_text(encoding="utf-8", errors="replace")

    @property
    def stderr(self):
        return (self._folder / "err").read_text(encoding="utf-8", errors="replace")

    def wait(self, timeout=60.0):
        """Wait for the end, and return the exit status."""
        return self.process.wait(timeout)

    def wait_for(self, condition, timeout=60.0):
        """As `wait_for`, but give up at once if the process ends first."""

        def met():
            status = self.process.poll()
            result = condition()
            assert result or status is None, f"Ended with status {status}:\n{self.stderr}"
            return result

        return wait_for(met, timeout, condition)

    def kill(self):
        """End it and its children at once, as a crash would."""
        for process in [*psutil.Process(self.process.pid).children(recursive=True), self.process]:
            process.kill()

    def stop(self):
        """Send SIGTERM, and return the exit status."""
        self.process.terminate()
        return self.wait()


@contextlib.contextmanager
def running(command, env=None, cwd=None, fresh=False):
    """Start a command, with ``env`` added to the environment. It ends with the block.

    On Linux ``emgorient`` is `Forked`, unless ``env`` has settings for Python itself. Ask for a
    ``fresh`` Python where its start, its end or its processes are what is tested.
    """
    command, env = [str(part) for part in command], env or {}
    fresh = fresh or sys.platform != "linux" or any(name.startswith("PYTHON") for name in env)
    env = {**os.environ, "PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1", **env}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (folder / "out").open("wb") as out, (folder / "err").open("wb") as err:
            if command[: len(EMGORIENT)] == EMGORIENT and not fresh:
                process = Forked(command[len(EMGORIENT) :], out.name, err.name, cwd, env)
            else:
                streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
                process = subprocess.Popen(
                    command, cwd=cwd, env=env, start_new_session=True, **streams
                )
        run = Running(process, folder)
        try:
            yield run
        finally:
            _end(process)
            print(run.stdout, run.stderr)  # pytest shows this when the test fails.


def run_graph(graph, *arguments, env=None, cwd=None, fresh=False, **variables):
    """`running` for ``emgorient run GRAPH --local``, with each keyword given as ``-e``."""
    settings = [part for key, value in variables.items() for part in ("-e", f"{key}={value}")]
    return running([*EMGORIENT, "run", graph, "--local", *settings, *arguments], env, cwd, fresh)


def _end(process):
    if process.poll() is not None:
        return
    children = []
    with contextlib.suppress(psutil.NoSuchProcess):  # A forked one is gone before `poll` knows.
        children = psutil.Process(process.pid).children(recursive=True)
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(15)
    process.kill()
    process.wait()
    for child in children:
        with contextlib.suppress(psutil.NoSuchProcess):
            child.kill()
