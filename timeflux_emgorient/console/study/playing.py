"""The target task on a live stream, with its table and its markers."""

import io
from dataclasses import asdict
from typing import Any

from timeflux_emgorient.console.study.activity import Activity, Moment
from timeflux_emgorient.console.study.repetition_files import new_path
from timeflux_emgorient.console.study.wearers import WearerFolder
from timeflux_emgorient.events import Event, Stamped
from timeflux_emgorient.io.csv_text import write_rows
from timeflux_emgorient.session.fitts import TargetTrial, summarise_trials
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.targets import TargetTask, TaskPlan

READY_SECONDS = 2.0
"""Before the first target, to let go of the mouse and find the cursor."""
TRAIL = 60
"""Windows of the cursor's path that the page draws."""


class Game(Activity):
    """Plays a plan with the controller's strengths. Each trial is saved as it ends."""

    def __init__(self, wearer: WearerFolder, jobs: BackgroundJobs, plan: TaskPlan) -> None:
        self._wearer, self._jobs, self.task = wearer, jobs, TargetTask(plan)
        self._path = new_path(wearer.folder, "task")
        self._from: int | None = None
        self.begun = False
        self._result: dict[str, Any] | None = None

    def start(self) -> list[Event]:
        """Begin with the next samples."""
        self.running = True
        return [Event("task_started", {"wearer": self._wearer.name, **asdict(self.task.plan)})]

    def push(self, moment: Moment) -> list[Stamped]:
        self._from = self._from or int(moment.times[-1]) + round(READY_SECONDS * 1e9)
        if moment.control is None:
            return []
        task, starts, markers = self.task, dict(moment.starts()), []
        rows = zip(moment.control.times.tolist(), moment.control.strengths.tolist(), strict=True)
        for time, row in rows:
            if time < self._from or not self.running:
                continue
            self.begun, played = True, len(task.trials)
            strengths = dict(zip(moment.gestures, row, strict=True))
            events = task.push(time, strengths, starts.get(time, ""))
            if len(task.trials) > played:
                self._save()
            markers += [(time, it) for it in events + (self.stop() if task.done else [])]
        return markers

    def interrupt(self) -> list[Event]:
        self.task.restart()
        self._from, self.begun = None, False
        return []

    def stop(self) -> list[Event]:
        self.running = False
        return [Event("task_done", self._result or {"trials": 0, "complete": False})]

    def state(self) -> dict[str, Any]:
        task, plan = self.task, self.task.plan
        return {
            "running": self.running,
            "result": self._result,
            "trial": len(task.trials) + 1,
            "trials": plan.targets * plan.blocks,
            "ring": task.ring,
            "width": task.width,
            "target": task.target if self.begun else None,
            "trail": [(round(x, 3), round(y, 3)) for x, y in task.path[-TRAIL:]],
            "dwelt": 0 if plan.select else min(1, task.dwelt / plan.dwell),
            "left": 1 - task.seconds / plan.timeout,
            "last": task.trials[-1].outcome if task.trials else None,
        }

    def _save(self) -> None:
        table, trials = io.StringIO(), self.task.trials
        write_rows(table, [TargetTrial._fields, *([*it.rounded().values()] for it in trials)])
        self._jobs.write(self._path, table.getvalue().encode())
        figures = summarise_trials(trials) | {"complete": self.task.done}
        figures["plan"] = asdict(self.task.plan)
        self._result = self._wearer.keep_result(self._path, figures, self._jobs)
