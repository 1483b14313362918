"""The wearer's model in force on the stream, and each change of it: by learning, and back again."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.model_history import save_undoably, undo
from timeflux_emgorient.model import AdaptationResult, Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.recipes import Band, find_recipe
from timeflux_emgorient.session.adaptation_jobs import UseBuffer, model_from_cues, model_from_day
from timeflux_emgorient.session.calibrating import LiveCalibration
from timeflux_emgorient.session.control import LiveControl
from timeflux_emgorient.session.correcting import LiveCorrection
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.run_log import Entry
from timeflux_emgorient.session.sequencer import Timings
from timeflux_emgorient.session.study.intent import TaskLesson
from timeflux_emgorient.session.study.recording import RecordingRun
from timeflux_emgorient.session.study.wearers import WearerFolder, now


class WornBand:
    """Runs a `LiveRecognizer` for whichever model the console has come to.

    Args:
        timings: Of a calibration.
        track: Follow the band if it moves.

    Attributes:
        model: The wearer's, if they have one.
        track: As given.
        calibration: The one in force. Tracking changes it.
        band: How the default recipe reads the stream; None if it cannot, or there is none yet.
        live: None without a model that can read the stream.
        control: Its controller.
        log: For each `LiveRecognizer`, if the run keeps one.
    """

    def __init__(self, timings: Timings, track: bool = False) -> None:
        self._timings, self.track = timings, track
        self.model: Model | None = None
        self.calibration: Calibration | None = None
        self.band: Band | None = None
        self.live: LiveRecognizer | None = None
        self.control: LiveControl | None = None
        self.log: list[Entry] | None = None
        self._stepped = self._begun = False
        self._last: Report | None = None
        self._worn: tuple[int, float] | None = None
        self._watcher: tuple[FrontEnd, object] | None = None

    @property
    def running(self) -> bool:
        """Whether gestures are recognised: it is calibrated, or is finding the band by itself."""
        return self.calibration is not None or (self._begun and self.live is not None)

    def use(
        self, model: Model | None, calibration: Calibration | None = None, begin: bool = False
    ) -> None:
        """Go on with another model, or with none. With ``begin``, await no calibration."""
        if self.live is not None and self._stepped:
            self.live.hear(Event("model_changed"))
            self._last = self.live.feed(None)
        self.model, self.calibration = model, calibration
        self.live = self.control = self._watcher = None
        self._stepped, self._begun = False, begin
        if model is not None:
            self.control = LiveControl(model)
            calibrating = LiveCalibration("manual", self._timings, 0, saved=calibration)
            correction = LiveCorrection(self.track, wait=not begin)
            self.live = LiveRecognizer(
                model, calibrating, correction, control=self.control, log=self.log
            )

    def renew(self, model: Model) -> None:
        """Go on with a model that has learnt, at the next rest and without a break."""
        self.model = model
        if self.live is not None:
            self.live.renew(model)

    def take_last(self) -> Report | None:
        """The last step of a model that `use` has replaced, which ends any gesture."""
        last, self._last = self._last, None
        return last

    def forget_band(self) -> None:
        """Another stream has been chosen."""
        self.use(self.model)
        self.band = self._worn = None

    def step(self, chunk: Chunk | None, heard: Sequence[Event]) -> Report:
        """Take the next samples if there are any, the inlet's events, and commands."""
        live, self._stepped = self.live, True
        if live is not None:
            for event in heard:
                live.hear(event)
        if chunk is None:
            return live.feed(None) if live else Report()
        try:
            if (worn := (chunk.values.shape[1], chunk.meta["rate"])) != self._worn:
                self._follow(worn)
            if live is None:
                return self._watch(chunk)
            report = live.feed(chunk)
        except EmgOrientError as error:
            self.live = self.control = self.calibration = None
            return Report([Event("stream_unfit", {"reason": str(error)})])
        self.calibration = report.calibration or live.calibration or self.calibration
        return report

    def _follow(self, worn: tuple[int, float]) -> None:
        self._worn = worn
        if self.band is None or not self.band.fits(*worn):
            self.band = self._watcher = None
            self.band = Band.of(*worn, find_recipe("default"))

    def _watch(self, chunk: Chunk) -> Report:
        if (band := self.band) is None:
            return Report()
        if self._watcher is None or self._watcher[1] != chunk.meta["segment"]:
            self._watcher = band.recipe.front_end(band.channels, band.rate), chunk.meta["segment"]
        front_end = self._watcher[0]
        _, features = front_end.push(chunk.values)
        markers: list[Event] = []
        for stage in (front_end.hum, front_end.monitor):
            markers += stage.events if stage else ()
        return Report(markers, features=features if len(features) else None)


class ModelUpdates:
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

    def learn_task(self, lesson: TaskLesson) -> None:
        """Learn what a task has shown so far. The whole task is one step that can be undone."""
        if self._jobs.awaited or (job := lesson.take()) is None:
            return

        def work() -> AdaptationResult:
            result = self._jobs.in_process(job, urgent=False)
            if result.movements and lesson.saved:
                result.model.save(self._wearer.model_path)
            elif result.movements:
                save_undoably(result.model, self._wearer.model_path)
            return result

        def adopt(result: AdaptationResult) -> None:
            if not result.movements:
                return
            if not lesson.saved:
                self._note("task")
            lesson.saved = True
            self._wearing.renew(result.model)
            self._tell("learnt", movements=result.movements)

        self.use.forget()  # So that `learn_day` does not count the same movements again.
        self._jobs.add(work, adopt)

    def set_axes(self, model: Model) -> None:
        """Keep and use the present model with other axes."""

        def adopt(_kept: object) -> None:
            self._note("axes")
            self._wearing.use(model, self._wearing.calibration)
            self._tell("axes_chosen", axes=dict(model.axis_gestures))

        self._jobs.add(partial(save_undoably, model, self._wearer.model_path), adopt)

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
