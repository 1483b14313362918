"""The console's page for a whole study: its steps, what each command does there, and the state."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.console.backend import Console
from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.console.sources import Sources
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event, Stamped
from timeflux_emgorient.gestures import REST, common_name
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import port_now
from timeflux_emgorient.model import load_model
from timeflux_emgorient.session.control import ControlOutput
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.recognizer import Report
from timeflux_emgorient.session.sequencer import Timings
from timeflux_emgorient.session.study.activities import StreamStep
from timeflux_emgorient.session.study.hand import pairs_of
from timeflux_emgorient.session.study.recording import RecordingRun
from timeflux_emgorient.session.study.task_run import TaskRun
from timeflux_emgorient.session.study.wearer_model import WornBand
from timeflux_emgorient.session.study.wearer_session import Given, WearerSession
from timeflux_emgorient.session.study.wearers import WearerFolder, add_wearer, list_wearers

STEPS = ("band", "wearer", "record", "calibrate", "test", "task", "hand", "use")
COMMANDS = ("calibrate", "cancel", "redo", "learn", "undo")
"""What another program may ask for, as a page would."""
SHOWING_SECONDS = 1.5
"""A simulated arm in free use holds each gesture, and rests, for this long."""
EVENTS_SHOWN = 4
LISTING_SECONDS = 2.0
"""A folder is listed no more often, since it may be on a slow disk."""

_WITH_SIGNAL = (
    "record",
    "ramps",
    "redo",
    "background",
    "calibrate",
    "begin",
    "test",
    "task",
    "tac",
)
_ONLY_HERE = {"start": "start a source", "keys": "change the keys or switch them on"}


class Guide(Console):
    """Leads through the steps. Call `decide` with each chunk, publish its report, and `attend`.

    All that a decision need not wait for is left to `attend`.

    Args:
        server: Of the pages.
        sources: Where the chunks come from.
        folder: The study's, which holds a folder for each wearer.
        timings: Of a calibration.
        seconds: Of each held gesture in a recording or a test, and of the rest before it.
        track: Follow the band if it moves, and offer to begin without a calibration.
        pictures: As for `Console`.
        notice: Likewise.
    """

    def __init__(
        self,
        server: ConsoleServer,
        sources: Sources,
        folder: Path,
        timings: Timings,
        seconds: tuple[float, float],
        track: bool = False,
        pictures: Sequence[Path] = (),
        notice: str = "",
    ) -> None:
        super().__init__(server, pictures, notice)
        self._sources, self._folder, self._seconds = sources, folder, seconds
        server.study = folder
        self.wearing, self._jobs = WornBand(timings, track), BackgroundJobs()
        self.session: WearerSession | None = None
        self.step, self._came_from = "band", ""
        self._steps: deque[tuple[Chunk | None, Sequence[Event], Report]] = deque()
        self._for_live: list[Event] = []
        self._markers: list[Stamped] = []
        self._time = 0
        self._band = self.wearing.band
        self._may_choose, self._awaits_signal = not sources.chosen, True
        self._wearers = list_wearers(folder)
        self._events: deque[dict[str, Any]] = deque(maxlen=EVENTS_SHOWN)
        self._active: tuple[str, float] | None = None
        self._axes: list[float] = []
        self._files: list[str] = []
        self._list_at = 0.0
        self._own: object = None

    def decide(self, chunk: Chunk | None, news: Sequence[Event]) -> Report:
        """Make a step with what the sources gave."""
        heard, self._for_live = [*self._for_live, *news], []
        report = self.wearing.step(chunk, heard)
        self._steps.append((chunk, news, report))
        return report

    def attend(self, commands: Sequence[Event] = ()) -> tuple[list[Stamped], Report | None]:
        """Catch up with the steps, obey the pages and another program, and show the result.

        Returns:
            Markers, and the last report of a model that has been replaced.
        """
        windows = any(report.features is not None for _, _, report in self._steps)
        while self._steps:
            with self._showing_failure():
                self._follow(*self._steps.popleft())
        self._take_results()
        for event in commands:
            busy = self._jobs.awaited or (self.session and self.session.activity)
            if event.cue and not busy:
                self._for_graph.append(event)
            elif event.label.lower() in COMMANDS:
                self._obey({"action": event.label.lower(), "remote": True})
        self._for_live += self.take_commands()
        with self._showing_failure():
            self._keep_up()
        if (last := self.wearing.take_last()) is not None:
            self._see_control(last.control)
        self.publish(at_once=windows)
        markers, self._markers = self._markers, []
        return markers, last

    def hear(self, event: Event) -> None:
        """Take an event from the graph."""
        super().hear(event)
        if event.label in (
            "wearer_chosen",
            "enrolled",
            "learnt",
            "test_done",
            "task_done",
            "tac_done",
        ):
            self._list_at = 0.0

    def state(self) -> dict[str, Any]:
        """For the page."""
        path = {
            "step": self.step,
            "open": self._open_steps(),
            "learning": self._jobs.awaited,
            "calibrated": self.wearing.calibration is not None,
            "tracking": self.wearing.track,
            "sources": self._sources.state(),
            "folder": str(self._folder),
            "wearers": self._wearers,
            "note": self.status.note,
            "visit": self.session and self._wearer_state(self.session),
        }
        return {**super().state(), "path": path}

    def efforts(self) -> dict[str, float] | None:
        """How hard a simulated arm should make each gesture, if it is to do more than hold one."""
        run = self.session.activity if self.session else None
        if isinstance(run, TaskRun) and run.simultaneous and run.begun:
            return run.task.efforts()
        if isinstance(run, RecordingRun) and run.ramp and self.status.cue:
            return {self.status.cue["gesture"]: round(run.ramp[0], 1)}
        return None

    def close(self) -> None:
        """Let go of any key, keep what is unfinished, and stop all that was started."""
        try:
            if self.session is not None:
                self.session.lose_position()
        finally:
            super().close()
            self._sources.close()
            self._jobs.close()

    def _wearer_state(self, session: WearerSession) -> dict[str, Any]:
        if time.monotonic() >= self._list_at:
            self._files, self._list_at = [], time.monotonic() + LISTING_SECONDS
            with suppress(OSError):  # Writing to it will say what is wrong.
                self._files = session.wearer.files()
        return {
            **session.state(),
            "offered": list(map(self.drawing, session.offered)),
            "events": list(self._events),
            "active": self._active if self._active and self._active[1] > 0 else None,
            "axes": self._axes,
            "files": self._files,
        }

    def _see_control(self, control: ControlOutput | None, gestures: Sequence[str] = ()) -> None:
        for _, event in control.events if control else ():
            self._events.appendleft({"label": event.label, **event.data})
        if control is not None and len(control.axes):
            self._axes = np.nan_to_num(control.axes[-1]).round(3).tolist()
        if gestures and control is not None and len(control.strengths):
            strongest = int((latest := control.strengths[-1]).argmax())
            self._active = gestures[strongest], round(float(latest[strongest]), 2)

    def _see_wearing(self, wearing: WornBand, session: WearerSession | None) -> None:
        if wearing.model is not self.model:
            self.follow(wearing.model)
        if not wearing.running:
            self.status.calibration = self._scores = self.gesture = self._active = None
            self._corrected.clear()
            self.status.misfit = ""
        if session is not None and self._own != (own := (session.wearer, session.wearer.gestures)):
            self._own = own[0], dict(own[1])
            self.described = {
                common_name(name): self._description(session.wearer.folder, it)
                for name, it in own[1].items()
            }
        self.model_name = session.wearer.name if session else ""

    def _description(self, folder: Path, own: dict[str, Any]) -> dict[str, Any]:
        shown = {"instruction": str(own.get("instruction", "")), "brief": bool(own.get("brief"))}
        file = folder / Path(str(own.get("picture", ""))).name
        return shown | ({"picture": self.server.serve_picture(file)} if file.is_file() else {})

    def _say(self, events: Sequence[Event]) -> None:
        now = self._time if self.status.stream == "live" else port_now()
        self._announce([(now, event) for event in events])

    def _announce(self, markers: Sequence[Stamped]) -> None:
        self._markers += markers
        for _, event in markers:
            self.hear(event)
            # Only a recording silences the controller: a test is there to hear it.
            if self.wearing.live is not None and (
                event.label.startswith("recording_") or self.status.activity == "recording"
            ):
                self.wearing.live.overhear(event)

    def _follow(self, chunk: Chunk | None, news: Sequence[Event], report: Report) -> None:
        wearing, session, before = self.wearing, self.session, self.status.activity
        if wearing.band is not self._band:
            if self._band is not None:  # The stream came back with other channels or another rate.
                self._lose_position()
                wearing.use(wearing.model)
            self._band = wearing.band
        live = wearing.live
        bands = (live.band, live.model.band) if live else (wearing.band, None)
        gestures = live.model.gestures if live else ()
        self.see_step(chunk, news, report, *bands)
        self._see_control(report.control, gestures)
        self._time = int(chunk.times[-1]) if chunk else self._time
        if session is None:
            return
        if report.calibration is not None and before == "calibrating":
            self._calibrated(session)
        activity = session.activity
        if activity is not None and any(it.label == "stream_lost" for it in news):
            self._say(activity.interrupt())
        elif activity is not None and chunk is not None:
            step = StreamStep(chunk.times, chunk.values, report.control, gestures, report, live)
            self._announce(activity.push(step))
        free = activity is None or (isinstance(activity, TaskRun) and activity.lesson is None)
        listening = free and wearing.control and wearing.control.listening
        if any(it.label == "misfit_found" for it in report.markers):
            session.updates.use.forget()  # Some of it came after the change.
        if chunk is not None and live is not None and live.calibration and listening:
            session.updates.use.push(chunk.values, live.band, live.calibration)
        session.keys.follow(report.control, gestures, 1 / live.step if live else 0)

    def _calibrated(self, session: WearerSession) -> None:
        session.updates.use.forget()
        session.put_away("test")
        if session.run is not None:
            session.run.judge = None
        if self.step == "calibrate":
            self.step = self._next_step()

    def _take_results(self) -> None:
        for reason in self._jobs.poll():
            self.status.fail("That did not work", reason)
        if self.session is not None and (news := self.session.updates.news):
            self.session.updates.news = []
            self.session.keys.switch_off()
            self.session.put_away("test")  # Its figures are another model's now.
            self._say(news)
            if self.step == "record":
                self.step = self._came_from or self._next_step()
        if self.session is not None:
            self.session.keep_learning()
        if ending := self._sources.check():
            self._change_source()
            self.step = "band"
            self.status.fail("The source has stopped", ending)

    def _keep_up(self) -> None:
        """What follows from the state, whatever brought it about."""
        sources, session = self._sources, self.session
        if self._may_choose and sources.streams and len(sources.streams) == 1:
            self._may_choose = False
            sources.choose(sources.streams[0]["name"])
        if self._awaits_signal and self.status.stream == "live" and self.wearing.band:
            self._awaits_signal, self.step = False, self._next_step()
        if self.step not in self._open_steps():
            self.step = self._next_step()
        (sources.looking.set if self.step == "band" else sources.looking.clear)()
        self._see_wearing(self.wearing, session)
        if session is not None:
            if self.step != "use" or self.status.activity != "idle" or session.reopened:
                session.keys.switch_off()
            session.tune()
        if (arm := sources.started) is None:
            return
        if arm.kind == "simulator" and (efforts := self.efforts()) is not None:
            arm.exert(efforts)
        else:
            arm.lead(self._gesture_for(arm.held))

    def _gesture_for(self, held: str) -> str:
        """What an arm should do that cannot see the page."""
        session, status = self.session, self.status
        if session is not None and isinstance(run := session.activity, TaskRun):
            return run.task.advice(held) if run.begun else REST
        if status.activity != "idle":
            return str((status.cue or {}).get("gesture", REST))
        turn, resting = divmod(int(time.monotonic() / SHOWING_SECONDS), 2)
        if session is None or self.step not in ("hand", "use") or resting:
            return REST
        shown = session.gestures + (pairs_of(session.axes) if self.step == "hand" else [])
        return shown[turn % len(shown)]

    def _open_steps(self) -> Sequence[str]:
        if self.session is None or self.wearing.band is None:
            return STEPS[:2]
        if self.wearing.model is None:
            return STEPS[:3]
        if self.wearing.calibration is None:
            return (*STEPS[:4], "use") if self.wearing.running else STEPS[:4]
        return STEPS

    def _next_step(self) -> str:
        if self.wearing.band is None:
            return "band"
        if self.session is None:
            return "wearer"
        if self.session.run is not None or self.wearing.model is None:
            return "record"
        if self.wearing.calibration is None:
            return "calibrate"
        return "record" if self.session.wanted else "test"

    def _act(self, action: str, command: Given) -> None:
        status, session = self.status, self.session
        if self._jobs.awaited:
            return
        if action in _ONLY_HERE and command.get("remote"):
            raise EmgOrientError(f"Only a page on the console's computer can {_ONLY_HERE[action]}.")
        if action in _WITH_SIGNAL and (status.stream != "live" or self.wearing.band is None):
            raise EmgOrientError("There is no signal. Check that the band is on and in range.")
        status.problem, status.note = None, ""
        if session is not None:
            session.reopened = None
        if action in ("go", "stream", "start", "wearer"):
            self._navigate(action, command)
        elif session is not None:
            self._act_for(session, action, command)

    def _cancel(self) -> None:
        if self.session is not None:
            self.session.keys.switch_off()
            self._say(self.session.stop())

    def _navigate(self, action: str, command: Given) -> None:
        if action == "go" and command.get("step") in self._open_steps():
            self.step, self._may_choose, self._came_from = command["step"], False, ""
            if command.get("again") and self.session is not None:
                self.session.put_away(self.step)
            if self.step == "wearer":
                self._wearers = list_wearers(self._folder)
        elif action == "stream" and command.get("name") == self._sources.chosen:
            self.step = self._next_step()
        elif action == "stream":
            self._sources.choose(command.get("name"))
            self._change_source()
        elif action == "start":
            self._sources.start(command.get("kind"), command)
            self._change_source()
        elif action == "wearer":
            self._welcome(self._find_wearer(command))

    def _act_for(self, session: WearerSession, action: str, command: Given) -> None:
        starts: dict[str, tuple[str, Callable[[Given], list[Event] | None]]] = {
            "record": ("record", session.record),
            "redo": ("record" if session.run else self.step, session.redo),
            "background": ("record", session.record_background),
            "test": ("test", session.start_test),
            "task": ("task", session.start_task),
            "ramps": ("record", session.record_ramps),
            "tac": ("hand", session.start_tac),
            "axes": (self.step, session.choose_axes),
            "gesture": (self.step, session.describe_gesture),
            "make": (self.step, session.make_model),
            "set_aside": (self.step, session.set_aside),
            "adjust": (self.step, session.adjust),
            "keys": (self.step, session.set_keys),
            "reopen": (self.step, session.reopen),
        }
        if action in starts:
            step, method = starts[action]
            self._say(method(command) or [])
            if action in ("record", "ramps", "background") and self.step != "record":
                self._came_from = "hand" if self.step == "hand" else ""
            self.step = step
        elif action == "calibrate" and self.wearing.live is not None:
            self._for_graph.append(Event("calibrate"))
            self.status.hear(Event("calibration_started"))  # Nothing else may start meanwhile.
            self.step = "calibrate"
        elif action == "begin" and self.wearing.live is not None and self.wearing.track:
            if not self.wearing.running:
                self.wearing.use(self.wearing.model, begin=True)
            self.step = "use"
        elif action in ("calibrate", "begin") and self.wearing.live is None:
            raise EmgOrientError("There is no model for this band. Record one in its place.")
        elif action == "learn":
            session.updates.learn_day()
        elif action == "undo":
            session.updates.undo()

    def _find_wearer(self, command: Given) -> WearerFolder:
        if "id" not in command:
            return add_wearer(self._folder, command.get("name"))
        self._wearers = list_wearers(self._folder)
        entry = next((it for it in self._wearers if it["id"] == command["id"]), None)
        if entry is None:
            raise EmgOrientError("That wearer's folder is gone.")
        path = self._folder / entry["id"]
        return (
            add_wearer(self._folder, entry["name"], path) if entry["loose"] else WearerFolder(path)
        )

    def _welcome(self, wearer: WearerFolder) -> None:
        if self.session is None or self.session.wearer.folder != wearer.folder:
            self._lose_position()
            self.wearing.use(None)
            session = self.session = WearerSession(wearer, self.wearing, self._jobs, self._seconds)
            self._events.clear()
            self._came_from = ""
            self._say([Event("wearer_chosen", {"name": wearer.name, "path": str(wearer.folder)})])
            if wearer.model_path.exists():
                with self._showing_failure():
                    self.wearing.use(load_model(wearer.model_path))
            with self._showing_failure():
                session.find_unfinished()
        self._wearers, self.step = list_wearers(self._folder), self._next_step()

    def _change_source(self) -> None:
        self._lose_position()
        self.wearing.forget_band()
        self.hear(Event("stream_found"))
        self._forget_windows()
        self._scope, self.status.stream = None, "waiting"
        self._band, self._may_choose, self._awaits_signal = None, False, True

    def _lose_position(self) -> None:
        if self.status.activity == "calibrating":
            self._say([Event("calibration_cancelled")])
        if self.session is not None:
            self._say(self.session.lose_position())
