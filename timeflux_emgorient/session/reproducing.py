"""A recorded run, once more: its log is played to a new recogniser."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from os import PathLike
from pathlib import Path

import numpy as np

from timeflux_emgorient import __version__
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.events import NANOSECONDS, Event
from timeflux_emgorient.io.formats.labels import find_cues, label_samples
from timeflux_emgorient.io.formats.xdf_file import Stream, is_xdf, load_streams
from timeflux_emgorient.io.lsl.link import LOG_TYPE
from timeflux_emgorient.model import AdaptationResult, Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.adaptation_jobs import Enrolment
from timeflux_emgorient.session.calibrating import LiveCalibration
from timeflux_emgorient.session.collection import Plan
from timeflux_emgorient.session.control import LiveControl
from timeflux_emgorient.session.correcting import LiveCorrection
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.run_log import Entry, LogDecoder
from timeflux_emgorient.session.sequencer import Timings
from timeflux_emgorient.session.smoothing import LiveSmoother

LOG = logging.getLogger(__name__)

SHOWN_SECONDS = 120.0
"""Of the signal before a calibration's result, for another model to calibrate from."""

_DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError
_FRESH_STARTS = ("calibration_started", "calibration_failed", "calibration_cancelled")

Timed = tuple[float, Event]
"""An event, and its stamp in seconds on the clock of the file."""


@dataclass
class Reproduction:
    """What came of playing a run again.

    Attributes:
        events: The gesture events that it gave now.
        recorded: Those that it gave live.
        axes: The stamp and the values of each row of axes, before any shaping.
        whole: Whether the log had everything since the recogniser began.
    """

    events: list[Timed] = field(default_factory=list)
    recorded: list[Timed] = field(default_factory=list)
    axes: list[tuple[float, Array]] = field(default_factory=list)
    whole: bool = True

    @property
    def same(self) -> int:
        """How many of the recorded events came again, with the same stamp and details."""
        return self._count_shared(Event.to_marker)

    @property
    def coinciding(self) -> int:
        """How many came again with the same stamp and label, whatever their details."""
        return self._count_shared(attrgetter("label"))

    def _count_shared(self, text: Callable[[Event], str]) -> int:
        now, then = (
            Counter((stamp, text(event)) for stamp, event in rows)
            for rows in (self.events, self.recorded)
        )
        return (now & then).total()


def reproduce(
    path: str | PathLike[str],
    model: Model | None = None,
    sensitivity: float | None = None,
    *,
    stream: str | None = None,
    progress: bool = False,
) -> Reproduction:
    """Play the run in an XDF file again.

    Args:
        path: Written with ``RECORD``, or by a recorder that took the stream ``EmgOrient-Log``.
        model: To use throughout, in place of the run's own.
        sensitivity: Likewise.
        stream: The name of the log, if the file has those of several recognisers.
        progress: Show a bar on long work.
    """
    if sensitivity is not None:
        check_number("sensitivity", sensitivity, 0, 1)
    player, decoder, result = _Player(model, sensitivity), LogDecoder(), Reproduction()
    messages = _messages(Path(path).expanduser(), stream)
    damage: list[Exception] = []
    for stamp, text in with_progress(messages, "Reproducing", progress):
        try:
            steps = list(player.play(decoder.decode(text)))
        except EmgOrientError:
            raise
        except _DAMAGE as error:
            damage.append(error)
            player.lose()
            continue
        for entry, report in steps:
            _note(result, entry, report, stamp, decoder.time)
    if damage:
        LOG.warning("Skipped %d damaged messages of the log. The first: %r", len(damage), damage[0])
    if not player.began:
        raise EmgOrientError(f"The log in {path} ends before anything was recognised.")
    if decoder.written_by != __version__:
        LOG.warning("The run was made with version %s, and may differ.", decoder.written_by)
    result.whole = player.whole and not damage
    return result


def _note(result: Reproduction, entry: Entry, report: Report, stamp: float, time: int) -> None:
    """``stamp`` and ``time`` are one moment, on the clocks of the file and of the log."""

    def on_file(at: int) -> float:
        return stamp + (at - time) / NANOSECONDS

    result.recorded += [(on_file(at), event) for at, event in entry.get("events", ())]
    if (control := report.control) is not None:
        result.events += [(on_file(at), event) for at, event in control.events]
        if control.axes.size:
            result.axes += zip(map(on_file, control.times.tolist()), control.axes, strict=True)


