"""One graph in its own process: load the nodes, tick them, and close every one."""

import _thread
import contextlib
import inspect
import os
import re
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from importlib import import_module
from typing import Any

from timeflux.core.exceptions import TimefluxException, WorkerInterrupt
from timeflux.core.registry import Registry
from timeflux.core.scheduler import Scheduler
from timeflux.core.worker import Worker

from timeflux_emgorient.cli.messages import describe, show_messages
from timeflux_emgorient.cli.wiring import warn_of_missing_ports
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.io.lsl.config import restore_old_names

POLL = 0.05
STOP_TIMEOUT = 12.0
"""Seconds from the request to stop until the process ends, whatever its nodes do."""
_OURS = re.compile(r"timeflux_emgorient\.nodes\.(?!stock)")
_DYNAMIC = re.compile(r"(\*|_\d+)$")  # Timeflux makes and removes such ports in each tick.
_WATCH = 1.0  # Seconds. The launcher's request to stop is heard at once, through its pipe.
_TICK_GRACE = 2.0  # Seconds for the tick in progress to finish before it is interrupted.


def stop_signals() -> list[int]:
    """The signals that ask a graph to stop. A hang-up does not, under ``nohup``."""
    names = ("SIGHUP", "SIGBREAK")
    extra = [getattr(signal, name) for name in names if hasattr(signal, name)]
    heeded = [number for number in extra if signal.getsignal(number) != signal.SIG_IGN]
    return [signal.SIGINT, signal.SIGTERM, *heeded]


def run_worker(graph: dict[str, Any], launcher: Any, debug: bool) -> None:
    """Run a graph to its end.

    Args:
        graph: One validated entry of a file's ``graphs``.
        launcher: A two-way pipe. Anything arriving, or its closing, means stop. Each failure is
            sent as a line of text, and None follows once the nodes are closed.
        debug: Whether to print tracebacks.
    """
    show_messages(debug)
    _ClosingWorker(graph, launcher, debug).run_here()


class _ClosingWorker(Worker):
    def __init__(self, graph: dict[str, Any], launcher: Any, debug: bool) -> None:
        super().__init__(graph)
        self._launcher = launcher
        self._debug = debug
        self._nodes: dict[str, Any] = {}
        self._current: str | None = None
        # Plain flags, because a signal handler must not take a lock.
        self._stopping = self._overdue = self._closing = False

    def run_here(self) -> None:
        for number in stop_signals():
            signal.signal(number, self._on_signal)
        threading.Thread(target=self._watch, daemon=True).start()
        try:
            try:
                self._run_ticks()
            finally:
                self._stopping = self._closing = True
        except BaseException as error:
            self._report(error, "failed")
        for name, node in self._nodes.items():
            self._current = name
            try:
                node.terminate()
            except BaseException as error:
                self._report(error, "failed to close")
        self._send(None)

    def _run_ticks(self) -> None:
        # For users' nodes that build on the stock ones. A graph without LSL needs no liblsl.
        with contextlib.suppress(EmgOrientError):
            restore_old_names()
        path, nodes = self.load()
        rate = self._graph["rate"]
        # One by one, so that a failure can be given its node's name.
        steps = {step["node"]: _stepper(step, nodes, rate) for step in path}
        pause = float(os.getenv("TIMEFLUX_SLEEP", 0))
        while not self._stopping:
            Registry.cycle_start = start = time.time()
            for name, step in steps.items():
                self._current = name
                step()
            # Unlike Timeflux, no sleep at all after a tick that has waited for its samples.
            if rate <= 0:
                time.sleep(pause)
            elif (left := start + 1 / rate - time.time()) > 0:
                time.sleep(left)

    def _load_node(self, node: dict[str, Any], nid: str) -> Any:
        if self._stopping:
            raise WorkerInterrupt
        self._current = nid
        node_class = _find_class(node["module"], node["class"])
        warn_of_missing_ports(self._graph.get("edges", []), nid, node_class)
        _check_parameters(node_class, node["params"])
        self._nodes[nid] = node_class(**node["params"])
        return self._nodes[nid]

    def _on_signal(self, _number: int, _frame: object) -> None:
        self._stopping = True
        if self._overdue and not self._closing:
            raise KeyboardInterrupt

    def _watch(self) -> None:
        """Stop when asked or when the launcher dies, even if a node blocks."""
        with contextlib.suppress(OSError):
            while not self._stopping and not self._launcher.poll(_WATCH):
                pass
        self._stopping = True
        time.sleep(_TICK_GRACE)
        if not self._closing:
            self._overdue = True
            _interrupt_main_thread()
        time.sleep(STOP_TIMEOUT - _TICK_GRACE)
        self._send(f"Node '{self._current}' did not stop in {STOP_TIMEOUT:g} s and was killed.")
        os._exit(1)

    def _report(self, error: BaseException, outcome: str) -> None:
        if isinstance(error, WorkerInterrupt | KeyboardInterrupt):
            return
        if isinstance(error, SystemExit) and not error.code:
            return
        if self._debug:
            traceback.print_exception(error)
        subject = f"Node '{self._current}'" if self._current else "The graph"
        reason = str(error) if isinstance(error, TimefluxException) else describe(error)
        self._send(f"{subject} {outcome}: {reason}")

    def _send(self, message: str | None) -> None:
        with contextlib.suppress(OSError):  # The launcher may have been killed.
            self._launcher.send(message)


def _stepper(step: dict[str, Any], nodes: dict[str, Any], rate: float) -> Callable[[], None]:
    """What ticks one node: Timeflux's scheduler, unless plain edges join it to our nodes alone."""
    node, edges = nodes[step["node"]], step["predecessors"] or []
    ends = [(nodes[it["node"]], it["src_port"]) for it in edges]
    ends += [(node, it["dst_port"]) for it in edges]
    modules = [type(it).__module__ for it in (node, *(owner for owner, _ in ends))]
    if not all(map(_OURS.match, modules)) or any(_DYNAMIC.search(name) for _, name in ends):
        return Scheduler([step], nodes, rate).next
    from timeflux_emgorient.nodes.ports import LazyPort  # The launcher needs no pandas.

    for owner, name in ends:
        if not isinstance(getattr(owner, name), LazyPort):
            owner.ports[name] = vars(owner)[name] = LazyPort()
    links = [
        (getattr(nodes[it["node"]], it["src_port"]), getattr(node, it["dst_port"]), it["copy"])
        for it in edges
    ]

    def tick() -> None:
        for port in node.ports.values():
            port.clear()
        for source, target, copy in links:
            target.take(source, copy)
        node.update()

    return tick


def _interrupt_main_thread() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # Only a real signal wakes a blocked system call.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _find_class(module_name: str, class_name: str) -> Any:
    module = import_module(module_name)
    if not hasattr(module, class_name):
        classes = inspect.getmembers(module, inspect.isclass)
        names = [name for name, found in classes if found.__module__ == module_name]
        raise unknown_name("class", class_name, [name for name in names if name[0] != "_"])
    return getattr(module, class_name)


def _check_parameters(node_class: Any, given: dict[str, Any]) -> None:
    _self, *parameters = inspect.signature(node_class.__init__).parameters.values()
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for name in given:
            if name not in named:
                raise unknown_name("parameter", name, named)
    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in given:
            raise EmgOrientError(f"The parameter {name!r} is missing. Add it under 'params'.")
