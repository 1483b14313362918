"""What every console shows: the cue, the signal, the band's position and the recognised gesture."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.console.scope import Activation, Scope, radii
from timeflux_emgorient.console.server import FRAME_SECONDS, ConsoleServer
from timeflux_emgorient.console.status import Status
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import UNKNOWN, common_name, find_gesture
from timeflux_emgorient.model import Model
from timeflux_emgorient.recognition.band import Band
from timeflux_emgorient.session.recognizer import Report


class View:
    """Gathers the state for the server's pages.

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
        self.server, self.status, self._notice = server, Status(), notice
        self._pictures = {common_name(file.stem): index for index, file in enumerate(pictures)}
        self._scope: Scope | None = None
        self._worn, self._corrected = Activation(), Activation()
        self._scores: list[float] | None = None
        self._published = 0.0
        self.gesture: str | None = None
        self.model: Model | None = None
        self.model_name = ""
        self.to_show: Sequence[str] = ()
        self.described: Mapping[str, Mapping[str, Any]] = {}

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

    def frame_due(self) -> bool:
        """Whether it is time for a new state. If so, the wait for the next begins."""
        if time.monotonic() - self._published < FRAME_SECONDS:
            return False
        self._published = time.monotonic()
        return True

    def drawing(self, name: str | None) -> dict[str, Any] | None:
        """What the page needs to show a gesture."""
        if not name or name == UNKNOWN:
            return None
        key = common_name(name)
        usual = {"name": name, "key": key, "picture": self._pictures.get(key)}
        return {**usual, **self.described.get(key, {})}

    def state(self) -> dict[str, Any]:
        """For the page."""
        state, scope, model = self.status.snapshot(), self._scope, self.model
        cue = state["cue"] or {}
        return {
            **state,
            "notice": self._notice,
            "cued": self.drawing(cue.get("gesture")),
            "next": self.drawing(cue.get("next")),
            "recognised": self.drawing(self.gesture),
            "scores": self._scores,
            "ring": self._ring(cue.get("gesture")),
            "signal": scope
            and {
                "rate": scope.rate,
                "measured": scope.measured_rate,
                "lost": scope.lost,
                "traces": scope.flat_traces(),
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

    def _forget_windows(self) -> None:
        self._scores = self.gesture = None
        self._worn.clear()
        self._corrected.clear()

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
