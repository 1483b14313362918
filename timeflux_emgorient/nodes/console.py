"""The browser console: opening it, and the two nodes that give it to a graph of separate nodes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from timeflux.core.node import Node

from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.console.session import Session, find_pictures
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.nodes.models import ModelSource, shared_model, values_of
from timeflux_emgorient.nodes.ports import events_in_order, set_events, times_of
from timeflux_emgorient.nodes.terminal import say
from timeflux_emgorient.parts import construct
from timeflux_emgorient.session.collection import Plan
from timeflux_emgorient.session.wording import reconnection

# How the display finds its controls, since a graph need have no edge between them.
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
    server = ConsoleServer(host, port, files)
    session = Session(server, files, offer, Path(folder).expanduser(), notice)
    source = model.get("recording") if isinstance(model, Mapping) else model
    session.model, session.model_name = loaded, Path(str(source or "")).name
    say(f"The console is at {server.url}")
    return session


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
