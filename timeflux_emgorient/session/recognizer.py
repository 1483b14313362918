"""One wearer's stream, from samples and commands to gestures, events and markers."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.errors import CalibrationError, EmgOrientError
from timeflux_emgorient.events import Event, Stamped, split_loss
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.model import AdaptationResult, Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.corrector import Span
from timeflux_emgorient.recognition.axes import AxisGestures
from timeflux_emgorient.recognition.recipes import Band, find_recipe
from timeflux_emgorient.session.adaptation_jobs import (
    AdaptationJob,
    Enrolment,
    UseBuffer,
    has_moved,
)
from timeflux_emgorient.session.calibrating import LiveCalibration
from timeflux_emgorient.session.control import ControlOutput, LiveControl
from timeflux_emgorient.session.correcting import LiveCorrection
from timeflux_emgorient.session.run_log import Entry
from timeflux_emgorient.session.smoothing import LiveSmoother

LOG = logging.getLogger(__name__)

RESTLESS_SECONDS = 3.0
"""A renewed model waits this long for a rest, so that it does not come in during an onset."""


@dataclass
class Report:
    """What one step brought about. Times are in nanoseconds.

    Attributes:
        markers: Cues, results and faults.
        calibration: A new one, to be saved.
        times: ``(n,)`` of the last sample of each window that the step completed.
        features: ``(n, size)`` of those windows, as worn.
        spans: The same in the reference position, once calibrated.
        scores: ``(n, gestures)``, once calibrated.
        gestures: The smoothed gesture of each window, and ``unknown`` when they stop.
        control: Gesture events, strengths and axes.
    """

    markers: list[Event] = field(default_factory=list)
    calibration: Calibration | None = None
    times: Array | None = None
    features: Array | None = None
    spans: Sequence[Span] = ()
    scores: Array | None = None
    gestures: list[Stamped] = field(default_factory=list)
    control: ControlOutput | None = None


class LiveRecognizer:
    """Calibrates, decodes, smooths and gives events, and gathers what there is to learn.

    Say what happened with `hear`, then make a step with `push` or `wait`. Learning is too slow for
    a step: run what `take_study` gives elsewhere, and answer with `adopt` or `give_up`.

    Args:
        model: The one to start with.
        calibration: By default it cues the wearer once data flows.
        correction: By default it does not track.
        smoother: By default the model's.
        control: By default without a wake gesture.
        enrolment: To make a personal model first, in place of calibrating.
        use: To learn from unlabelled use.
        scoring: If false it only calibrates and tracks, and spares the classifier.
        axes: For `Model.with_axes`, on each model that takes over from the first.
        log: Gets an entry for each call that bears on a decision, from which the run can be
            reproduced. The caller empties it.

    Attributes:
        model: The one in force.
        band: How it reads the stream.
        step: Seconds from one window to the next.
    """

    def __init__(
        self,
        model: Model,
        calibration: LiveCalibration | None = None,
        correction: LiveCorrection | None = None,
        smoother: LiveSmoother | None = None,
        control: LiveControl | None = None,
        enrolment: Enrolment | None = None,
        use: UseBuffer | None = None,
        scoring: bool = True,
        axes: AxisGestures | None = None,
        log: list[Entry] | None = None,
    ) -> None:
        self.model, self.band, self._axes = model, model.band, axes
        self._calibration = calibration or LiveCalibration()
        self._correction = correction or LiveCorrection()
        self._smoother = smoother or LiveSmoother(model)
        self._control = control or LiveControl(model)
        self._enrolment, self._use, self._scoring = enrolment, use, scoring
        self._pipeline = model.pipeline(self._correct, model.band)
        self._pipeline.detect = self._detect
        if not scoring:
            self._pipeline.scorer = None
        self._running, self._now = False, 0.0
        self._worn: tuple[int, float] | None = None
        self._segment: object = None
        self.step = model.band.step
        self._heard: list[Stamped] = []
        self._report = Report()
        self._news: list[Event] = []
        self._start = True
        self._next: tuple[Model, Calibration | None] | None = None
        self._recalibrated = False
        self._restless = 0.0
        self._log = self._control.log = log
        if log is not None:
            log.append({**self.state(), "do": "begin"})

    @property
    def enrolling(self) -> bool:
        """Whether the wearer's own model is still to be made."""
        return self._enrolment is not None

    @property
    def calibration(self) -> Calibration | None:
        """The one in force, as tracking has it; None unless the signal is known to fit it."""
        correction = self._correction
        return correction.calibration if correction.trusted and not correction.searching else None

    @property
    def gestures_to_show(self) -> Sequence[str]:
        """What the command ``calibrate`` would cue."""
        return self._enrolment.plan.gestures if self._enrolment else self.model.calibration_gestures

    @property
    def job_due(self) -> bool:
        """Whether an enrolment or a period of use is complete."""
        if self._enrolment is not None:
            return self._enrolment.job is not None
        return self._use is not None and self._use.due

    @property
    def samples_due(self) -> int:
        """Until the next window is complete; 0 if that is not known yet."""
        windower = self._pipeline.front_end.windower
        return windower.due(windower.seen) if self._running else 0

    def state(self) -> Entry:
        """What a late reader of the log goes on from. ``skip`` samples put its windows in phase."""
        windower = self._pipeline.front_end.windower
        skip = (self.samples_due - windower.length) % windower.step if self._running else 0
        model = self._next[0] if self._next else self.model
        state = {"do": "state", "model": model, "segment": self._segment, "skip": skip}
        state |= {"axes": self._axes, "scoring": self._scoring}
        state["enrolment"] = self._enrolment and self._enrolment.settings()
        for part in (self._calibration, self._correction, self._smoother, self._control):
            state |= part.settings()
        return state

    def hear(self, event: Event, time: int = 0) -> None:
        """Take a command or an event of the inlet, for the next step."""
        self._note("hear", event=event, time=time)
        self._heard.append((time, event))

    def overhear(self, event: Event) -> None:
        """Take an event of a recorder, whose cues are no calibration's."""
        self._note("overhear", event=event)
        self._control.hear(event)

    def push(
        self, samples: Array, times: Array, rate: float, segment: object, now: float
    ) -> Report:
        """Make a step with the next samples.

        Args:
            samples: ``(n, channels)`` floats, at least one.
            times: ``(n,)`` in nanoseconds.
            rate: In Hz.
            segment: Changes at a gap in the signal.
            now: Seconds on the clock of `wait`.
        """
        if self._next is not None:
            self._renew(*self._next)
        report, front_end = self._report, self._follow((samples.shape[1], rate), segment)
        first = front_end.windower.seen
        ends, features = front_end.push(samples)
        for stage in (front_end.hum, front_end.monitor):
            report.markers += stage.events if stage else ()
        if len(ends):
            report.times, report.features = times[ends - first], features
        if self._enrolment is not None:
            self._news += self._enrolment.push(times, samples, rate)
        elif report.times is not None:
            self._news += self._calibration.push(report.times, features)
        self._decide(now)
        calibration = self._correction.calibration if self._correction.trusted else None
        if self._use is not None and calibration is not None and self._control.listening:
            self._use.push(samples, self.band, calibration)
        return self._take("push", samples=samples, times=times, rate=rate, segment=segment)

    def wait(self, now: float) -> Report:
        """Make a step without samples. ``now`` is in seconds, on any steady clock."""
        told = self._heard or self._news
        self._decide(now)
        return self._take("wait" if told else "")

    def feed(self, chunk: Chunk | None) -> Report:
        """`push` a chunk now, or `wait` if there is none."""
        if chunk is None:
            return self.wait(time.monotonic())
        rate, segment = chunk.meta["rate"], chunk.meta["segment"]
        return self.push(chunk.values, chunk.times, rate, segment, time.monotonic())

    def change_model(self, model: Model, as_trained: bool = False) -> None:
        """Start again with another model, and calibrate unless the band sits as in its training."""
        self._note("change_model", model=model, as_trained=as_trained)
        self._set_model(model)
        self._correction.wear(None, as_trained)
        self._control.use(self.model, model.band)
        self._enrolment = self._next = self._worn = None
        self._start = not as_trained
        self.forget_use()

    def take_study(self) -> AdaptationJob | None:
        """What has been gathered since the last call, if that is enough to learn from."""
        if self._enrolment is not None:
            job, self._enrolment.job = self._enrolment.job, None
            return job
        self._recalibrated = False
        return self._use.take(self._next[0] if self._next else self.model) if self._use else None

    def forget_use(self) -> None:
        """Never learn from the use so far."""
        self._recalibrated = True
        if self._use is not None:
            self._use.forget()

    def adopt(self, result: AdaptationResult) -> None:
        """Take the result of the last job."""
        if self._enrolment is None:
            self.renew(result.model, None if self._recalibrated else result.calibration)
            return
        self._note("adopt", model=result.model, calibration=result.calibration)
        self._enrolment, self._report.calibration = None, result.calibration
        self._set_model(result.model)
        self._set_band(self._worn or (result.model.band.channels, result.model.band.rate))
        self._calibration.carry_over(self.model, self.band, result.calibration)
        self._correction.wear(result.calibration)
        self._news.append(Event("calibrated", result.calibration.summary()))

    def give_up(self, reason: str, code: str = "not_enrolled") -> None:
        """The last job has failed."""
        if self._enrolment is not None:
            self._note("give_up", reason=reason, code=code)
            self._news += self._enrolment.refuse(CalibrationError(reason, code))
        else:
            self._report.markers.append(Event("learning_failed", {"reason": reason}))

    def renew(self, model: Model, calibration: Calibration | None = None) -> None:
        """Go on with a later or an earlier state of the model, once the wearer is between things.

        The calibration stays, unless one is given. A model of another position needs a new one.
        """
        ours, theirs = self.model.reference, model.reference
        if theirs.position == ours.position and model.band.recipe == self.model.band.recipe:
            self._note("renew", model=model, calibration=calibration)
            self._next = model, calibration
        else:
            self.change_model(model)

    def _follow(self, worn: tuple[int, float], segment: object) -> FrontEnd:
        if segment != self._segment:
            self._segment, self._running = segment, False
        if worn != self._worn:
            before, known = self.band, self._worn is not None
            self._set_band(worn)
            if not self.enrolling and not (known and before.fits(*worn)):
                self._news += self._calibration.use(self.model, self.band, self._start)
                self.forget_use()
        if not self._running:
            self._pipeline.front_end, self._running = self.band.front_end(), True
        return self._pipeline.front_end

    def _set_model(self, model: Model) -> None:
        try:
            model = model.with_axes(self._axes) if self._axes else model
        except EmgOrientError as error:
            LOG.warning("This model gives no axes. %s", error)
            model = model.with_axes({})
        self.model, self._pipeline.classes = model, len(model.gestures)
        self._pipeline.scorer = model.classifier.scorer() if self._scoring else None
        self._smoother.use(model)

    def _set_band(self, worn: tuple[int, float]) -> None:
        before, pipeline = self.band, self._pipeline
        if self.enrolling and not self.model.band.fits(*worn):
            self.band = Band.of(*worn, find_recipe("default"))  # To watch the electrodes.
        else:
            self.band = self.model.band_for(*worn)
        if not self.enrolling:
            self._control.use(self.model, self.band)
        self._worn, self.step = worn, self.band.step
        same_windows = (before.recipe.window, before.step) == (self.band.recipe.window, self.step)
        other_recipe = before.recipe != self.band.recipe
        self._running &= before.fits(*worn) and (same_windows or not other_recipe)
        if self._running and other_recipe:
            # An inlet that gathers samples for each window counts on where they fall.
            windower, pipeline.front_end = pipeline.front_end.windower, self.band.front_end()
            pipeline.front_end.windower = windower

    def _decide(self, now: float) -> None:
        report, self._now = self._report, now
        lost = self._listen() if self._heard or self._news else None
        if (calibration := self._calibration.take()) is not None:
            report.calibration = calibration
            self._correction.wear(calibration)
            self._next = self._next and (self._next[0], None)
            self.forget_use()
        if report.times is not None and report.features is not None and not self.enrolling:
            report.spans, _ = self._pipeline.decide(report.times, report.features)
        if report.scores is None:
            report.gestures += self._smoother.wait(now)
            self._control.wait(now)
        if lost is not None:
            report.gestures += self._smoother.cut(lost[0])
            self._control.cut("stream_lost")

    def _correct(self, features: Array) -> list[Span]:
        spans, news = self._correction.push(self.model, self.band, features, self._calibration.busy)
        self._report.markers += news
        if news and any(event.label == "misfit_found" for event in news):
            self.forget_use()  # Some of it came after the change.
        return spans

    def _detect(self, times: Array, spans: list[Span], scores: Array) -> None:
        report, reference, stream = self._report, self.model.reference, (self._segment, self._now)
        report.scores = scores
        report.gestures += self._smoother.push(
            times, scores, reference.gestures, self.step, *stream
        )
        self._control.push(times, spans, scores, *stream)
        resting = scores[-1].argmax() == reference.rest
        self._restless = 0.0 if resting else self._restless + len(scores) * self.step

    def _listen(self) -> Stamped | None:
        heard, self._heard = self._heard, []
        for _, command in heard:
            self._news += (self._enrolment or self._calibration).obey(command)
        earlier, lost = split_loss(heard)
        for event in [event for _, event in earlier] + self._news:
            self._control.hear(event)
            if event.label == "stream_gap":
                self._report.gestures += self._smoother.cut()
        self._report.markers += self._news
        self._news = []
        return lost

    def _renew(self, model: Model, calibration: Calibration | None) -> None:
        moving = self._control.in_gesture or 0 < self._restless < RESTLESS_SECONDS
        if moving or self._calibration.busy:
            return
        in_force = self._correction.calibration
        if calibration is None or (in_force and has_moved(calibration, in_force)):
            calibration = in_force
        self._next = None
        self._set_model(model)
        self._control.renew(self.model)
        if self._worn is not None:
            self._set_band(self._worn)
            self._calibration.carry_over(self.model, self.band, calibration)
        if calibration is not None:
            self._correction.wear(calibration)

    def _take(self, do: str, **arguments: object) -> Report:
        """The step's report. Without ``do`` it was only a wait, which is logged if it told."""
        report, self._report = self._report, Report()
        report.control = control = self._control.take()
        if self._log is not None and (do or control or report.gestures or report.markers):
            self._log.append(entry := {"do": do or "wait", "now": self._now, **arguments})
            if report.markers:
                entry["markers"] = tuple(report.markers)
            if report.calibration is not None:
                entry["calibration"] = report.calibration
            if control is not None and control.events:
                entry["events"] = tuple(control.events)
        return report

    def _note(self, do: str, **arguments: object) -> None:
        if self._log is not None:
            self._log.append({"do": do, **arguments})
