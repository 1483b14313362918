"""The ``recognize`` graph over LSL: delay, processor load, an hour of signal, and many bands."""

import multiprocessing
import os
import socket
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pylsl
from common import EMGORIENT, LARGEST, THREE_DC, Row, Shape, name_of, trained, wearing
from computing import TURN, cued

from timeflux_emgorient.io.lsl.config import use_loopback

SECONDS = 40
CHUNK_SECONDS = 0.01
FAST = 30
MOST_BANDS = 20
PORTS_PER_BAND = 13  # Seven outlets, and the searches that are under way.

Command = Callable[[str, str], list[object]]
"""From the source's name and a prefix, to a program that publishes ``<prefix>-Gestures``."""


@dataclass(frozen=True)
class Run:
    """What the programs did with one stream. The first tenth, their warm-up, is only counted."""

    delays: np.ndarray
    """Milliseconds from each window's last sample pushed to its gesture pulled, in time order."""
    lost: int
    load: float
    """Per cent of one core, for each program."""
    growth: float
    """Megabytes."""


def graph(shape: Shape, scratch: Path, *variables: str) -> Command:
    """``emgorient run recognize``, already calibrated."""
    model, calibration = scratch / "model", scratch / "calibration.json"
    trained(shape).save(model)
    trained(shape).calibrate(cued(shape)).save(calibration)

    def command(source: str, prefix: str) -> list[object]:
        files = f"MODEL={model}", f"CALIBRATION={calibration}"
        settings = f"EMG_STREAM={source}", f"PREFIX={prefix}", *files, *variables
        return [*EMGORIENT, "run", "recognize", *(f"-e{it}" for it in settings)]

    return command


def relay(source: str, prefix: str) -> list[object]:
    """The bare relay, for a 3DC's windows."""
    script = Path(__file__).with_name("relay.py")
    return [sys.executable, script, source, f"{prefix}-Gestures", "250", "50"]


