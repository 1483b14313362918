"""The people and wearings of a study: the console's folder, a folder of people, or BIDS."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.data.readers import natural_order
from timeflux_emgorient.io.formats import bids
from timeflux_emgorient.io.formats.options import ReadOptions
from timeflux_emgorient.io.formats.signals import wfdb_header
from timeflux_emgorient.io.reading import read_logged
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.recorder import calibration_beside
from timeflux_emgorient.session.study.recording import UNFINISHED
from timeflux_emgorient.session.study.wearers import PROFILE, read_json

LOG = logging.getLogger(__name__)

CUED = ("recording", "test")
"""The kinds of file whose labels are cues. A ``task``'s are inferred; a ``background`` has none."""
_DATED = re.compile(
    r"(?:(?P<part>path|signal)-)?(?P<kind>recording|test|task|tac)-(?P<time>\d{8}-\d{6})"
    r"[-x\d]*?(?:-(?P<after>background))?\.csv"
)
_NO_RECORDING = re.compile(
    r"^([.~]|__|(readme|licen[cs]e|notes?|thumbs|desktop)\b)"
    r"|\.(emgmodel|history|json|jpe?g|png|gif|svg|heic|mp4|mov|md|html|pdf|docx?|log|ya?ml|i?py(nb)?)$",
    re.IGNORECASE,
)


class StudyFile(NamedTuple):
    """A recording that has not been read yet.

    Attributes:
        kind: ``recording``, ``test``, ``task`` or ``background``.
        time: Local, as ``2026-01-31T09:45:00``; empty if it is not known.
    """

    path: Path
    kind: str = "recording"
    time: str = ""


class StudyResult(NamedTuple):
    """The figures that the console kept of a ``test``, a ``task`` or a ``tac``, and its table."""

    path: Path
    kind: str
    time: str
    figures: dict[str, Any]


class LeftOut(NamedTuple):
    """A file or folder that is not used, and why."""

    path: Path
    reason: str


@dataclass
class StudyWearing:
    """What was recorded without moving the band.

    Attributes:
        files: At least one, oldest first.
        calibration: How the band sat, where that was measured.
    """

    name: str
    files: list[StudyFile]
    calibration: Calibration | None = None

    @property
    def day(self) -> str:
        """As ``2026-01-31``; empty if it is not known."""
        return self.files[0].time[:10]

    @property
    def cued(self) -> list[StudyFile]:
        """The files to train on or to score."""
        return [file for file in self.files if file.kind in CUED]


@dataclass
class StudyPerson:
    """One participant.

    Attributes:
        name: As the console shows it, or else the folder's.
        wearings: Oldest first, or else by name. There may be none.
        results: Oldest first.
        profile: The console's ``wearer.json``; empty without one.
    """

    name: str
    folder: Path
    wearings: list[StudyWearing] = field(default_factory=list)
    results: list[StudyResult] = field(default_factory=list)
    profile: dict[str, Any] = field(default_factory=dict)


