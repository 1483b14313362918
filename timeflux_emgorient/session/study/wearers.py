"""The wearers of a study. Each has a folder, which is all that the console remembers."""

import base64
import binascii
import hashlib
import json
import re
import time
from pathlib import Path
from typing import Any

from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.io.recording_writer import dated_path
from timeflux_emgorient.io.text import is_plain
from timeflux_emgorient.model import load_model
from timeflux_emgorient.session.jobs import BackgroundJobs, write_whole

SUFFIX = ".emgmodel"
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
PROFILE = "wearer.json"
MOST_NAME, MOST_INSTRUCTION = 60, 200
_JPEG = b"\xff\xd8\xff"
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError)


class WearerFolder:
    """One folder. Change the attributes, and `save`.

    Attributes:
        gestures: By name, whether it is ``brief``, and any own ``instruction`` and ``picture``.
        keys: The action of each gesture; None until the wearer has a table of their own.
        task: The settings of the last target task.
        tac: Those of the last TAC test.
        lessons: What made the model, oldest first: ``time``, ``what``, and the ``tests`` used.
        tests: The result of each cued test, oldest first, with its ``file`` and ``time``.
        tasks: The same of each target task.
        tacs: And of each TAC test.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.model_path = folder, folder / f"model{SUFFIX}"
        try:
            stored = read_json(folder / PROFILE)
            self.name = check_line("The name", stored["name"], MOST_NAME)
            self.gestures = {name: dict(it) for name, it in stored.get("gestures", {}).items()}
            self.sensitivity = check_number("sensitivity", stored.get("sensitivity", 0.5), 0, 1)
            self.wake = str(stored.get("wake") or "")
            self.keys = None if stored.get("keys") is None else dict(stored["keys"])
            self.task, self.tac = dict(stored.get("task", {})), dict(stored.get("tac", {}))
            self.lessons = [{**it, "tests": list(it["tests"])} for it in stored.get("lessons", [])]
        except _UNREADABLE as error:
            raise EmgOrientError(
                f"Cannot read {folder / PROFILE} ({error}). Mend it, or replace its text with "
                '{"name": "the name"}: the model and the results are in other files.'
            ) from error
        self.tests, self.tasks, self.tacs = (_results(folder, it) for it in ("test", "task", "tac"))

    @property
    def unlearnt_tests(self) -> list[str]:
        """The recordings of today's tests that the model has not learnt from."""
        learnt = [file for lesson in self.lessons for file in lesson["tests"]]
        today = [it["file"] for it in self.tests if it["time"][:10] == now()[:10]]
        return [file for file in today if file not in learnt]

    def save(self, jobs: BackgroundJobs) -> None:
        """Write the profile."""
        names = "name", "gestures", "sensitivity", "wake", "keys", "task", "tac", "lessons"
        jobs.write(self.folder / PROFILE, as_json({it: getattr(self, it) for it in names}))

    def keep_result(
        self, table: Path, figures: dict[str, Any], jobs: BackgroundJobs
    ) -> dict[str, Any]:
        """Write a test's or a task's figures beside its CSV file, in place of earlier ones."""
        result = {"file": table.name, "time": now(), **figures}
        results = {"test": self.tests, "task": self.tasks, "tac": self.tacs}[
            table.name.partition("-")[0]
        ]
        results[:] = [*(it for it in results if it["file"] != table.name), result]
        jobs.write(table.with_suffix(".json"), as_json(result))
        return result

    def keep_picture(self, encoded: object) -> str:
        """Write a JPEG picture that came in base 64, and return its file's name."""
        try:
            content = base64.b64decode(str(encoded), validate=True)
        except (binascii.Error, ValueError):
            content = b""
        if not content.startswith(_JPEG):
            raise EmgOrientError("That picture cannot be read. Choose another file.")
        name = f"picture-{hashlib.sha256(content).hexdigest()[:12]}.jpg"
        write_whole(self.folder / name, content)
        return name

    def files(self) -> list[str]:
        """The names of the model, the recordings and the tables."""
        return sorted(it.name for it in self.folder.iterdir() if it.suffix in (".csv", SUFFIX))