def play(
    shape: Shape, command: Command, seconds: float, speed: int = 1, copies: int = 1, port: int = 0
) -> Run:
    """Push ``seconds`` of signal to each of several programs, a chunk every 10 ms.

    With a ``port``, a page watches the console there.
    """
    (channels, rate), name = shape, f"Bench{uuid.uuid4().hex[:8]}"
    size, chunks = round(CHUNK_SECONDS * rate * speed), round(seconds / speed / CHUNK_SECONDS)
    samples = wearing(shape, TURN).samples.astype(np.float32)
    signal = samples[: len(samples) // size * size].reshape(-1, size, channels)
    with ExitStack() as stack:
        outlets, processes, heard = [], [], []
        for prefix in (f"{name}-{copy}" for copy in range(copies)):
            info = pylsl.StreamInfo(f"{prefix}-EMG", "EMG", channels, rate, "float32", prefix)
            outlets.append(pylsl.StreamOutlet(info))
            processes += _start(stack, command(info.name(), prefix), outlets[-1])
            heard.append(_listen(stack, f"{prefix}-Gestures"))
        if port:
            page = subprocess.Popen(
                [sys.executable, Path(__file__).with_name("page.py"), str(port)]
            )
            stack.callback(page.wait)
            stack.callback(page.terminate)
        time.sleep(1)
        start, pushed = pylsl.local_clock(), np.empty(chunks)
        for index in range(chunks):
            time.sleep(max(0, start + (index + 1) * CHUNK_SECONDS - pylsl.local_clock()))
            pushed[index] = pylsl.local_clock()
            for outlet in outlets:
                outlet.push_chunk(signal[index % len(signal)], start + (index + 1) * size / rate)
            if index == chunks // 10:
                before = _usage(processes)
        cpu, memory, wall = _usage(processes) - before
        if port and page.poll() is not None:
            raise SystemExit("The page lost the console, so the run shows nothing about it.")
        time.sleep(0.4)  # Less than the smoother waits before it adds an "unknown".
        stamps, arrivals = np.concatenate([np.reshape(it, (-1, 2)) for it in heard]).T
    last = np.round((stamps - start) * rate).astype(int) - 1
    order = np.argsort(last)[len(last) // 10 :]
    expected = (chunks * size - rate // 4) // (rate // 20) + 1
    delays = 1e3 * (arrivals - pushed[last // size])[order]
    lost = copies * expected - sum(len({round(at * rate) for at, _ in it}) for it in heard)
    return Run(delays, lost, 100 * cpu / wall / copies, memory / 1e6)


def _start(stack: ExitStack, command: list[object], source: pylsl.StreamOutlet) -> list:
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    stack.callback(process.wait)
    stack.callback(process.terminate)
    if not source.wait_for_consumers(120):
        raise SystemExit(f"This did not connect: {command}")
    return [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]


def _listen(stack: ExitStack, name: str) -> list[tuple[float, float]]:
    if not (found := pylsl.resolve_byprop("name", name, 1, 30)):
        raise SystemExit(f"The stream {name} did not appear.")
    inlet, heard = pylsl.StreamInlet(found[0]), []
    inlet.open_stream(30)
    done = threading.Event()

    def pull() -> None:
        while not done.is_set():
            if (stamp := inlet.pull_sample(0.1)[1]) is not None:
                heard.append((stamp, pylsl.local_clock()))
        inlet.close_stream()

    thread = threading.Thread(target=pull)
    thread.start()
    stack.callback(thread.join)
    stack.callback(done.set)
    return heard


def _usage(processes: list[psutil.Process]) -> np.ndarray:
    cpu = sum(sum(process.cpu_times()[:2]) for process in processes)
    return np.array([cpu, sum(it.memory_info().rss for it in processes), time.monotonic()])


def delay(scratch: Path) -> Iterator[Row]:
    """A 3DC in real time, beside the relay; then the largest band, and as many 3DCs as fit."""
    bare, ours = (play(THREE_DC, it, SECONDS) for it in (relay, graph(THREE_DC, scratch)))
    for name, share, target in (("median", 50, 1.5), ("99th percentile", 99, 10)):
        mine, least = (np.percentile(run.delays, share) for run in (ours, bare))
        detail = f"{mine:.1f} ms against {least:.1f}"
        yield Row(f"Delay over a bare relay, {name}", mine - least, "ms", target, detail=detail)
    yield Row(f"Load of the graph, {name_of(THREE_DC)}", ours.load, "% of a core", 4)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    console = graph(THREE_DC, scratch, "CONSOLE=true", f"CONSOLE_PORT={port}", f"FOLDER={scratch}")
    watched = play(THREE_DC, console, SECONDS, port=port)
    with_it, without = (np.median(run.delays) for run in (watched, ours))
    detail = f"{with_it:.1f} ms against {without:.1f}"
    yield Row("Delay that an open console adds, median", with_it - without, "ms", 1, detail=detail)
    yield Row("Load of the graph with an open console", watched.load, "% of a core", 7)
    large = play(LARGEST, graph(LARGEST, scratch), SECONDS / 2)
    yield Row(
        f"Load of the graph, {name_of(LARGEST)}", large.load, "% of a core", detail=_of(large)
    )
    copies = min(MOST_BANDS, int(70 * (os.cpu_count() or 1) / ours.load))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        many = fresh.submit(_many, scratch, copies).result()
    yield Row("3DC bands served at once", copies, detail=f"{os.cpu_count()} cores; {_of(many)}")


def _many(scratch: Path, copies: int) -> Run:
    """Loopback discovery tries only 32 ports, unless it is told otherwise before its first use."""
    os.environ["EMGORIENT_LOCAL_PORTS"] = f"16572-{16571 + PORTS_PER_BAND * copies}"
    use_loopback()
    return play(THREE_DC, graph(THREE_DC, scratch), SECONDS / 2, copies=copies)


def hour(scratch: Path) -> Iterator[Row]:
    """An hour of a 3DC, with tracking."""
    run = play(THREE_DC, graph(THREE_DC, scratch, "TRACK=true"), 3600, FAST)
    first, *_, last = map(np.median, np.array_split(run.delays, 9))
    yield Row(f"An hour at {FAST} times the speed: windows lost", run.lost, at_most=0)
    yield Row("Its delay, last tenth less second tenth", last - first, "ms", 1)
    yield Row("Its growth in memory", run.growth, "MB", 5)


def _of(run: Run) -> str:
    middle, worst = np.percentile(run.delays, [50, 99])
    return f"delay {middle:.1f} ms, 99th percentile {worst:.1f}; {run.lost} windows lost"
