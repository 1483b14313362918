"""Playing the target task or the TAC test on the stream, and keeping what comes of it."""

import io
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from timeflux_emgorient.events import Event, Stamped
from timeflux_emgorient.io.csv_text import write_rows
from timeflux_emgorient.model import Model
from timeflux_emgorient.recognition.axes import TRAINED_SIZE, AxisDecoder
from timeflux_emgorient.session.jobs import BackgroundJobs, write_whole
from timeflux_emgorient.session.reaching import Reaching
from timeflux_emgorient.session.recorder import RecordingTable
from timeflux_emgorient.session.study.activities import Activity, StreamStep
from timeflux_emgorient.session.study.intent import TaskLesson
from timeflux_emgorient.session.study.wearers import WearerFolder, new_path

READY_SECONDS = 2.0
"""Before the first target, to let go of the mouse and find the cursor."""


class TaskRun(Activity):
    """Each trial is saved as it ends.

    Args:
        wearer: Whose.
        jobs: To write with.
        task: What to play.
        kind: ``task`` or ``tac``, which starts the names of its files and markers.
        plan: The task's settings.
        simultaneous: Steer by axes. Otherwise by the strength of the controller's one gesture.
        lesson: To learn from it.
    """

    def __init__(
        self,
        wearer: WearerFolder,
        jobs: BackgroundJobs,
        task: Reaching,
        kind: str,
        plan: Mapping[str, Any],
        simultaneous: bool,
        lesson: TaskLesson | None,
    ) -> None:
        self._wearer, self._jobs, self.task, self._kind = wearer, jobs, task, kind
        self._plan, self.simultaneous, self.lesson = dict(plan), simultaneous, lesson
        self._path = new_path(wearer.folder, kind)
        self._from: int | None = None
        self.begun, self._origin = False, 0
        self._result: dict[str, Any] | None = None
        self._decoder: tuple[Model, AxisDecoder | None] | None = None
        self._acting: list[str] = []
        self._track: list[list[object]] = []
        self._signal: RecordingTable | None = None

    @property
    def options(self) -> dict[str, bool]:
        """What a result must say, since it changes the figures."""
        return {"simultaneous": self.simultaneous, "learning": self.lesson is not None}

    def start(self) -> list[Event]:
        """Begin with the next samples."""
        self.running = True
        details = {"wearer": self._wearer.name, **self._plan, **self.options}
        return [Event(f"{self._kind}_started", details)]

    def push(self, step: StreamStep) -> list[Stamped]:
        self._from = self._from or int(step.times[-1]) + round(READY_SECONDS * 1e9)
        task, starts, markers = self.task, dict(step.starts()), []
        if self.lesson is not None and self.begun and step.live:
            self.lesson.push(step.times, step.samples, step.live.calibration)
        for time, strengths in self._strengths(step):
            if time < self._from or not self.running:
                continue
            self.begun, self._acting = True, [name for name, it in strengths.items() if it > 0]
            if self.lesson is not None:
                self.lesson.see(time, task, strengths)
            path, played = task.path, len(task.rows())
            # A combination that the model lacks may start any gesture, also the one that selects.
            started = "" if self.simultaneous and self._acting else starts.get(time, "")
            events = task.push(time, strengths, started)
            self._origin = self._origin or time
            seconds = (time - self._origin) / 1e9
            self._track.append([played + 1, *(round(it, 6) for it in (seconds, *path[-1]))])
            if task.path is not path:
                self._track.append([played + 2, self._track[-1][1], *task.path[0]])
                self._save()
                self._keep_signal(step)
            markers += [(time, it) for it in events + (self.stop() if task.done else [])]
        return markers

    def interrupt(self) -> list[Event]:
        self.task.restart()
        if self.lesson is not None:
            self.lesson.restart()
        self._track = [row for row in self._track if row[0] != len(self.task.rows()) + 1]
        self._from, self.begun = None, False
        return []

    def stop(self) -> list[Event]:
        self.running = False
        if self._signal is not None:
            self._jobs.add(self._signal.close)
        return [Event(f"{self._kind}_done", self._result or {"trials": 0, "complete": False})]

    def state(self) -> dict[str, Any]:
        rows, shown = self.task.rows(), self.task.state()
        return shown | {
            "running": self.running,
            "result": self._result,
            "trial": len(rows) + 1,
            "target": shown["target"] if self.begun else None,
            "last": rows[-1]["outcome"] if rows else None,
            "acting": self._acting,
        }

    def _strengths(self, step: StreamStep) -> Iterator[tuple[int, dict[str, float]]]:
        """Each window's time, and how hard each gesture steers."""
        report, control = step.report, step.control
        if not self.simultaneous and control is not None:
            for time, row in zip(control.times.tolist(), control.strengths.tolist(), strict=True):
                yield time, dict(zip(step.gestures, row, strict=True))
        elif step.live is not None and report.times is not None and report.scores is not None:
            # The task has axes of its own, so that playing changes neither the file nor a stream.
            if self._decoder is None or self._decoder[0] is not step.live.model:
                model = step.live.model
                self._decoder = model, model.with_axes(self.task.axes).axis_decoder()
            assert self._decoder[1] is not None
            axes = self._decoder[1](report.spans, report.scores) / TRAINED_SIZE
            for time, row in zip(report.times.tolist(), axes.tolist(), strict=True):
                yield time, {name: sign * row[k] for name, (k, sign) in self.task.ways.items()}

    def _save(self) -> None:
        rows = self.task.rows()
        tables: dict[str, list[list[Any]]] = {
            "": [list(rows[0]), *(list(it.values()) for it in rows)],
            "path-": [["trial", "time", *self.task.axes], *self._track[:-1]],
        }
        for prefix, table in tables.items():
            self._jobs.add(partial(_write_table, self._beside(prefix), table))
        figures = self.task.figures() | {"complete": self.task.done, "plan": self._plan}
        self._result = self._wearer.keep_result(self._path, figures | self.options, self._jobs)

    def _keep_signal(self, step: StreamStep) -> None:
        if self.lesson is not None and step.live and (labelled := self.lesson.end_trial()):
            worn = step.live.band.rate, step.live.calibration
            self._signal = self._signal or RecordingTable(self._beside("signal-"), *worn)
            self._jobs.add(partial(self._signal.append, *labelled))

    def _beside(self, prefix: str) -> Path:
        """Not a suffix, since programs find the tables of trials as ``task-*.csv``."""
        return self._path.with_name(prefix + self._path.name)


def _write_table(path: Path, rows: list[list[Any]]) -> None:
    write_rows(table := io.StringIO(), rows)
    write_whole(path, table.getvalue().encode())
