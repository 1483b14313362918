"""Training in another process, so that the live stream never waits for it."""

import logging
import re
from functools import partial
from pathlib import Path
from typing import Any

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.reading import read_recording
from timeflux_emgorient.model import Model
from timeflux_emgorient.session.adaptation_jobs import model_from_cues
from timeflux_emgorient.session.jobs import BackgroundJobs

SUFFIX = ".emgmodel"
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def model_path(folder: Path, name: str) -> Path:
    """A new file in ``folder``. Only the name's letters and digits are used."""
    return free_path(folder, name.removesuffix(SUFFIX), "model", SUFFIX)


def free_path(folder: Path, name: str, kind: str, suffix: str = "") -> Path:
    """As `model_path`, for any file or folder. ``kind`` stands in for a name that cannot serve."""
    stem = re.sub(r"\W+", "-", name)[:50].strip("-") or kind
    if _RESERVED.fullmatch(stem):  # Windows takes these for devices.
        stem = f"{kind}-{stem}"
    paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in range(1, 1 << 30))
    return next(path for path in paths if not path.exists())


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

    def close(self) -> None:
        """The same as `discard`."""
        self.discard()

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
