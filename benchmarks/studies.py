"""``emgorient report`` on a large study."""

import json
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
from common import EMGORIENT, MYO, Row, trained

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import DEFAULT_GESTURES, simulate
from timeflux_emgorient.session.recorder import RecordingTable
from timeflux_emgorient.session.study.activities import Answer, summarise_answers

WEARERS, DAYS = 100, 10
KEPT = Path(__file__).parents[1] / "tests" / "stored" / "study-a5d5901" / "Ann-Lee"


def make_study(folder: Path, wearers: int = WEARERS) -> Path:
    """Each enrols, and each day takes a test of a minute and a task. All share one signal."""
    study, random, gestures = folder / "study", np.random.default_rng(0), DEFAULT_GESTURES[1:]
    signal = simulate(DEFAULT_GESTURES, 3, 2).select(slice(60 * MYO[1]))
    with closing(RecordingTable(folder / "signal.csv", signal.rate)) as table:
        table.append(signal.samples, signal.labels)
    trained(MYO).save(folder / "model.emgmodel")
    trials = next(KEPT.glob("task-*.csv"))
    task = json.loads(trials.with_suffix(".json").read_text())
    for number in range(1, wearers + 1):
        (own := study / f"p{number}").mkdir(parents=True)
        (own / "wearer.json").write_text(json.dumps({"name": own.name, "sensitivity": 0.5}))
        (own / "model.emgmodel").hardlink_to(folder / "model.emgmodel")
        (own / "recording-20260101-090000.csv").hardlink_to(folder / "signal.csv")
        for day in range(1, DAYS + 1):
            test, played = (own / f"{it}-202601{day:02}-100000.csv" for it in ("test", "task"))
            test.hardlink_to(folder / "signal.csv")
            played.write_bytes(trials.read_bytes())
            worn = eo.Calibration(random.uniform(0, 360), random.random() < 0.2, 0.9)
            test.with_suffix(".calibration.json").write_text(json.dumps(worn.summary()))
            firsts = [it if random.random() < 0.8 + day / 60 else "" for it in gestures * 2]
            answers = [Answer(*it, 0.7, 0) for it in zip(gestures * 2, firsts, strict=True)]
            figures = summarise_answers(answers, gestures) | {"complete": True}
            figures["answers"] = [it._asdict() for it in answers]
            speed = {"effective_throughput": round(random.normal(1 + day / 20, 0.2), 3)}
            for path, content in ((test, figures), (played, task | speed)):
                when = {"time": f"2026-01-{day:02}T10:00:00"}
                path.with_suffix(".json").write_text(json.dumps(content | when))
    return study


def report(scratch: Path) -> Iterator[Row]:
    """Its time, and the memory of all its processes together."""
    command = [*EMGORIENT, "report", make_study(scratch), "-o", scratch / "report.html"]
    start, peak, used = time.perf_counter(), 0, {}
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(it.memory_info().rss for it in family))
            used |= {it.pid: sum(it.cpu_times()[:2]) for it in family}
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"This failed: {command}")
    seconds, detail = time.perf_counter() - start, f"{sum(used.values()):.0f} s of CPU"
    yield Row(f"`report` on {WEARERS} wearers of {DAYS} days", seconds, "s", 60, detail=detail)
    yield Row("Its peak memory", peak / 1e6, "MB", 1000)
