"""Training in another process, so that the live stream never waits for it."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.errors import EmgOrientError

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
        self._scratch = tempfile.TemporaryDirectory(prefix="emgorient-")
        self._draft = Path(self._scratch.name) / f"draft{SUFFIX}"
        self._report = Path(self._scratch.name) / "report.json"
        self._process: subprocess.Popen[bytes] | None = None
        self.result: dict[str, Any] | None = None

    @property
    def busy(self) -> bool:
        """Whether training is under way."""
        return self._process is not None

    def start(self, recording: str, rate: float, background: str | None = None) -> None:
        """Begin, in place of any training under way."""
        self.discard()
        self._report.unlink(missing_ok=True)
        job = [sys.executable, "-m", __name__, recording, str(rate), self._draft, self._report]
        job += [background] if background else []
        self._process = subprocess.Popen(list(map(str, job)), stdin=subprocess.DEVNULL)

    def poll(self) -> None:
        """Take up the result if it has come.

        Raises:
            EmgOrientError: Once, if training failed.
        """
        if self._process is None or self._process.poll() is None:
            return
        self._process = None
        if not self._report.exists():
            raise EmgOrientError("Training stopped unexpectedly. The terminal may say why.")
        report = json.loads(self._report.read_text(encoding="utf-8"))
        if "error" in report:
            raise EmgOrientError(report["error"])
        self.result = report

    def save(self, folder: Path, name: str) -> Path:
        """Write the trained model under a new name."""
        if self.result is None:
            raise EmgOrientError("There is no trained model yet. Record, then train.")
        path = model_path(folder, name)
        with atomic_write(path) as file:
            file.write(self._draft.read_bytes())
        self.result = {**self.result, "saved": str(path)}
        return path

    def discard(self) -> None:
        """Stop any training, and forget its result."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        self._process = self.result = None

    def close(self) -> None:
        """`discard`, and remove the scratch files."""
        self.discard()
        self._scratch.cleanup()


def _run_job(path: str, rate: str, model: str, report: str, *background: str) -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    from timeflux_emgorient.evaluation.cross_validation import cross_validate
    from timeflux_emgorient.io.reading import read_recording
    from timeflux_emgorient.recognition.training import train

    try:
        recording = read_recording(path, rate=float(rate))
        everyday = [read_recording(file, rate=float(rate)) for file in background]
        train([recording], background=everyday).save(model)
        result = cross_validate(recording)
    except EmgOrientError as error:
        result = {"error": str(error)}
    Path(report).write_text(json.dumps(result), encoding="utf-8")


if __name__ == "__main__":
    _run_job(*sys.argv[1:])