def _messages(path: Path, name: str | None) -> list[tuple[float, str]]:
    with path.open("rb") as file:
        if not is_xdf(file.read(1 << 12)):
            raise EmgOrientError(
                f"{path} is not an XDF file. For a plain recording, use: emgorient predict --events"
            )
    streams = load_streams(path, lambda message: LOG.warning("%s", message))
    logs: list[Stream] = [it for it in streams if it.type == LOG_TYPE and len(it.stamps)]
    if not (names := sorted({it.name for it in logs})):
        raise EmgOrientError(
            f"{path} holds no log of a run. Next time tick EmgOrient-Log in the recorder, or give "
            "the graph RECORD=run.xdf. For the signal alone, use: emgorient predict --events"
        )
    if (name is None and len(names) > 1) or name not in (None, *names):
        raise EmgOrientError(f"Choose the log with --stream: {', '.join(map(repr, names))}.")
    chosen = sorted((it for it in logs if name in (None, it.name)), key=lambda it: it.stamps[0])
    return [row for it in chosen for row in zip(it.stamps.tolist(), it.values[:, 0], strict=True)]


class _LoggedCalibration(LiveCalibration):
    """Cues nothing and estimates nothing: it is handed each result."""

    found: Calibration | None = None

    def use(self, model: Model, band: Band, start: bool = True) -> list[Event]:
        return []

    def obey(self, command: Event) -> list[Event]:
        return []

    def take(self) -> Calibration | None:
        found, self.found = self.found, None
        return found


class _OtherModel:
    """Calibrates a model that the run did not have, whenever the run's own was calibrated."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._calibration: Calibration | None = None
        self._steps: deque[Entry] = deque()

    def see(self, step: Entry) -> None:
        if any(it.label in _FRESH_STARTS for it in step.get("markers", ())):
            self.forget()
        if step["do"] == "push":
            self._steps.append(step)
            while step["times"][0] - self._steps[0]["times"][0] > SHOWN_SECONDS * NANOSECONDS:
                self._steps.popleft()
        elif self._steps:  # A cue between two chunks counts from the end of the first.
            last = self._steps[-1]
            last["markers"] = [*last.get("markers", ()), *step.get("markers", ())]

    def forget(self) -> None:
        """What came before is no part of the next calibration."""
        self._steps.clear()

    def calibration_for(self, theirs: Calibration) -> Calibration | None:
        """The run's if it fits; else one from the same signal and cues, or the one before."""
        steps, self._steps = self._steps, deque()
        if theirs.position in (None, self.model.reference.position):
            self._calibration = theirs
        elif len(steps) > 1:
            try:
                self._calibration = self.model.calibrate(_as_recording(steps))
            except EmgOrientError as error:
                LOG.warning("The other model refused a calibration of the run. %s", error)
        elif self._calibration is None:
            LOG.warning(
                "The run took up a calibration that does not fit the other model, and the file "
                "lacks its gestures. There are no events until the next calibration."
            )
        return self._calibration


def _as_recording(steps: deque[Entry]) -> Recording:
    last = steps[-1]
    kept = [it for it in steps if it["samples"].shape[1] == last["samples"].shape[1]]
    samples, times = (np.concatenate([it[key] for it in kept]) for key in ("samples", "times"))
    markers = [
        (it["times"][-1] / NANOSECONDS, marker.to_marker())
        for it in kept
        for marker in it.get("markers", ())
    ]
    cues, known = find_cues(markers, {}), np.isfinite(samples).all(axis=1)
    labels = label_samples(times / NANOSECONDS, cues)[known] if cues else None
    return Recording(samples[known], last["rate"], labels)


