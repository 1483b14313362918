"""Every change of a wearer's model: from a recording, from the day, and back again."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from timeflux_emgorient.console.study.recording import RecordingRun
from timeflux_emgorient.console.study.wearers import WearerFolder, now
from timeflux_emgorient.console.study.worn_band import WornBand
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.model_history import save_undoably, undo
from timeflux_emgorient.model import AdaptationResult, Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.session.adaptation_jobs import UseBuffer, model_from_cues, model_from_day
from timeflux_emgorient.session.jobs import BackgroundJobs


class Teaching:
    """Starts each change as a background job, and puts the result in force when that is done.

    Attributes:
        use: Free use since the calibration or the last adaptation.
        news: Markers, for the taking.
    """

    def __init__(self, wearer: WearerFolder, wearing: WornBand, jobs: BackgroundJobs) -> None:
        self._wearer, self._wearing, self._jobs = wearer, wearing, jobs
        self.use = UseBuffer()
        self.news: list[Event] = []

    def learn_recording(self, run: RecordingRun, done: Callable[[], None]) -> None:
        """Make or extend the model. If that fails, the recording stays as it is."""
        model, worn = self._wearing.model, run.folder.calibration
        if not run.teaches:
            raise EmgOrientError("No movement was recorded. Redo the repetitions.")
        if worn is not None and (model is None or worn.position != model.reference.position):
            raise EmgOrientError("This recording was for another model. Set it aside.")
        recording, background = run.recordings()
        cued = recording if run.performed else None
        job = partial(model_from_cues, cued, background, model if worn else None, worn)

        def work() -> AdaptationResult:
            result = self._jobs.in_process(job)
            save_undoably(result.model, self._wearer.model_path, descends=worn is not None)
            run.folder.finish(recording, background)
            return result

        def adopt(result: AdaptationResult) -> None:
            self._note("recording")
            self._wear(result.model, result.calibration if run.judge else None)
            details = {"gestures": result.model.gestures, "recording": str(run.folder.table)}
            self._tell("learnt" if worn else "enrolled", **details, movements=result.movements)
            done()

        self._jobs.add(work, adopt)

    def learn_day(self) -> None:
        """Learn from today's tests and from free use, as one step that can be undone."""
        model, calibration = self._wearing.model, self._wearing.calibration
        if model is None or calibration is None:
            raise EmgOrientError("There is nothing to learn from yet. Calibrate, and take a test.")
        tests = self._wearer.unlearnt_tests
        files = [self._wearer.folder / name for name in tests]
        job = partial(model_from_day, model, calibration, files, self.use.take(model))

        def work() -> AdaptationResult:
            result = self._jobs.in_process(job)
            if result.movements:
                save_undoably(result.model, self._wearer.model_path)
            return result

        def adopt(result: AdaptationResult) -> None:
            if not result.movements:
                self._tell("nothing_learnt")
                return
            self._note("day", tests)
            self._wear(result.model, self._wearing.calibration)
            self._tell("learnt", movements=result.movements)

        self._jobs.add(work, adopt)

    def undo(self) -> None:
        """Go back to the model from before the last change."""

        def adopt(model: Model) -> None:
            del self._wearer.lessons[-1:]
            self._wearer.save(self._jobs)
            self._wear(model, self._wearing.calibration)
            self._tell("undone")

        self._jobs.add(partial(undo, self._wearer.model_path), adopt)

    def state(self) -> dict[str, Any]:
        """For the page."""
        model, steps = self._wearing.model, self._wearer.lessons
        ready = model is not None and model.can_learn and self._wearing.calibration is not None
        return {"can_learn": ready, "undoes": steps[-1].get("what") if len(steps) > 1 else None}

    def _wear(self, model: Model, calibration: Calibration | None) -> None:
        valid = calibration and calibration.position in (None, model.reference.position)
        self._wearing.use(model, calibration if valid else None)
        self.use.forget()

    def _note(self, what: str, tests: Sequence[str] = ()) -> None:
        self._wearer.lessons.append({"time": now(), "what": what, "tests": list(tests)})
        self._wearer.save(self._jobs)

    def _tell(self, label: str, **details: object) -> None:
        self.news.append(Event(label, {"path": str(self._wearer.model_path), **details}))