class Study:
    """Lists a study, without reading any signal.

    Each subfolder is a person, and each recording in it a wearing. In the console's folder, files
    that follow each other on one day with the band at one angle are one wearing. In BIDS a session
    is. Models, pictures and notes are passed over.

    Args:
        folder: The study's.
        options: For reading its recordings.

    Attributes:
        people: In natural order.
        left_out: Whatever could not be used so far. Each is also logged as a warning.
    """

    def __init__(self, folder: str | PathLike[str], options: ReadOptions | None = None) -> None:
        self.folder, self.options = Path(folder).expanduser(), options or ReadOptions()
        self.left_out: list[LeftOut] = []
        if not self.folder.is_dir():
            raise EmgOrientError(f"There is no folder {folder}. Give the folder of a study.")
        self.people = list(self._subjects() if bids.is_data_set(self.folder) else self._people())
        if not self.people:
            raise EmgOrientError(
                f"There are no people in {folder}. Give each a folder with one recording per "
                "wearing, as in p1/day1.csv and p1/day2.csv."
            )

    def read(self, file: StudyFile) -> Recording | None:
        """The recording, or None once it has been named as left out."""
        try:
            return read_logged(file.path, self.options)
        except EmgOrientError as error:
            self.leave_out(file.path, str(error.__cause__ or error))
            return None

    def leave_out(self, path: Path, reason: str) -> None:
        """Name a file as not used, once."""
        if (entry := LeftOut(path, reason)) not in self.left_out:
            self.left_out.append(entry)
            LOG.warning("Left out %s: %s", path, reason)

    def _contents(self, folder: Path) -> list[Path]:
        try:
            paths = [it for it in folder.iterdir() if it.is_dir() or wfdb_header(it) in (None, it)]
        except OSError as error:
            self.leave_out(folder, f"{error.strerror}.")
            return []
        return sorted(paths, key=natural_order)

    def _people(self) -> Iterator[StudyPerson]:
        paths = [it for it in self._contents(self.folder) if not it.name.startswith((".", "__"))]
        folders = [it for it in paths if it.is_dir() and it.suffix != ".history"]
        for path in paths if folders else ():
            if path in folders and not bids.is_data_set(path):
                yield self._person(path)
            elif path.is_file() and not _NO_RECORDING.search(path.name):
                self.leave_out(path, "It is in no person's folder.")

    def _person(self, folder: Path) -> StudyPerson:
        person, from_console = StudyPerson(folder.name, folder), (folder / PROFILE).exists()
        if from_console:
            person.profile = self._json(folder / PROFILE, "name")
            person.name = person.profile.get("name") or folder.name
        files = []
        for path in self._contents(folder):
            table = path.with_suffix(".csv")
            if path.suffix == ".json" and _DATED.fullmatch(table.name) and not table.exists():
                self.leave_out(path := table, "It is missing.")  # Its figures still count.
            if path.suffix == UNFINISHED:
                self.leave_out(path, "The recording was not finished. Take it up in the console.")
            elif dated := _DATED.fullmatch(path.name):
                kind, part, time = (
                    dated["kind"],
                    dated["part"] or dated["after"],
                    _iso(dated["time"]),
                )
                if part:
                    kinds = {"background": "background", "signal": "task"}
                    files += [StudyFile(path, kinds[part], time)] if part in kinds else []
                    continue
                files += [StudyFile(path, kind, time)] if kind in CUED and path.exists() else []
                if kind != "recording" and (it := self._json(path.with_suffix(".json"), "time")):
                    person.results.append(StudyResult(path, kind, it["time"], it))
            elif path.stem.endswith("-background") and path.is_file():
                files.append(StudyFile(path, "background"))
            elif not _NO_RECORDING.search(path.name):
                files.append(StudyFile(path))
        person.results.sort(key=lambda result: result.time)
        person.wearings = self._wearings(files, from_console)
        return person

    def _wearings(self, files: list[StudyFile], from_console: bool) -> list[StudyWearing]:
        if from_console:
            files = sorted(files, key=lambda it: (not it.time, it.time, it.time and it.path.stem))
        wearings: list[StudyWearing] = []
        for file in (it for it in files if it.kind != "background"):
            worn, beside = None, calibration_beside(file.path)
            if beside.exists():
                try:
                    worn = load_calibration(beside)
                except EmgOrientError:
                    self.leave_out(beside, "It is damaged, so the band's angle is not known.")
            last = wearings[-1] if wearings and from_console else None
            before = last and last.day == file.time[:10] and last.calibration
            if last and before and worn and worn.orientation == before.orientation:
                last.files.append(file)
                continue
            if from_console and file.time and file.kind == "recording" and not beside.exists():
                worn = Calibration()  # An enrolment, from which later angles count.
            wearings.append(StudyWearing(file.path.name, [file], worn))
        for file in (it for it in files if it.kind == "background"):
            own = file.path.with_stem(file.path.stem.removesuffix("-background"))
            after = [it for it in wearings if own in (other.path for other in it.files)]
            if after:
                after[0].files.append(file)
            else:  # Nothing says how the band sat.
                wearings.append(StudyWearing(file.path.name, [file]))
        return wearings

    def _json(self, path: Path, text: str) -> dict[str, Any]:
        """The object in a file, which must have text under this key; empty if it is left out."""
        try:
            content = read_json(path)
            if isinstance(content, dict) and isinstance(content.get(text), str):
                return content
            self.leave_out(path, f"It is damaged: it has no {text}.")
        except OSError as error:
            self.leave_out(path, f"{error.strerror}.")
        except (ValueError, RecursionError):
            self.leave_out(path, "It is damaged: it is not JSON.")
        return {}

    def _subjects(self) -> Iterator[StudyPerson]:
        for folder in self._contents(self.folder):
            if not (folder.name.startswith("sub-") and folder.is_dir()):
                continue
            person = StudyPerson(folder.name, folder)
            try:
                angles = bids.read_band_angles(folder)
            except EmgOrientError as error:
                self.leave_out(bids.sessions_table(folder), str(error))
                angles = {}
            for session in (folder, *filter(Path.is_dir, self._contents(folder))):
                paths = self._contents(session / "emg") if (session / "emg").is_dir() else []
                files = [StudyFile(it, bids.kind_of(it)) for it in paths if bids.is_signal(it)]
                if files:
                    person.wearings.append(
                        StudyWearing(session.name, files, angles.get(session.name))
                    )
            yield person


def _iso(stamp: str) -> str:
    try:
        return datetime.strptime(stamp, "%Y%m%d-%H%M%S").isoformat()
    except ValueError:
        return ""
