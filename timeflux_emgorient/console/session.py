"""The smaller page of the console, for a graph with CONSOLE=true, and the training it offers."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from timeflux_emgorient.console.backend import Console
from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.console.server import find_pictures as find_pictures
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.reading import read_recording
from timeflux_emgorient.model import Model, load_model
from timeflux_emgorient.session.adaptation_jobs import model_from_cues
from timeflux_emgorient.session.collection import Plan
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.study.wearers import SUFFIX, free_path

MOST_UNSHOWN = 4
"""Steps that the page may fall behind, while every tick has a window to decide."""


def model_path(folder: Path, name: str) -> Path:
    """A new file in ``folder``. Only the name's letters and digits are used."""
    return free_path(folder, name.removesuffix(SUFFIX), "model", SUFFIX)


class Trainer:
    """Trains and cross-validates one recording at a time, and keeps the model until it is saved.

    Attributes:
        result: What `evaluation.cross_validation` found, once a model is ready.
    """

    def __init__(self) -> None:
        self._jobs = BackgroundJobs()
        self._model: Model | None = None
        self.result: dict[str, Any] | None = None

    @property
    def busy(self) -> bool:
        """Whether training is under way."""
        return self._jobs.awaited

    def start(self, recording: str, rate: float, background: str | None = None) -> None:
        """Begin, in place of any training under way."""
        self.discard()
        job = partial(_train_and_validate, recording, rate, background)
        self._jobs.add(partial(self._jobs.in_process, job, urgent=False), self._keep)

    def poll(self) -> None:
        """Take up the result if it has come.

        Raises:
            EmgOrientError: Once, if training failed.
        """
        if failures := self._jobs.poll():
            raise EmgOrientError(failures[0])

    def save(self, folder: Path, name: str) -> Path:
        """Write the trained model under a new name."""
        if self._model is None or self.result is None:
            raise EmgOrientError("There is no trained model yet. Record, then train.")
        path = model_path(folder, name)
        self._model.save(path)
        self.result = {**self.result, "saved": str(path)}
        return path

    def discard(self) -> None:
        """Stop any training, and forget its result."""
        self._jobs.close()
        self._jobs, self._model, self.result = BackgroundJobs(), None, None

    close = discard

    def _keep(self, trained: tuple[Model, dict[str, Any]]) -> None:
        self._model, self.result = trained


def _train_and_validate(
    path: str, rate: float, background: str | None
) -> tuple[Model, dict[str, Any]]:
    from timeflux_emgorient.evaluation.cross_validation import cross_validate  # Slow to import.

    logging.disable(logging.NOTSET)  # The terminal shows what `emgorient train` would warn of.
    recording = read_recording(path, rate=rate)
    everyday = read_recording(background, rate=rate) if background else None
    return model_from_cues(recording, everyday).model, cross_validate(recording)


class Session(Console):
    """A console with the commands calibrate, record, train and save.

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
        self._unshown: list[tuple[Any, ...]] = []

    def show(
        self, live: LiveRecognizer | None, chunk: Chunk | None, news: list[Event], report: Report
    ) -> None:
        """Take a step. It is drawn with one that has no window, so that no decision waits."""
        bands = (live.band, live.model.band) if live else (None, None)
        self._unshown.append((chunk, news, report, *bands))
        renewed = live is not None and live.model is not self.model
        if report.times is None or renewed or len(self._unshown) > MOST_UNSHOWN:
            while self._unshown:
                self.see_step(*self._unshown.pop(0))
            if live is not None:
                self.to_show = live.gestures_to_show
                if renewed:
                    self.follow(live.model)
            self.publish()

    def hear(self, event: Event) -> None:
        """Take an event from the graph."""
        super().hear(event)
        if event.label in ("recording_started", "recording_redo"):
            self._trainer.discard()

    def publish(self, at_once: bool = False) -> None:
        """Take up a trained model, and hand the pages a new state if one is due."""
        with self._showing_failure("Training did not work"):
            self._trainer.poll()
        super().publish(at_once)

    def state(self) -> dict[str, Any]:
        """For the page."""
        training = {"training": self._trainer.busy, "trained": self._trainer.result}
        return {**super().state(), **training, "plan": self._plan and vars(self._plan)}

    def close(self) -> None:
        """Stop the server and any training."""
        self._trainer.close()
        super().close()

    def _cancel(self) -> None:
        if self._trainer.busy:
            self._trainer.discard()

    def _act(self, action: str, command: Mapping[str, Any]) -> None:
        status = self.status
        if action in ("calibrate", "redo"):
            self._for_graph.append(Event(action))
        elif action == "record" and self._plan is not None:
            asked = {key: command.get(key) for key in ("gestures", "repetitions", "hold", "rest")}
            background = self._plan.background
            self._plan = Plan.of(**asked, background=background)  # type: ignore[arg-type]
            self._for_graph += [Event("cancel"), Event("record", asked)]
        elif action == "train" and status.recording and self._scope is not None:
            status.problem = None
            recording = status.recording
            self._trainer.start(recording["path"], self._scope.rate, recording.get("background"))
        elif action == "save":
            path = self._trainer.save(self._folder, str(command.get("name", "")))
            self.model, self.model_name = load_model(path), path.name
            self.switch = {"path": str(path), "as_trained": True}
            details = {"path": str(path), "gestures": self.model.gestures}
            self._for_graph.append(Event("model_changed", details))
