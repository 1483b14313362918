"""What the page shows of a study, besides what every console shows."""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.console.study.wearer_session import WearerSession
from timeflux_emgorient.console.study.worn_band import WornBand
from timeflux_emgorient.console.view import View
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import common_name
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.session.control import ControlOutput
from timeflux_emgorient.session.recognizer import Report
from timeflux_emgorient.session.wording import describe_caveats, describe_position

EVENTS_SHOWN = 4
LISTING_SECONDS = 2.0
"""A folder is listed no more often, since it may be on a slow disk."""


class StudyView(View):
    """The arguments are `View`'s.

    Attributes:
        note: The latest good news, until the next command.
    """

    def __init__(self, server: ConsoleServer, pictures: Sequence[Path], notice: str = "") -> None:
        super().__init__(server, pictures, notice)
        self.note = ""
        self._events: deque[dict[str, Any]] = deque(maxlen=EVENTS_SHOWN)
        self._active: tuple[str, float] | None = None
        self._files: tuple[object, float, list[str]] = None, 0.0, []
        self._own: object = None

    def hear(self, event: Event) -> None:
        """Take an event from the graph."""
        if event.label == "calibrated" and self.status.activity == "calibrating":
            position = describe_position(event.data).replace(" degrees", "°")
            self.note = f"Calibrated: the band is {position}. {describe_caveats(event.data)}"
        elif event.label == "wearer_chosen":
            self._events.clear()
        if event.label in ("enrolled", "learnt", "test_done", "task_done"):
            self._files = None, 0.0, []
        self.note = _note_on(event) or self.note
        super().hear(event)

    def dismiss(self) -> None:
        """The user has read the topmost message."""
        if self.status.problem or self.status.reconnect:
            self.status.dismiss()
        else:
            self.note = ""

    def forget_stream(self) -> None:
        """Another one has been chosen."""
        self.hear(Event("stream_found"))
        self._forget_windows()
        self._scope, self.status.stream = None, "waiting"

    def see_step(
        self, chunk: Chunk | None, news: Sequence[Event], report: Report, wearing: WornBand
    ) -> None:
        """Take a step of the stream."""
        for event in news:
            self.hear(event)
        if chunk is not None:
            self.see_signal(chunk.times / 1e9, chunk.values, chunk.meta["rate"])
        if (live := wearing.live) is not None:
            self.see_report(report, live.band, live.model.band)
        elif wearing.band is not None and report.features is not None:
            self.see_features(report.features, wearing.band, corrected=False)
        for event in report.markers:
            self.hear(event)
        self.see_events(control := report.control)
        if live is not None and control is not None and len(control.strengths):
            strongest = int((latest := control.strengths[-1]).argmax())
            self._active = live.model.gestures[strongest], round(float(latest[strongest]), 2)

    def see_events(self, control: ControlOutput | None) -> None:
        """Take a step's gesture events."""
        for _, event in control.events if control else ():
            self._events.appendleft({"label": event.label, **event.data})

    def see_wearing(self, wearing: WornBand, visit: WearerSession | None) -> None:
        """Take the model, the calibration and the gestures as they are now."""
        if wearing.model is not self.model:
            self.follow(wearing.model)
        if not wearing.running:
            self.status.calibration = self._scores = self.gesture = self._active = None
            self._corrected.clear()
            self.status.misfit = ""
        if visit is not None and self._own != (own := (visit.wearer, visit.wearer.gestures)):
            self._own = own[0], dict(own[1])
            self.described = {
                common_name(name): self._description(visit.wearer.folder, it)
                for name, it in own[1].items()
            }
        self.model_name = visit.wearer.name if visit else ""

    def with_path(self, path: dict[str, Any], visit: WearerSession | None) -> dict[str, Any]:
        """The whole state."""
        path = {**path, "note": self.note, "visit": None}
        if visit is not None:
            path["visit"] = {
                **visit.state(),
                "offered": list(map(self.drawing, visit.offered)),
                "events": list(self._events),
                "active": self._active if self._active and self._active[1] > 0 else None,
                "files": self._list(visit),
            }
        return {**self.state(), "path": path}

    def _description(self, folder: Path, own: dict[str, Any]) -> dict[str, Any]:
        shown = {"instruction": str(own.get("instruction", "")), "brief": bool(own.get("brief"))}
        file = folder / Path(str(own.get("picture", ""))).name
        return shown | ({"picture": self.server.serve_picture(file)} if file.is_file() else {})

    def _list(self, visit: WearerSession) -> list[str]:
        if self._files[0] is not visit or time.monotonic() - self._files[1] > LISTING_SECONDS:
            self._files = visit, time.monotonic(), []
            with suppress(OSError):  # Writing to it will say what is wrong.
                self._files[2].extend(visit.wearer.files())
        return self._files[2]


def _note_on(event: Event) -> str:
    match event.label:
        case "enrolled":
            return "Your model is ready, and saved."
        case "learnt":
            return "Your model has learnt from that, and is saved."
        case "nothing_learnt":
            return "There was nothing new to learn from. Take a test, or use your gestures a while."
        case "misfit_found" if event.data["followed"]:
            return str(event.data["message"])
        case "position_found":
            return f"The band is {describe_position(event.data).replace(' degrees', '°')}."
        case "undone":
            return "Your model is as it was before."
    return ""
