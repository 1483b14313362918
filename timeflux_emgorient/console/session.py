"""The console of a graph that was started with CONSOLE=true."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from timeflux_emgorient.console.server import CONTENT_TYPES, ConsoleServer
from timeflux_emgorient.console.trainer import Trainer
from timeflux_emgorient.console.view import View
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.model import load_model
from timeflux_emgorient.session.collection import Plan


def find_pictures(folder: str | None) -> list[Path]:
    """The images in a folder, each named after its gesture."""
    if not folder:
        return []
    if not Path(folder).expanduser().is_dir():
        raise EmgOrientError(f"There is no folder {folder}. Name one with a picture per gesture.")
    files = sorted(Path(folder).expanduser().iterdir())
    return [f for f in files if CONTENT_TYPES.get(f.suffix.lower(), "").startswith("image/")]


class Session(View):
    """A view with the commands calibrate, record, train and save.

    Args:
        server: For ``pictures``.
        pictures: The user's own, by `find_pictures`.
        plan: What the recording form offers; None if the graph cannot record.
        folder: Where models are saved.
        notice: Shown on the page throughout.

    Attributes:
        switch: What to put in ``meta["model"]`` once the page has saved a model.
    """

    def __init__(
        self,
        server: ConsoleServer,
        pictures: Sequence[Path],
        plan: Plan | None,
        folder: Path,
        notice: str = "",
    ) -> None:
        super().__init__(server, pictures, notice)
        self._plan, self._folder, self._trainer = plan, folder, Trainer()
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
        super().hear(event)
        if event.label in ("recording_started", "recording_redo"):
            self._trainer.discard()

    def publish(self) -> None:
        """Hand the pages a new state, if one is due."""
        if not self.frame_due():
            return
        try:
            self._trainer.poll()
        except EmgOrientError as error:
            self.status.fail("Training did not work", str(error))
        self.server.state = self.state() if self.server.pages else None

    def state(self) -> dict[str, Any]:
        """For the page."""
        plan, trainer = self._plan and vars(self._plan), self._trainer
        return {
            **super().state(),
            "plan": plan,
            "training": trainer.busy,
            "trained": trainer.result,
        }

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
            status.dismiss()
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
