"""Running a Timeflux application: one process for each graph, and all end when one ends.

The ``timeflux`` command exits with 0 after an error, leaves nodes open after a failure or SIGTERM,
and cannot start on Python 3.12.1. This runs the same files without those faults.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from timeflux_emgorient.cli.graph_files import find_graph, load_graphs
from timeflux_emgorient.cli.messages import report_failure
from timeflux_emgorient.cli.wiring import mend_stock_nodes
from timeflux_emgorient.cli.worker import POLL, STOP_TIMEOUT, run_worker, stop_signals
from timeflux_emgorient.io.lsl.config import use_loopback

# Our matrices are small: more threads only spin, and take cores from the other graphs.
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_SIGNAL_POLL = 0.2  # Seconds. A child's end is heard at once, through its pipe.
_START_ALLOWANCE = 10.0  # Seconds that a process may need before it hears a request to stop.


def launch(
    graph: str | Path,
    variables: Mapping[str, object] | None = None,
    local: bool = False,
    *,
    debug: bool = False,
) -> int:
    """Run a graph until it ends, a node fails, or Ctrl-C or SIGTERM arrives.

    Args:
        graph: A path, or the name of a shipped graph.
        variables: Values for the graph's variables, passed as text.
        local: Whether to look for LSL streams on this computer only.
        debug: Whether to show tracebacks and debug logs.

    Returns:
        0 after a clean end or stop; 1 after a node's failure, printed on standard error.

    Raises:
        EmgOrientError: The file is missing or is not a valid graph.
    """
    settings = {key: str(value) for key, value in (variables or {}).items()}
    graphs = load_graphs(find_graph(graph), settings)
    for one in graphs:
        mend_stock_nodes(one, local)
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # As Timeflux does, for the user's own nodes.
    if local:
        settings["LSLAPICFG"] = str(use_loopback())
    if not any(name in os.environ or name in settings for name in _THREAD_LIMITS):
        settings |= dict.fromkeys(_THREAD_LIMITS, "1")

    signals: list[int] = []
    children: list[_Child] = []
    with _handling(stop_signals(), lambda number, _frame: signals.append(number)):
        try:
            # Children inherit the ignored Ctrl-C, so that it cannot hit them while they start.
            with _environment(settings), _handling([signal.SIGINT], signal.SIG_IGN):
                children.extend(_Child(one, debug) for one in graphs)
            while not signals and all(child.is_running() for child in children):
                wait([child.pipe for child in children], _SIGNAL_POLL)
        finally:
            for child in children:
                child.ask_to_stop()
            deadline = time.monotonic() + STOP_TIMEOUT + _START_ALLOWANCE
            failures = [line for child in children for line in child.finish(deadline, signals)]
    for line in dict.fromkeys(failures):
        report_failure(line)
    return 1 if failures else 0


class _Child:
    """The launcher's side of one graph's process."""

    def __init__(self, graph: dict[str, Any], debug: bool) -> None:
        # Spawned everywhere: Windows cannot fork, and liblsl's threads do not survive a fork.
        context = multiprocessing.get_context("spawn")
        self.pipe, other_end = context.Pipe()
        self._name = f"Graph '{graph['id']}'" if graph["id"] else "The graph"
        self._process = context.Process(target=run_worker, args=(graph, other_end, debug))
        self._process.start()
        other_end.close()

    def is_running(self) -> bool:
        try:
            return self._process.is_alive() and not self.pipe.poll()
        except OSError:
            return False

    def ask_to_stop(self) -> None:
        with contextlib.suppress(OSError):
            self.pipe.send(None)

    def finish(self, deadline: float, signals: list[int]) -> list[str]:
        """Wait for the process, kill it at the deadline, and return its failures."""
        messages: list[str | None] = []
        while self._process.is_alive() and time.monotonic() < deadline:
            messages += self._receive()
            self._process.join(POLL)
        self._process.kill()
        self._process.join()
        messages += self._receive()
        self.pipe.close()
        failures = [message for message in messages if message]
        status = self._process.exitcode or 0
        stopped_while_starting = -status in signals
        if not failures and None not in messages and not stopped_while_starting:
            cause = f"signal {-status}" if status < 0 else f"status {status}"
            return [f"{self._name} ended abruptly ({cause}), without closing its nodes."]
        return failures

    def _receive(self) -> list[str | None]:
        messages = []
        with contextlib.suppress(EOFError, OSError):
            while self.pipe.poll():
                messages.append(self.pipe.recv())
        return messages


@contextlib.contextmanager
def _handling(numbers: Iterable[int], handler: Any) -> Iterator[None]:
    """Handle signals for a while. Only the main thread may."""
    allowed = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if allowed}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextlib.contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            os.environ.pop(name, None)
        os.environ.update(before)
