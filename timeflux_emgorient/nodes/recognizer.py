"""The whole job in one node: a signal in, gesture events out."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from timeflux_emgorient.atomic import RECORDING_SUFFIXES, check_calibration_output
from timeflux_emgorient.errors import EmgOrientError, check_flag, unknown_name
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.model_history import check_own
from timeflux_emgorient.model import Model
from timeflux_emgorient.nodes.axes import AxesSource, axes_of
from timeflux_emgorient.nodes.models import ModelNode, ModelSource, windows_of
from timeflux_emgorient.nodes.ports import events_of, events_on, set_events
from timeflux_emgorient.nodes.reporting import AxesPort, Reporting, put_calibration, put_log
from timeflux_emgorient.nodes.terminal import Printer
from timeflux_emgorient.orientation.calibration import load_calibration
from timeflux_emgorient.recognition.axes import directions_of
from timeflux_emgorient.session.adaptation_jobs import (
    PERIOD_SECONDS,
    Enrolment,
    UseBuffer,
    enrolment_plan,
    keep_with_rest,
)
from timeflux_emgorient.session.calibrating import MODES, LiveCalibration
from timeflux_emgorient.session.control import LiveControl
from timeflux_emgorient.session.correcting import LiveCorrection
from timeflux_emgorient.session.learner import Learner
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.recorder import GESTURES, CuedRecorder
from timeflux_emgorient.session.run_log import Entry
from timeflux_emgorient.session.sequencer import choose_timings
from timeflux_emgorient.session.smoothing import LiveSmoother

if TYPE_CHECKING:
    from timeflux_emgorient.console.session import Session

RETRIES = 2
"""After a refusal. With the console there are none, since its button starts again."""


class Recognizer(ModelNode, Reporting):
    """Calibrates, recognises gestures, and tells the wearer their cues in the terminal.

    The arguments are the variables of the graph ``recognize``, in lower case.

    Attributes:
        i (Port): The unfiltered signal.
        i_commands (Port): ``calibrate``, ``cancel``, ``cue/<gesture>``, ``learn`` and ``undo``.
        i_events* (Port): The inlet's events, and further commands.
        o (Port): ``start/<gesture>``, ``end/<gesture>``, ``wake`` and ``sleep``.
        o_control (Port): A row per window: the strength of the gesture in progress, else 0.
        o_axes (Port): A row per window: the value of each axis, if the model has any.
        o_gestures (Port): An event per window, labelled with the smoothed gesture.
        o_scores (Port): A row per window: the score of each gesture.
        o_markers (Port): Cues, calibrations, misfits, faults and lessons.
        o_calibration (Port): Each good calibration, for a `SignalCorrector`.
        o_log (Port): All that it was given, for a `RunRecorder`.

    Args:
        model: A model file, or the name of a shipped model.
        calibrate: ``cued``, the default; ``free`` for free movement; ``manual`` to wait for a
            command; or ``none`` to just begin. With ``track`` the first few gestures then show how
            the band sits, and without it the band must sit as in training.
        keep: The only gestures to recognise, as a list or with commas. Rest always stays.
        axes: Axes in place of the model's own, each with its negative and its positive gesture:
            ``bend=flexion,extension; grip=fist``. An enrolment or a lesson saves them.
        enrol: Cue each gesture once, and save a personal model in this ``.emgmodel`` file.
        learn: Learn from use, and save over the model's file so that it can be undone.
        learn_every: Seconds of use between lessons; 600 by default.
        timings: Of the cues: ``default`` or ``published``. See docs/calibration.md.
        hold: Seconds of each cued gesture, in place of what ``timings`` says.
        rest: Seconds of rest between cued gestures, likewise.
        repeats: How often each gesture is cued in a calibration, from 1 to 4.
        calibration: A saved calibration to start with.
        save_calibration: Where to save each good calibration.
        track: Follow the band if it moves, or if its units change.
        votes: Windows in the majority vote; by default the model's.
        min_confidence: A window below this votes for ``unknown``; by default the model's.
        sensitivity: From 0 to 1. Higher misses fewer gestures, and starts more by mistake.
        wake: A gesture that wakes it and puts it to sleep. It then begins asleep.
        sleep_after: With a wake gesture, the seconds without a gesture before it sleeps.
        console: Serve the browser console. ``calibrate`` is then ``manual`` by default.
        console_port: The console's port; 0 takes any free one.
        console_host: ``0.0.0.0`` lets anyone on the network see and control the session.
        pictures: A folder of images for the console, each named after its gesture.
        notice: A line for the console to show throughout.
        folder: Where the console saves recordings and models.
        gestures: What the console offers to record.
        rate: Samples a second, if the input's meta does not say.
        quiet: Print nothing.
        calibrate_only: Just find how the band sits, for a `SignalCorrector`. It prints no
            gestures, and its console shows them but cannot record or change the model.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(
        self,
        model: ModelSource = "myo-general",
        calibrate: str | None = None,
        *,
        keep: Sequence[str] | str | None = None,
        axes: AxesSource = None,
        enrol: str | None = None,
        learn: bool = False,
        learn_every: float | None = None,
        timings: str = "default",
        hold: float | None = None,
        rest: float | None = None,
        repeats: int = 1,
        calibration: str | None = None,
        save_calibration: str | None = None,
        track: bool = False,
        votes: int | None = None,
        min_confidence: float | None = None,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
        console: bool = False,
        console_port: int = 8765,
        console_host: str = "127.0.0.1",
        pictures: str | None = None,
        notice: str = "",
        folder: str = ".",
        gestures: Sequence[str] | str | None = None,
        rate: float | None = None,
        quiet: bool = False,
        calibrate_only: bool = False,
    ) -> None:
        super().__init__(model, rate)
        whole = self.required_model()
        learn, console = check_flag("learn", learn), check_flag("console", console)
        mode = calibrate or ("manual" if console else "cued")
        self._recognizes = not check_flag("calibrate_only", calibrate_only)
        if mode not in (modes := (*MODES, "none") if self._recognizes else MODES):
            raise unknown_name("calibration mode", mode, modes)
        retries = 0 if console else RETRIES
        options: dict[str, Any] = {"sensitivity": sensitivity, "sleep_after": sleep_after}
        path: Path | None
        given = axes_of(axes)
        if enrol:
            path = _enrolment_path(enrol, calibration)
            plan = enrolment_plan(whole, keep, hold, rest, given)
            extend = model != "myo-general"
            enrolment = Enrolment(whole, plan, mode != "manual", retries, extend, given)
            first = enrolment.model or whole
            if wake and find_gesture(str(wake), plan.gestures) is None:
                raise unknown_name("wake gesture", wake, plan.gestures)
            if wake and any(directions_of(str(wake), given)):
                raise EmgOrientError(f"The wake gesture {wake!r} moves an axis. Choose another.")
        else:
            enrolment, first = None, keep_with_rest(whole, keep) if keep else whole
            path = _learning_path(model, whole, first) if learn else None
            first = first.with_axes(given) if given else first
        cues = choose_timings(timings, {"hold": hold, "rest": rest})
        saved = load_calibration(calibration) if calibration else None
        first.calibrated_band(saved)  # So that another model's fails before any data.
        self._log: list[Entry] = []
        self._live = LiveRecognizer(
            first,
            LiveCalibration("manual" if mode == "none" else mode, cues, retries, repeats, saved),
            LiveCorrection(track, wait=mode != "none"),
            LiveSmoother(first, votes, min_confidence),
            LiveControl(first, provisional=bool(enrol), wake=wake, **options),
            enrolment,
            UseBuffer(PERIOD_SECONDS if learn_every is None else learn_every) if learn else None,
            scoring=self._recognizes or console,
            axes=given,
            log=self._log,
        )
        self._learner, self._learns = Learner(self._live, path, learn), learn
        self._save = check_calibration_output(save_calibration) if save_calibration else None
        self._axes = AxesPort()
        self._printer = Printer(check_flag("quiet", quiet))
        self._console: Session | None = None
        self._recorder: CuedRecorder | None = None
        if console:
            from timeflux_emgorient.nodes.console import open_session  # aiohttp is slow to import.

            offer = {"gestures": gestures or GESTURES} if self._recognizes else None
            self._recorder = CuedRecorder(offer, self.logger, folder=folder) if offer else None
            address = console_port, console_host
            self._console = open_session(model, *address, offer, folder, pictures, notice)

    def update(self) -> None:
        live, markers = self._live, self._learner.poll()
        news = list(events_of(self, "i_events"))
        for stamp, event in (*events_on(self.i_commands), *news):
            live.hear(event, stamp)
            markers += self._learner.obey(event)
        chunk, meta = self.input_chunk(), self.i.meta or {}
        heard, console = [event for _, event in news], self._console
        if console is not None:
            markers += self._obey_page(console.take_commands(), chunk, heard)
        switch = (console and console.switch) or meta.get("model")
        if switch and self.follow_model({"model": switch}):
            self._change_model(switch)
        report = live.feed(chunk)
        gathering = meta.get("gathering")
        if gathering and gathering != windows_of(live.model) and not live.enrolling:
            gathering.clear()
        self._publish(report, markers, int(chunk.times[-1]) if chunk else None)
        if self._log:
            put_log(self.o_log, self._log, live)
        if console is not None:
            console.show(live, chunk, heard, replace(report, markers=markers))

    def terminate(self) -> None:
        if self._recorder is not None:
            self._recorder.close()
        if self._console is not None:
            self._console.close()
        self._learner.close(self._printer.tell)

    def join(self) -> None:
        """Wait for the learning that `terminate` only starts. Python does so as it exits."""
        self._learner.jobs.join()

    def _obey_page(self, asked: list[Event], chunk: Chunk | None, news: list[Event]) -> list[Event]:
        for command in asked:
            self._live.hear(command)
        recorded = self._recorder.push(chunk, news + asked) if self._recorder else []
        for event in recorded:
            self._live.overhear(event)
        return [event for event in asked if event.label == "model_changed"] + recorded

    def _change_model(self, switch: dict[str, Any]) -> None:
        model = self.required_model()
        self._learner.path = _learning_path(switch["path"], model, model) if self._learns else None
        self._live.change_model(model, bool(switch.get("as_trained")))

    def _publish(self, report: Report, markers: list[Event], stamp: int | None) -> None:
        markers += report.markers
        markers += put_calibration(self.o_calibration, report.calibration, self._save)
        markers += self.describe(self._live.model, 1 / self._live.step)
        set_events(self.o_markers, markers, stamp)
        self._printer.tell(markers)
        if self._recognizes:
            self.put_decisions(report)
        if self._recognizes and report.control is not None:
            self._printer.tell(event for _, event in report.control.events)
        if self._recognizes and report.gestures:
            self._printer.tell_gesture(report.gestures[-1][1].label)
        self.put_scores(report)


