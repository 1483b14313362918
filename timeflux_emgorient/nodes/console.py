"""The browser console: a part of `Recognizer`, or two nodes that share one session."""

from collections.abc import Mapping, Sequence
from logging import Logger
from pathlib import Path
from typing import Any

from timeflux.core.node import Node

from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.console.session import Session, find_pictures
from timeflux_emgorient.errors import EmgOrientError, check_count
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.nodes.models import ModelSource, shared_model, values_of
from timeflux_emgorient.nodes.ports import events_in_order, set_events, times_of
from timeflux_emgorient.nodes.terminal import say
from timeflux_emgorient.parts import construct
from timeflux_emgorient.recognition.band import Band
from timeflux_emgorient.session.collection import Plan
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.reconnection import reconnection
from timeflux_emgorient.session.recorder import CuedRecorder

MOST_UNSHOWN = 4
"""Steps that the page may fall behind, while every tick has a window to decide."""

# Each graph runs in its own process, so it has at most one.
_sessions: list[Session] = []


def open_session(
    model: ModelSource | None,
    port: int,
    host: str,
    plan: Mapping[str, Any] | None,
    folder: str,
    pictures: str | None,
    notice: str,
) -> Session:
    """Start serving, and print the address. The arguments are `ConsoleControls`'."""
    loaded, files = shared_model(model) if model else None, find_pictures(pictures)
    offer = None if plan is None else construct(Plan.of, "plan", plan)
    server = ConsoleServer(str(host), check_count("port", port, 0, 65535), files)
    session = Session(server, files, offer, Path(folder).expanduser(), str(notice))
    source = model.get("recording") if isinstance(model, Mapping) else model
    session.model, session.model_name = loaded, Path(str(source or "")).name
    say(f"The console is at {server.url}")
    return session


class AttachedConsole:
    """The console of a `Recognizer`, with its recorder. The arguments are `ConsoleControls`'.

    It draws in ticks without a window, so that no decision waits for the page.
    """

    def __init__(
        self,
        recognizer: LiveRecognizer,
        log: Logger,
        model: ModelSource,
        port: int,
        host: str,
        plan: Mapping[str, Any] | None,
        folder: str,
        pictures: str | None,
        notice: str,
    ) -> None:
        self._recognizer = recognizer
        self._recorder = CuedRecorder(plan, log, folder=folder) if plan else None
        self.session = open_session(model, port, host, plan, folder, pictures, notice)
        self._news: list[Event] = []
        self._signal: Chunk | None = None
        self._unshown: list[tuple[Chunk | None, Report, Band, Band, list[Event]]] = []

    def lead(self, signal: Chunk | None, news: Sequence[Event]) -> list[Event]:
        """Carry out the page's commands and record, before a step. Returns the markers."""
        asked, recorder = self.session.take_commands(), self._recorder
        markers = [event for event in asked if event.label == "model_changed"]
        for command in asked:
            self._recognizer.hear(command)
        if recorder is not None:
            for event in recorder.push(signal, [*news, *asked]):
                self._recognizer.overhear(event)
                markers.append(event)
        self._signal, self._news = signal, list(news)
        return markers

    def show(self, report: Report, markers: Sequence[Event]) -> None:
        """Take the result of the step."""
        live, session = self._recognizer, self.session
        events = [*self._news, *markers]
        self._unshown.append((self._signal, report, live.band, live.model.band, events))
        renewed = live.model is not session.model
        if report.times is None or renewed or len(self._unshown) > MOST_UNSHOWN:
            for step in self._unshown:
                self._draw(*step)
            self._unshown.clear()
            if renewed:
                session.follow(live.model)
            session.to_show = live.gestures_to_show
            session.publish()

    def close(self) -> None:
        """Stop recording and serving."""
        if self._recorder is not None:
            self._recorder.close()
        self.session.close()

    def _draw(
        self, signal: Chunk | None, report: Report, worn: Band, trained: Band, events: list[Event]
    ) -> None:
        session = self.session
        if signal is not None:
            session.see_signal(signal.times / 1e9, signal.values, signal.meta["rate"])
        session.see_report(report, worn, trained)
        for event in events:
            session.hear(event)


class ConsoleControls(Node):
    """Serves the console, and brings its commands into the graph. It stands after the inlet.

    Attributes:
        i (Port): The signal.
        o (Port): The same, once there is a model. After the page saves one, ``meta["model"]``
            makes the nodes downstream use it.
        o_events (Port): ``calibrate``, ``cancel``, ``record`` and ``redo``.
        o_news (Port): ``model_changed`` and ``reconnect``.

    Args:
        model: The one that the graph starts with, if any.
        port: 0 takes any free one.
        host: ``0.0.0.0`` lets anyone on the network see and control the session.
        plan: What the recording form offers: ``gestures``, ``repetitions``, ``hold``, ``rest``.
            Leave it out if the graph has no `Recorder`.
        folder: Where models are saved.
        pictures: A folder of images, each named after its gesture.
        notice: A line to show on the page throughout.
    """

    def __init__(
        self,
        model: ModelSource | None = None,
        port: int = 8765,
        host: str = "127.0.0.1",
        plan: Mapping[str, Any] | None = None,
        folder: str = ".",
        pictures: str | None = None,
        notice: str = "",
    ) -> None:
        self._session = open_session(model, port, host, plan, folder, pictures, notice)
        _sessions.append(self._session)

    def update(self) -> None:
        session = self._session
        before = session.model
        if events := session.take_commands():
            news = [it for it in events if it.label == "model_changed"]
            if before is not None and session.model is not None:
                news += reconnection(before.gestures, session.model.gestures)
            set_events(self.o_events, [it for it in events if it.label != "model_changed"])
            set_events(self.o_news, news)
        if not self.i.ready():
            return
        meta = self.i.meta or {}
        if meta.get("rate"):
            session.see_signal(times_of(self.i) / 1e9, values_of(self.i), meta["rate"])
        if session.model is not None:
            self.o.data = self.i.data
            self.o.meta = {**meta, "model": session.switch} if session.switch else meta

    def terminate(self) -> None:
        _sessions.remove(self._session)
        self._session.close()


class ConsoleDisplay(Node):
    """Shows the graph's results on the page that `ConsoleControls` serves. It stands last.

    Attributes:
        i_features (Port): Before correction.
        i_corrected (Port): After it.
        i_scores (Port): From the `Classifier`.
        i_gestures (Port): From the `Smoother`.
        i_events* (Port): From the inlet, the controls' ``news``, and every other node.
    """

    def __init__(self) -> None:
        if not _sessions:
            raise EmgOrientError("ConsoleDisplay needs a ConsoleControls node upstream of it.")
        self._session = _sessions[-1]

    def update(self) -> None:
        session, model = self._session, self._session.model
        if model is not None and self.i_features.ready():
            band = model.band_for(*self.i_features.meta["band"])
            session.see_features(values_of(self.i_features), band, corrected=False)
        if model is not None and self.i_corrected.ready():
            session.see_features(values_of(self.i_corrected), model.band, corrected=True)
        if self.i_scores.ready():
            session.see_scores(values_of(self.i_scores))
        if self.i_gestures.ready():
            session.gesture = str(self.i_gestures.data.to_numpy()[-1, 0])
        for event in events_in_order(self, "i_events"):
            session.hear(event)
        session.publish()
