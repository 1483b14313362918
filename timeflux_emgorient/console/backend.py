"""The back end of every console: commands in, and out the state that its pages draw."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.console.scope import Activation, Scope, radii
from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.console.status import Status
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import UNKNOWN, common_name, find_gesture, members_of
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.model import Model
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.session.recognizer import Report

FRAME_SECONDS = 1 / 20
_DURING = {"redo": ("idle", "recording")}
"""The activities in which a command is obeyed, if not only when idle."""


class Console(ABC):
    """Takes the pages' commands, and shows the cue, the signal, the position and the gesture.

    Each page adds its own commands and state: `Guide` a whole study, and `Session` one model.

    Args:
        server: For ``pictures``.
        pictures: The user's own, each named after its gesture.
        notice: Shown on the page throughout.

    Attributes:
        model: The one in use.
        to_show: What a calibration will cue, if not the model's calibration gestures.
        described: A wearer's own ``instruction``, ``picture`` or ``brief``, by common name.
    """

    def __init__(self, server: ConsoleServer, pictures: Sequence[Path], notice: str = "") -> None:
        self.server, self.status, self._notice = server, Status(), str(notice)
        self._pictures = {common_name(file.stem): index for index, file in enumerate(pictures)}
        self._scope: Scope | None = None
        self._worn, self._corrected = Activation(), Activation()
        self._scores: Array | None = None
        self._rings: tuple[Model, Array, float] | None = None
        self._published = 0.0
        self._for_graph: list[Event] = []
        self.gesture: str | None = None
        self.model: Model | None = None
        self.model_name = ""
        self.to_show: Sequence[str] = ()
        self.described: Mapping[str, Mapping[str, Any]] = {}

    def take_commands(self) -> list[Event]:
        """Carry out the pages' commands, and return those that are for the graph."""
        for command in self.server.commands():
            self._obey(command)
        events, self._for_graph = self._for_graph, []
        return events

    def hear(self, event: Event) -> None:
        """Take an event from the graph."""
        self.status.hear(event)
        if event.label == "enrolled":
            self.model_name = Path(event.data["path"]).name
        elif event.label in ("stream_lost", "model_changed"):
            self._forget_windows()
            if self._scope is not None and event.label == "stream_lost":
                self._scope.pause()

    def follow(self, model: Model | None) -> None:
        """Show the model that the graph now uses."""
        self.model = model
        self._forget_windows()

    def see_signal(self, times: Array, samples: Array, rate: float) -> None:
        """Take ``(n, channels)`` samples and their times in seconds."""
        scope = self._scope
        if scope is None or (scope.channels, scope.rate) != (samples.shape[1], rate):
            scope = self._scope = Scope(samples.shape[1], rate)
        scope.push(times, samples)
        self.status.stream = "live"

    def see_features(self, features: Array, band: Band, corrected: bool) -> None:
        """Take ``(n, size)`` features of that band."""
        model, activation = self.model, self._corrected if corrected else self._worn
        peak = self._reference_rings(model)[1] if model and band is model.band else 0
        activation.push(band.extractor.amplitude(features[-1:]), peak)

    def see_scores(self, scores: Array) -> None:
        """Take ``(n, gestures)`` scores."""
        self._scores = scores[-1]

    def see_step(
        self,
        chunk: Chunk | None,
        news: Sequence[Event],
        report: Report,
        worn: Band | None,
        trained: Band | None,
    ) -> None:
        """Take a step of the stream, the inlet's events, and the stream's band and the model's."""
        for event in news:
            self.hear(event)
        if chunk is not None:
            self.see_signal(chunk.times / 1e9, chunk.values, chunk.meta["rate"])
        if worn is not None and report.features is not None:
            self.see_features(report.features, worn, corrected=False)
        if trained is not None and report.scores is not None:
            self.see_features(report.spans[-1][0], trained, corrected=True)
            self.see_scores(report.scores)
        if report.gestures:
            self.gesture = report.gestures[-1][1].label
        for event in report.markers:
            self.hear(event)

    def publish(self, at_once: bool = False) -> None:
        """Hand the pages a new state, if one is due."""
        if at_once or time.monotonic() - self._published >= FRAME_SECONDS:
            self._published = time.monotonic()
            self.server.state = self.state() if self.server.pages else None

    def close(self) -> None:
        """Stop serving."""
        self.server.close()

    def drawing(self, name: str | None) -> dict[str, Any] | None:
        """What the page needs to show a gesture."""
        if not name or name == UNKNOWN:
            return None
        key = common_name(name)
        usual: dict[str, Any] = {"name": name, "key": key, "picture": self._pictures.get(key)}
        if len(members := members_of(name)) > 1:
            usual["members"] = list(filter(None, map(self.drawing, members)))
        return {**usual, **self.described.get(key, {})}

    def state(self) -> dict[str, Any]:
        """For the page."""
        state, scope, model = self.status.snapshot(), self._scope, self.model
        cue, scores = state["cue"] or {}, self._scores
        return {
            **state,
            "notice": self._notice,
            "cued": self.drawing(cue.get("gesture")),
            "next": self.drawing(cue.get("next")),
            "recognised": self.drawing(self.gesture),
            "scores": None if scores is None else np.nan_to_num(scores).round(3).tolist(),
            "ring": self._ring(cue.get("gesture")),
            "signal": scope
            and {
                "rate": scope.rate,
                "measured": scope.measured_rate,
                "lost": scope.lost,
                "traces": scope.traces(flat=True),
            },
            "model": model
            and {
                "name": self.model_name,
                "gestures": model.gestures,
                "calibration": [
                    self.drawing(name) for name in self.to_show or model.calibration_gestures
                ],
            },
        }

    @contextmanager
    def _showing_failure(self, title: str = "That did not work") -> Iterator[None]:
        try:
            yield
        except (EmgOrientError, OSError) as error:
            self.status.fail(title, str(error))

    def _obey(self, command: Mapping[str, Any]) -> None:
        with self._showing_failure():
            if (action := command["action"]) == "dismiss":
                self.status.dismiss()
            elif action == "cancel":
                self._for_graph.append(Event("cancel"))
                self._cancel()
            # Any other is from a second page, or a second click.
            elif self.status.activity in _DURING.get(action, ("idle",)):
                self._act(action, command)

    @abstractmethod
    def _act(self, action: str, command: Mapping[str, Any]) -> None:
        """Carry out a command of this page, or raise `EmgOrientError`."""

    @abstractmethod
    def _cancel(self) -> None:
        """Stop what this page has started."""

    def _forget_windows(self) -> None:
        self._scores = self.gesture = None
        self._worn.clear()
        self._corrected.clear()

    def _reference_rings(self, model: Model) -> tuple[Array, float]:
        """Each gesture's ``(gestures, channels)`` amplitudes in training, and a typical peak."""
        if self._rings is None or self._rings[0] is not model:
            rings = np.exp(model.reference.means[:, : model.band.channels])
            self._rings = model, rings, float(np.median(rings.max(axis=1)))
        return self._rings[1:]

    def _ring(self, cue: str | None) -> dict[str, Any]:
        ring = {"worn": self._worn.shape(), "corrected": self._corrected.shape()}
        if self.model is None:
            return ring
        names = [cue, self.gesture, self.model.calibration_gestures[0]]
        found = (find_gesture(name, self.model.gestures) for name in names if name)
        index = next(index for index in found if index is not None)
        rings, typical_peak = self._reference_rings(self.model)
        reference = radii(rings[index], typical_peak)
        return {**ring, "reference": reference, "of": self.model.gestures[index]}