class _Player:
    """Makes the logged calls again.

    A whole log with its own models is simply repeated, calibrations included. After a late start,
    or with another model, the cues and the results of calibration are taken from the log.
    """

    def __init__(self, model: Model | None, sensitivity: float | None) -> None:
        self._other = _OtherModel(model) if model else None
        self._changes = {} if sensitivity is None else {"sensitivity": sensitivity}
        self._live: LiveRecognizer | None = None
        self._logged: _LoggedCalibration | None = None
        self._skip, self._segment = 0, None
        self.began, self.whole = False, True

    def lose(self) -> None:
        """Entries are missing, so wait for the next account of the state."""
        self._live = None

    def play(self, entries: list[Entry]) -> Iterator[tuple[Entry, Report]]:
        """Each step, and what it gave now."""
        for entry in entries:
            if (do := entry["do"]) == "lose":
                self.lose()
            elif do == "begin" or (do == "state" and self._live is None):
                self._begin(entry)
            elif do in ("push", "wait"):
                self.whole &= self._live is not None
                yield entry, self._step(self._live, entry) if self._live else Report()
            elif self._live is not None:
                self._call(self._live, entry)

    def _begin(self, state: Entry) -> None:
        late, other = state["do"] == "state", self._other
        model = other.model if other else _model_of(state)
        self.began, self.whole = True, self.whole and not late
        track, wait = state["track"], state["wait"]
        self._logged, enrolment, calibrating = None, None, state["calibrating"]
        if late or other:
            calibration: LiveCalibration
            calibration = self._logged = _LoggedCalibration()
            if other is not None:
                other.forget()
            self._hand_over(state["calibration"])
            wait = wait or state["enrolment"] is not None
        else:
            timings = calibrating["timings"] and Timings(**calibrating["timings"])
            calibration = LiveCalibration(
                **calibrating | {"timings": timings}, saved=state["saved"]
            )
            if given := state["enrolment"]:
                plan = Plan(**given["plan"] | {"gestures": tuple(given["plan"]["gestures"])})
                enrolment = Enrolment(model, plan, given["start"], given["retries"])
        options = state["control"] | self._changes
        self._control = LiveControl(model, provisional=state["unable"] and not other, **options)
        if late:
            self._control.resume(state["awake"], state["cues"])
        parts = LiveCorrection(track, wait), LiveSmoother(model, **state["smoothing"])
        axes = None if other else state["axes"]
        self._live = LiveRecognizer(
            model, calibration, *parts, self._control, enrolment, None, state["scoring"], axes
        )
        self._skip, self._segment = state["skip"], state["segment"]

    def _hand_over(self, calibration: Calibration | None) -> None:
        if self._logged is not None and calibration is not None:
            other = self._other
            self._logged.found = other.calibration_for(calibration) if other else calibration

    def _step(self, live: LiveRecognizer, step: Entry) -> Report:
        if self._logged is not None:
            if self._other is not None:
                self._other.see(step)
            for marker in step.get("markers", ()):
                live.hear(marker)
            self._hand_over(step.get("calibration"))
        if step["do"] == "wait":
            return live.wait(step["now"])
        skip = self._skip if step["segment"] == self._segment else 0
        samples, times = step["samples"][skip:], step["times"][skip:]
        self._skip = max(0, skip - len(step["times"]))
        if not len(times):
            return live.wait(step["now"])
        return live.push(samples, times, step["rate"], step["segment"], step["now"])

    def _call(self, live: LiveRecognizer, entry: Entry) -> None:
        if (do := entry["do"]) == "hear":
            live.hear(entry["event"], entry["time"])
        elif do == "overhear":
            live.overhear(entry["event"])
        elif do == "adjust":
            self._control.adjust((entry | self._changes)["sensitivity"], entry["wake"])
        elif self._other is not None:
            return
        elif do == "renew":
            live.renew(_model_of(entry), entry["calibration"])
        elif do == "change_model" or (do == "adopt" and not live.enrolling):
            live.change_model(_model_of(entry), entry.get("as_trained", False))
        elif do == "adopt":
            live.adopt(AdaptationResult(_model_of(entry), entry["calibration"], {}))
        elif do == "give_up" and live.enrolling:
            live.give_up(entry["reason"], entry["code"])


def _model_of(entry: Entry) -> Model:
    if not isinstance(model := entry["model"], Model):
        raise EmgOrientError(
            "The file has no usable copy of the run's model. It gets none if another program was "
            "already reading the log. Give the model with --model."
        )
    return model
