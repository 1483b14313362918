"""Whole commands: how soon they start, and how ``predict`` grows with the file."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from common import EMGORIENT, MYO, Row, trained, wearing

ROUNDS = 5


def cost(command: list[object]) -> tuple[float, float]:
    """Seconds on the clock, and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"This failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def starting(peer: Path) -> Iterator[Row]:
    """Beside ``import libemg``, each in a fresh interpreter."""
    commands = {
        "peer": [peer, "-c", "import libemg"],
        "`import timeflux_emgorient`": [sys.executable, "-c", "import timeflux_emgorient"],
        "`emgorient --help`": [*EMGORIENT, "--help"],
    }
    rounds = [[cost(command)[0] for command in commands.values()] for _ in range(ROUNDS)]
    theirs, *ours = map(median, zip(*rounds, strict=True))
    for name, mine in zip(list(commands)[1:], ours, strict=True):
        detail = f"{mine:.2f} s against {theirs:.2f}"
        yield Row(name, mine / theirs, "of `import libemg`", 0.15, detail=detail)


def long_files(scratch: Path) -> Iterator[Row]:
    """``emgorient predict`` on a CSV file of Myo data, with times and labels."""
    worn, model, file = wearing(MYO), scratch / "model", scratch / "long.csv"
    trained(MYO).save(model)
    counts = np.clip(worn.samples / 4, -128, 127).astype(int).astype(str)
    rows = [",".join([*row, label]) for row, label in zip(counts, worn.labels, strict=True)]
    costs = []
    for hours in (1, 10):
        with file.open("w") as out:
            out.write(f"time,{','.join(f'ch{n + 1}' for n in range(8))},label\n")
            out.writelines(f"{n / 200:.3f},{rows[n % len(rows)]}\n" for n in range(hours * 720_000))
        costs.append(cost([*EMGORIENT, "predict", model, file]))
    (short, _), (long, memory) = costs
    detail = f"{long:.0f} s against {short:.1f}"
    yield Row("`predict` on 10 hours of CSV", long / short, "times 1 hour", 12, detail=detail)
    yield Row("Its peak memory", memory, "MB", 1000)
