"""The ``emgorient`` command, forked from a process that has already loaded its libraries.

A new Python spends seconds on SciPy, pandas and Timeflux, and the tests start over a hundred.
Our own modules are still imported afresh by each command.
"""

import atexit
import gc
import io
import multiprocessing
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

LIBRARIES = [
    "aiohttp.web",
    "pandas",
    "psutil",
    "scipy.signal",
    "timeflux.core.manager",
    "timeflux.core.node",
]


class Forked:
    """What the tests use of `subprocess.Popen`. ``out`` and ``err`` are paths."""

    def __init__(self, arguments, out, err, cwd, env):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(LIBRARIES)
        self._process = context.Process(target=_command, args=(arguments, out, err, cwd, env))
        self._process.start()
        self._arguments, self.pid = arguments, self._process.pid
        self.terminate, self.kill = self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self._arguments, timeout)
        return self.poll()


def _command(arguments, out, err, cwd, env):
    gc.freeze()
    os.setsid()
    os.chdir(cwd or ".")
    os.environ.clear()
    os.environ.update(env)
    sys.stdout, sys.stderr = _redirect(1, out), _redirect(2, err)

    from timeflux_emgorient.cli import launcher, main

    # Each graph is forked too. That is safe while this process has not loaded liblsl.
    assert "pylsl" not in sys.modules
    launcher.multiprocessing = SimpleNamespace(
        get_context=lambda _: multiprocessing.get_context("fork")
    )
    try:
        sys.exit(main.main(arguments))
    finally:
        atexit._run_exitfuncs()  # multiprocessing leaves them out.


def _redirect(descriptor, path):
    with Path(path).open("ab") as file:
        os.dup2(file.fileno(), descriptor)
    raw = io.FileIO(descriptor, "w", closefd=False)
    return io.TextIOWrapper(raw, "utf-8", "backslashreplace", write_through=True)
