"""A second process that lets the keys up when the one that pressed them dies or freezes.

An X server keeps a key down after the program that pressed it has gone, and a program that is
killed or suspended cannot tidy up.
"""

import json
import logging
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from timeflux_emgorient.devices.actions.desktop import Desktop
from timeflux_emgorient.errors import EmgOrientError

_logger = logging.getLogger(__name__)

_PATIENCE = 2.0  # Seconds without a report. Longer than a busy computer keeps a graph waiting.
_READY = b"ready\n"


class Guard:
    """Starts the guarding process, and tells it what is down."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            cwd=Path(__file__).parents[3],  # So that no file of the user's shadows a module.
            start_new_session=True,  # Out of reach of Ctrl-Z, and of a signal to the whole job.
        )
        assert self._process.stdin and self._process.stdout
        self._pipe = self._process.stdin
        with self._process.stdout as output:
            ready = _READY in output  # Xlib may print a warning first.
        if not ready:
            self.close()
            raise EmgOrientError("The process that guards against stuck keys did not start.")

    def report(self, down: Sequence[str]) -> None:
        """Say which keys are down. Unless that is none, say it again at least once a second."""
        if self._pipe.closed:
            return
        try:
            self._pipe.write(json.dumps(list(down)).encode() + b"\n")
        except OSError:
            self.close()
            _logger.warning("The guard has ended: if this program is killed, a key may stay down.")

    def close(self) -> None:
        """End the process. It first releases what was last reported."""
        self._pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_PATIENCE)


def _guard() -> None:
    # It ends with its pipe, and must outlast a signal that is sent to every process of a service.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    desktop = Desktop()
    reports: queue.SimpleQueue[list[str] | None] = queue.SimpleQueue()

    def listen() -> None:
        try:
            for line in sys.stdin.buffer:
                reports.put(json.loads(line))
        finally:
            reports.put(None)

    threading.Thread(target=listen, daemon=True).start()
    sys.stdout.buffer.write(_READY)
    sys.stdout.flush()
    down: list[str] = []
    while True:
        try:
            report = reports.get(timeout=_PATIENCE)
        except queue.Empty:
            desktop.release(down)
            report = []
        if report is None:
            return desktop.release(down)
        down = report


if __name__ == "__main__":
    _guard()
