"""The slow side of live learning: adaptation jobs and files, kept off the stream's thread."""

from collections import deque
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from timeflux_emgorient.events import Event
from timeflux_emgorient.io.model_history import save_undoably, undo
from timeflux_emgorient.io.recording_writer import dated_path
from timeflux_emgorient.model import AdaptationResult, Model
from timeflux_emgorient.session.adaptation_jobs import AdaptationJob
from timeflux_emgorient.session.jobs import BackgroundJobs, ProcessEndedError
from timeflux_emgorient.session.recognizer import LiveRecognizer
from timeflux_emgorient.session.recorder import RecordingTable

Outcome = tuple[AdaptationResult | Model | None, Event]
"""What to go on with, and the marker that says so."""


class Learner:
    """Runs a recogniser's adaptation jobs one at a time, saves each result, and undoes on command.

    Args:
        recognizer: Whose jobs.
        path: The model's file.
        learns: Whether to learn from use. Otherwise it only enrols.
    """

    def __init__(self, recognizer: LiveRecognizer, path: Path | None, learns: bool) -> None:
        self._recognizer, self.path, self._learns = recognizer, path, learns
        self.jobs = BackgroundJobs()
        self._commands: deque[str] = deque(maxlen=16)
        self._markers: list[Event] = []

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
        """Hand over a finished job, or start the next. It never waits."""
        if self.jobs.awaited:
            return self._hand_over()
        command = self._commands.popleft() if self._commands else None
        if self.path is None or not (command or self._recognizer.job_due):
            return []
        if command == "undo":
            self._recognizer.forget_use()  # It was decided by the model that is being undone.
            work = partial(_undo, self.path)
        elif (job := self._recognizer.take_study()) is not None:
            work = partial(self._run, job, self.path)
        else:
            return [Event("nothing_learnt")]
        self.jobs.add(work, partial(self._adopt, self.path), self._give_up)
        return []

    def close(self, tell: Callable[[list[Event]], None]) -> None:
        """Learn what is left. That goes on after this returns, so that outlets close at once."""
        self.jobs.close(partial(self._wind_up, tell))

    def _hand_over(self) -> list[Event]:
        self.jobs.poll()
        markers, self._markers = self._markers, []
        return markers

    def _run(self, job: AdaptationJob, path: Path) -> Outcome:
        recording = _keep_recording(job, path)  # First, so that a refused one can be looked at.
        try:
            result = self.jobs.in_process(job.run, urgent=job.enrols)
        except ProcessEndedError:
            if not self.jobs.closing:
                raise
            result = job.run()  # There is no stream left to hold up.
        return _save(job, result, path, recording)

    def _adopt(self, path: Path, outcome: Outcome) -> None:
        result, marker = outcome
        self._markers.append(marker)
        if path != self.path:  # Another model has taken over since.
            return
        if isinstance(result, AdaptationResult):
            self._recognizer.adopt(result)
        elif result is not None:
            self._recognizer.renew(result)

    def _give_up(self, error: Exception) -> None:
        """Recognition goes on, whatever is wrong with learning."""
        self._recognizer.give_up(str(error), getattr(error, "code", "not_enrolled"))

    def _wind_up(self, tell: Callable[[list[Event]], None]) -> None:
        tell(self._hand_over())
        if self.path is None:
            return
        try:
            for _ in range(self._commands.count("undo")):
                self._recognizer.forget_use()
                tell([_undo(self.path)[1]])
            if (job := self._recognizer.take_study()) is not None:
                tell([self._run(job, self.path)[1]])
        except Exception as error:  # Nobody else would hear of it.
            tell([_failure(str(error))])
        tell(self._recognizer.wait(0).markers)


def _keep_recording(job: AdaptationJob, model: Path) -> str:
    """Write an enrolment's signal beside the model, under a new name. Free use is not kept."""
    if job.labels is None:
        return ""
    path = dated_path(model.parent, model.stem, ".csv")
    with closing(RecordingTable(path, job.rate)) as table:
        table.append(job.samples, job.labels)
    return str(path)


def _save(job: AdaptationJob, result: AdaptationResult, path: Path, recording: str) -> Outcome:
    if not result.movements:
        return None, Event("nothing_learnt")
    kept = save_undoably(result.model, path, descends=not job.enrols)
    if not job.enrols:
        return result, Event("learnt", {"path": str(path), "movements": result.movements})
    details = {"path": str(path), "gestures": result.model.gestures, "recording": recording}
    notes = {"kept": str(kept or ""), "doubt": result.calibration.doubt}
    return result, Event("enrolled", details | {key: note for key, note in notes.items() if note})


def _undo(path: Path) -> Outcome:
    return undo(path), Event("undone", {"path": str(path)})


def _failure(reason: str) -> Event:
    return Event("learning_failed", {"reason": reason})
