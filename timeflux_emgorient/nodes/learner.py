"""The slow side of live learning: studies and files, kept off the stream's thread."""

import subprocess
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from timeflux_emgorient.adaptation.learning import AdaptationResult
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.job_process import run_in, start_process
from timeflux_emgorient.io.model_history import save_undoably, undo
from timeflux_emgorient.recognition.model import Model
from timeflux_emgorient.session.adaptation_jobs import AdaptationJob
from timeflux_emgorient.session.recognizer import LiveRecognizer

Outcome = tuple[AdaptationResult | Model | None, Event]
"""What to go on with, and the marker that says so."""


class Learner:
    """Runs a recogniser's studies one at a time, saves each result, and undoes on command.

    Args:
        recognizer: Whose studies.
        path: The model's file.
        learns: Whether to learn from use. Otherwise it only enrols.
    """

    def __init__(self, recognizer: LiveRecognizer, path: Path | None, learns: bool) -> None:
        self._recognizer, self.path, self._learns = recognizer, path, learns
        self._thread = ThreadPoolExecutor(1, "learner")
        self._job: Future[Outcome] | None = None
        self._job_path = path
        self._commands: deque[str] = deque(maxlen=16)
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._closing = False

    def obey(self, command: Event) -> list[Event]:
        """Take ``learn`` or ``undo``, which waits its turn."""
        if (label := command.label.lower()) not in ("learn", "undo"):
            return []
        if not self._learns:
            return [_failure(f"To use the command {label}, start the graph with LEARN=true.")]
        if self._recognizer.enrolling:
            return [_failure("The enrolment is not complete.")]
        self._commands.append(label)
        return []

    def poll(self) -> list[Event]:
        """Hand over a finished job, and start the next. It never waits."""
        if self._job is not None:
            return self._finish(self._job) if self._job.done() else []
        command = self._commands.popleft() if self._commands else None
        if self.path is None or not (command or self._recognizer.study_due):
            return []
        self._job_path = self.path
        if command == "undo":
            self._recognizer.forget_use()  # It was decided by the model that is being undone.
            self._job = self._thread.submit(_undo, self.path)
        elif (study := self._recognizer.take_study()) is not None:
            self._job = self._thread.submit(self._study_apart, study, self.path)
        else:
            return [Event("nothing_learnt")]
        return []

    def close(self, tell: Callable[[list[Event]], None]) -> None:
        """Learn what is left. That goes on after this returns, so that outlets close at once."""
        if self._closing:
            return
        with self._lock:
            self._closing = True
            if self._process is not None:
                self._process.kill()  # It yields to every other process, and time is now short.
        self._thread.submit(self._wind_up, tell)
        self._thread.shutdown(wait=False)

    def join(self) -> None:
        """Wait for the end of `close`, as Python does before it exits."""
        self._thread.shutdown()

    def _study_apart(self, study: AdaptationJob, path: Path) -> Outcome:
        with self._lock:
            process = self._process = (
                None if self._closing else start_process(AdaptationJob.__module__)
            )
        if process is not None and (lesson := run_in(process, study.run, study.enrols)) is not None:
            return _save(study, lesson, path)
        if self._closing:
            return _save(study, study.run(), path)
        raise EmgOrientError("Learning stopped unexpectedly. The terminal may say why.")

    def _finish(self, job: Future[Outcome]) -> list[Event]:
        self._job = None
        try:
            result, marker = job.result()
        except Exception as error:  # Recognition goes on, whatever is wrong with learning.
            self._recognizer.give_up(str(error), getattr(error, "code", "not_enrolled"))
            return []
        if self._job_path != self.path:  # Another model has taken over since.
            return [marker]
        if isinstance(result, AdaptationResult):
            self._recognizer.adopt(result)
        elif result is not None:
            self._recognizer.renew(result)
        return [marker]

    def _wind_up(self, tell: Callable[[list[Event]], None]) -> None:
        if self._job is not None:
            tell(self._finish(self._job))
        if self.path is None:
            return
        try:
            for _ in range(self._commands.count("undo")):
                self._recognizer.forget_use()
                tell([_undo(self.path)[1]])
            if (study := self._recognizer.take_study()) is not None:
                tell([_save(study, study.run(), self.path)[1]])
        except Exception as error:  # Nobody else would hear of it.
            tell([_failure(str(error))])
        tell(self._recognizer.wait(0).markers)


def _save(study: AdaptationJob, lesson: AdaptationResult, path: Path) -> Outcome:
    if not lesson.movements:
        return None, Event("nothing_learnt")
    kept = save_undoably(lesson.model, path, descends=not study.enrols)
    if not study.enrols:
        return lesson, Event("learnt", {"path": str(path), "movements": lesson.movements})
    details = {"path": str(path), "gestures": lesson.model.gestures}
    notes = {"kept": str(kept or ""), "doubt": lesson.calibration.doubt}
    return lesson, Event("enrolled", details | {key: note for key, note in notes.items() if note})


def _undo(path: Path) -> Outcome:
    return undo(path), Event("undone", {"path": str(path)})


def _failure(reason: str) -> Event:
    return Event("learning_failed", {"reason": reason})
