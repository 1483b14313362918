"""One console: what the graph tells the page, and what the page asks of the graph."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.calibration.collection import Plan
from timeflux_emgorient.console.scope import Activation, Scope, radii
from timeflux_emgorient.console.server import CONTENT_TYPES, FRAME_SECONDS, ConsoleServer
from timeflux_emgorient.console.status import Status
from timeflux_emgorient.console.trainer import Trainer
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import UNKNOWN, common_name, find_gesture
from timeflux_emgorient.live.recognizer import Report
from timeflux_emgorient.recognition.loading import load_model
from timeflux_emgorient.recognition.model import Band, Model


def find_pictures(folder: str | None) -> list[Path]:
    """The images in a folder, each named after its gesture."""
    if not folder:
        return []
    if not Path(folder).expanduser().is_dir():
        raise EmgOrientError(f"There is no folder {folder}. Name one with a picture per gesture.")
    files = sorted(Path(folder).expanduser().iterdir())
    return [f for f in files if CONTENT_TYPES.get(f.suffix.lower(), "").startswith("image/")]


class Session:
    """Joins the server, the status, the scope and the trainer.

    Args:
        server: For ``pictures``.
        pictures: The user's own, by `find_pictures`.
        plan: What the recording form offers; None if the graph cannot record.
        folder: Where models are saved.
        notice: Shown on the page throughout.

    Attributes:
        model: The one in use.
        switch: What to put in ``meta["model"]`` once the page has saved a model.
        to_show: What a calibration will cue, if not the model's calibration gestures.
    """

    def __init__(
        self,
        server: ConsoleServer,
        pictures: Sequence[Path],
        plan: Plan | None,
        folder: Path,
        notice: str = "",
    ) -> None:
        self.server, self.status, self._trainer = server, Status(), Trainer()
        self._pictures = {common_name(file.stem): index for index, file in enumerate(pictures)}
        self._plan, self._folder, self._notice = plan, folder, notice
        self._scope: Scope | None = None
        self._worn, self._corrected = Activation(), Activation()
        self._scores: list[float] | None = None
        self._published = 0.0
        self.gesture: str | None = None
        self.model: Model | None = None
        self.model_name = ""
        self.to_show: Sequence[str] = ()
        self.switch: dict[str, Any] | None = None

    def take_commands(self) -> list[Event]:
        """Carry out the pages' commands, and return those that are for the graph's nodes."""
        events: list[Event] = []
        for command in self.server.commands():
            try:
                events += self._obey(command)
            except EmgOrientError as error:
                self.status.fail("That did not work", str(error))
        return events

    def hear(self, event: Event) -> None:
        """Take an event from the graph."""
        self.status.hear(event)
        if event.label in ("recording_started", "recording_redo"):
            self._trainer.discard()
        elif event.label == "enrolled":
            self.model_name = Path(event.data["path"]).name
        elif event.label in ("stream_lost", "model_changed"):
            self._scores = self.gesture = None
            self._worn.clear()
            self._corrected.clear()
            if self._scope is not None and event.label == "stream_lost":
                self._scope.pause()

    def follow(self, model: Model) -> None:
        """Show the model that the graph now uses."""
        self.model, self._scores = model, None

    def see_signal(self, times: Array, samples: Array, rate: float) -> None:
        """Take ``(n, channels)`` samples and their times in seconds."""
        scope = self._scope
        if scope is None or (scope.channels, scope.rate) != (samples.shape[1], rate):
            scope = self._scope = Scope(samples.shape[1], rate)
        scope.push(times, samples)
        self.status.stream = "live"

    def see_features(self, features: Array, band: Band, corrected: bool) -> None:
        """Take ``(n, size)`` features of that band."""
        own = self.model is not None and band is self.model.band
        activation = self._corrected if corrected else self._worn
        activation.push(band.extractor.amplitude(features), self._typical_peak() if own else 0)

    def see_scores(self, scores: Array) -> None:
        """Take ``(n, gestures)`` scores."""
        self._scores = np.nan_to_num(scores[-1]).round(3).tolist()

    def see_report(self, report: Report, worn: Band, trained: Band) -> None:
        """Take the windows and gestures of a step, with the stream's band and the model's."""
        if report.features is not None:
            self.see_features(report.features, worn, corrected=False)
        if report.scores is not None:
            self.see_features(report.spans[-1][0], trained, corrected=True)
            self.see_scores(report.scores)
        if report.gestures:
            self.gesture = report.gestures[-1][1].label

    def publish(self) -> None:
        """Hand the pages a new state, if one is due."""
        if time.monotonic() - self._published < FRAME_SECONDS:
            return
        self._published = time.monotonic()
        try:
            self._trainer.poll()
        except EmgOrientError as error:
            self.status.fail("Training did not work", str(error))
        self.server.state = self._state() if self.server.pages else None

    def close(self) -> None:
        """Stop the server and any training."""
        self._trainer.close()
        self.server.close()

    def _obey(self, command: dict[str, Any]) -> list[Event]:
        action, status = command["action"], self.status
        if action == "cancel":
            if self._trainer.busy:
                self._trainer.discard()
            return [Event("cancel")]
        if action == "dismiss":
            status.problem = None
        elif action == "redo" and status.activity != "calibrating":
            return [Event("redo")]
        elif status.activity != "idle":  # A second page, or a second click.
            return []
        elif action == "calibrate":
            return [Event("calibrate")]
        elif action == "record" and self._plan is not None:
            asked = {key: command.get(key) for key in ("gestures", "repetitions", "hold", "rest")}
            background = self._plan.background
            self._plan = Plan.of(**asked, background=background)  # type: ignore[arg-type]
            return [Event("cancel"), Event("record", asked)]
        elif action == "train" and status.recording and self._scope is not None:
            status.problem = None
            recording = status.recording
            self._trainer.start(recording["path"], self._scope.rate, recording.get("background"))
        elif action == "save":
            return [self._save(str(command.get("name", "")))]
        return []

    def _save(self, name: str) -> Event:
        path = self._trainer.save(self._folder, name)
        self.model, self.model_name = load_model(path), path.name
        self.switch = {"path": str(path), "as_trained": True}
        return Event("model_changed", {"path": str(path), "gestures": self.model.gestures})

    def _reference_rings(self) -> Array:
        assert self.model is not None
        return np.exp(self.model.reference.means[:, : self.model.band.channels])

    def _typical_peak(self) -> float:
        return float(np.median(self._reference_rings().max(axis=1)))

    def _ring(self, cue: str | None) -> dict[str, Any]:
        ring = {"worn": self._worn.shape(), "corrected": self._corrected.shape()}
        if self.model is None:
            return ring
        names = [cue, self.gesture, self.model.calibration_gestures[0]]
        found = (find_gesture(name, self.model.gestures) for name in names if name)
        index = next(index for index in found if index is not None)
        reference = radii(self._reference_rings()[index], self._typical_peak())
        return {**ring, "reference": reference, "of": self.model.gestures[index]}

    def _drawing(self, name: str | None) -> dict[str, Any] | None:
        if not name or name == UNKNOWN:
            return None
        key = common_name(name)
        return {"name": name, "key": key, "picture": self._pictures.get(key)}

    def _state(self) -> dict[str, Any]:
        state, scope, model = self.status.snapshot(), self._scope, self.model
        cue = state["cue"] or {}
        return {
            **state,
            "notice": self._notice,
            "cued": self._drawing(cue.get("gesture")),
            "next": self._drawing(cue.get("next")),
            "recognised": self._drawing(self.gesture),
            "scores": self._scores,
            "ring": self._ring(cue.get("gesture")),
            "signal": scope
            and {
                "rate": scope.rate,
                "measured": scope.measured_rate,
                "lost": scope.lost,
                "traces": scope.traces(),
            },
            "model": model
            and {
                "name": self.model_name,
                "gestures": model.gestures,
                "calibration": [
                    self._drawing(name) for name in self.to_show or model.calibration_gestures
                ],
            },
            "plan": self._plan and vars(self._plan),
            "training": self._trainer.busy,
            "trained": self._trainer.result,
        }