def add_wearer(study: Path, name: object, model: Path | None = None) -> WearerFolder:
    """Make a wearer's folder, with a copy of a model if they have one already."""
    others = {it["name"].casefold() for it in list_wearers(study) if not it["loose"]}
    numbered = (f"Wearer {number}" for number in range(1, 1 << 30))
    name = check_line("The name", name or "", MOST_NAME)
    name = name or next(it for it in numbered if it.casefold() not in others)
    if name.casefold() in others:
        raise EmgOrientError(f"{name} is here already. Choose them, or give another name.")
    lessons = []
    folder = free_path(study, name, "wearer")
    if model is not None:
        load_model(model)
        write_whole(folder / f"model{SUFFIX}", model.read_bytes())
        lessons = [{"time": now(), "what": "copy", "tests": []}]
    write_whole(folder / PROFILE, as_json({"name": name, "lessons": lessons}))
    return WearerFolder(folder)


def list_wearers(study: Path) -> list[dict[str, Any]]:
    """For the page, the latest first. A ``loose`` one is a model file that has no folder yet."""
    found = []
    for profile in study.glob(f"*/{PROFILE}"):
        folder = profile.parent
        try:
            name = str(read_json(profile)["name"])
        except _UNREADABLE:
            name = folder.name  # Choosing it says what is wrong.
        found.append(_entry(folder, name))
    taken = {it["name"].casefold() for it in found}
    loose = (it for it in study.glob(f"*{SUFFIX}") if it.is_file())
    found += [_entry(it, it.stem) for it in loose if it.stem.casefold() not in taken]
    return sorted(found, key=lambda it: it["time"], reverse=True)


def _entry(path: Path, name: str) -> dict[str, Any]:
    return {
        "id": path.name,
        "name": name,
        "time": now(path.stat().st_mtime),
        "loose": path.is_file(),
        "model": path.is_file() or (path / f"model{SUFFIX}").is_file(),
        "unfinished": any(path.glob("*.unfinished")),
    }


def _results(folder: Path, kind: str) -> list[dict[str, Any]]:
    results = []
    for table in sorted(folder.glob(f"{kind}-*.csv")):
        try:
            result = read_json(table.with_suffix(".json"))
            results.append({**result, "file": table.name, "time": str(result["time"])})
        except _UNREADABLE:
            continue  # The table is still listed among the files.
    return sorted(results, key=lambda it: it["time"])


def free_path(folder: Path, name: str, kind: str, suffix: str = "") -> Path:
    """A new path of only the name's letters and digits; of ``kind`` if those cannot serve."""
    stem = re.sub(r"\W+", "-", name)[:50].strip("-") or kind
    if _RESERVED.fullmatch(stem):  # Windows takes these for devices.
        stem = f"{kind}-{stem}"
    paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in range(1, 1 << 30))
    return next(path for path in paths if not path.exists())


def new_path(folder: Path, stem: str, suffix: str = ".csv") -> Path:
    """A dated name that no CSV file and no unfinished recording has."""
    path = dated_path(folder, stem, ".csv")
    while any(folder.glob(f"{path.stem}[.-]*")):
        path = path.with_stem(f"{path.stem}x")
    return path.with_suffix(suffix)


def check_line(what: str, text: object, most: int) -> str:
    """One line of a user's text, with single spaces."""
    line = " ".join(text.split()) if isinstance(text, str) else None
    if line is None or len(line) > most or not all(map(is_plain, line)):
        raise EmgOrientError(f"{what} must be plain text of at most {most} characters.")
    return line


def now(seconds: float | None = None) -> str:
    """Local time, such as ``2026-01-31T09:45:00``."""
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.localtime(seconds))


def as_json(content: object) -> bytes:
    """For a file that people may read."""
    return json.dumps(content, indent=1, ensure_ascii=False).encode(errors="replace") + b"\n"


def read_json(path: Path) -> Any:
    """NaN is read as null, since a page could not parse it."""
    return json.loads(path.read_bytes(), parse_constant=lambda _: None)