def _enrolment_path(enrol: str, calibration: str | None) -> Path:
    remedy = "Name your own model, as in: ENROL=me.emgmodel"
    if not str(enrol).endswith(".emgmodel"):
        raise EmgOrientError(f"enrol is the file to write, and ends in .emgmodel. {remedy}")
    if calibration:
        raise EmgOrientError("Enrolment finds how the band sits. Leave out the saved calibration.")
    return check_own(enrol, remedy)


def _learning_path(source: ModelSource, whole: Model, kept: Model) -> Path:
    remedy = "To learn, make your own first: add ENROL=me.emgmodel, or give its file as MODEL."
    named = isinstance(source, str | Path) and not _is_recording(Path(source).expanduser())
    if not named or not (path := check_own(str(source), remedy)).is_file():
        raise EmgOrientError(f"This model has no model file to save its lessons in. {remedy}")
    if not whole.can_learn:
        raise EmgOrientError(
            "This model cannot learn. Leave out LEARN, or train one with the default classifier "
            "and features."
        )
    if len(kept.gestures) < len(whole.gestures):
        raise EmgOrientError(
            f"Learning would save {path.name} without the gestures that KEEP leaves out. Make such "
            "a file with 'emgorient learn MODEL --keep NAMES -o NEW', and give that as MODEL."
        )
    return path


def _is_recording(path: Path) -> bool:
    return path.suffix.lower() in RECORDING_SUFFIXES or path.is_dir()
