"""The sets of recordings: where each lies, its reader, its credit, and the cache of its people."""

import hashlib
import json
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from joblib import Parallel, delayed

from timeflux_emgorient import __version__
from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import EmgOrientError, import_extra
from timeflux_emgorient.evaluation.data import readers
from timeflux_emgorient.evaluation.data.readers import MYO_RATE, natural_order
from timeflux_emgorient.evaluation.data.sources import HOMES
from timeflux_emgorient.evaluation.data.study import CUED, Study, StudyFile, StudyPerson
from timeflux_emgorient.evaluation.data.trials import Person, Trial, Wearing, numbered
from timeflux_emgorient.io.formats.options import ReadOptions
from timeflux_emgorient.io.reading import read_logged
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recording import Recording

LOG = logging.getLogger(__name__)
REVISION = 2
"""Raise this when a reader changes what it returns."""
UNLABELLED_PARTS = 5
"""They stand for the repetitions of a recording that has only targets."""


def cache_folder() -> Path:
    """``EMGORIENT_CACHE``, or the system's place for it."""
    if chosen := os.environ.get("EMGORIENT_CACHE"):
        return Path(chosen).expanduser()
    return import_extra("platformdirs", "evaluate").user_cache_path("emgorient", False)


def cached(reader: str, parts: Sequence[Path], read: Callable[[], Person]) -> Person:
    """What ``read`` returns, parsed again only when a file in ``parts`` has changed."""
    file = cache_folder() / "people" / f"{_digest([reader, str(parts[0].resolve())])}.npz"
    files = sorted(p for part in parts for p in (part, *part.rglob("*")) if p.is_file())
    stamps = [(str(p.resolve()), p.stat().st_size, p.stat().st_mtime_ns) for p in files]
    signature = _digest([__version__, REVISION, stamps])
    # Absent, or damaged in any of the ways that zip, JSON and NumPy can report.
    with suppress(Exception):
        if person := _restore(file, signature):
            return person
    person = read()
    try:
        _store(file, signature, person)
    except (OSError, EmgOrientError) as error:
        LOG.debug("%s was not cached: %s", person.name, error)
    return person


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]


def _store(file: Path, signature: str, person: Person) -> None:
    if not person.wearings or person.wearings[0].trials[0].targets:  # Those files are quick.
        return
    samples = np.concatenate([t.samples for wearing in person.wearings for t in wearing.trials])
    wearings = [
        (
            w.name,
            w.angle,
            [(t.gesture, t.repetition, len(t.samples), t.active, t.cue, t.file) for t in w.trials],
        )
        for w in person.wearings
    ]
    index = json.dumps([signature, person.name, person.rate, wearings])
    file.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(file) as output:
        np.savez(output, index=np.frombuffer(index.encode(), np.uint8), samples=samples)


def _restore(file: Path, signature: str) -> Person | None:
    with file.open("rb") as opened, np.load(opened, allow_pickle=False) as arrays:
        stored, name, rate, entries = json.loads(arrays["index"].tobytes())
        if stored != signature:
            return None
        samples = arrays["samples"]
    wearings, start = [], 0
    for wearing, angle, rows in entries:
        trials = []
        for gesture, repetition, length, active, cue, source in rows:
            span = (active[0], active[1]) if active else None
            own = samples[start : start + length]
            trials.append(Trial(gesture, repetition, own, span, cue, source))
            start += length
        wearings.append(Wearing(wearing, tuple(trials), angle))
    return Person(name, rate, tuple(wearings))


def data_folder(given: str | os.PathLike[str] | None = None) -> Path:
    """Where the public sets lie: as given, or ``EMGORIENT_DATA``, or the user's data folder."""
    if chosen := given or os.environ.get("EMGORIENT_DATA"):
        return Path(chosen).expanduser()
    return import_extra("platformdirs", "evaluate").user_data_path("emgorient", False) / "data"


@dataclass(frozen=True)
class DataSet:
    """A public set.

    Attributes:
        folder: Under the data folder, and the name by which it is fetched.
        people: A glob, within the folder, for at least one path per person.
        read: From such a path to the person.
        name_of: From such a path to the person's name.
        parts_of: From such a path to all files and folders that ``read`` looks at.
    """

    folder: str
    people: str
    read: Callable[[Path], Person]
    name_of: Callable[[Path], str] = lambda path: path.name
    parts_of: Callable[[Path], list[Path]] = lambda path: [path]

    @property
    def credit(self) -> str:
        """Who recorded and labelled it, and its licence."""
        return HOMES[self.folder].credit

    def find_people(self, root: Path) -> list[Path]:
        """One path per person, in natural order."""
        found = sorted((root / self.folder).glob(self.people), key=natural_order)
        people = {
            (path.parent, self.name_of(path)): path
            for path in found
            if path.is_dir() or not self.people.endswith("/")  # Python 3.10 ignores the slash.
        }
        if not people:
            raise EmgOrientError(
                f"There is no {self.folder}/{self.people} in {root}. "
                f"Get it with 'emgorient fetch {self.folder}', or set EMGORIENT_DATA."
            )
        return list(people.values())

    def load(self, path: Path) -> Person:
        """`read`, from the cache if the files have not changed."""
        function = getattr(self.read, "func", self.read).__name__  # One set may have two readers.
        reader = f"{function}{getattr(self.read, 'args', '')}{self.folder}"
        try:
            return cached(reader, self.parts_of(path), partial(self.read, path))
        except EmgOrientError:
            raise
        except (OSError, ValueError, LookupError, BadZipFile) as error:
            raise EmgOrientError(
                f"Cannot read {path} ({type(error).__name__}: {error}). Fetch the set again."
            ) from error


Files = dict[StudyFile, Recording | str]
"""Each of a person's recordings, or why it cannot be read."""


@dataclass(frozen=True)
class OwnFolder:
    """A user's recordings, in any folder that `Study` lists. Never cached on disk."""

    options: ReadOptions = field(default_factory=ReadOptions)
    _studies: dict[Path, Study] = field(default_factory=dict, compare=False, repr=False)
    _held: dict[Path, Files] = field(default_factory=dict, compare=False, repr=False)
    credit = ""

    def study(self, root: Path) -> Study:
        """Listed once, so that each stray file is named once."""
        if root not in self._studies:
            self._studies[root] = Study(root, self.options)
        return self._studies[root]

    def find_people(self, root: Path) -> list[Path]:
        """One folder per person, in natural order."""
        return [person.folder for person in self.study(root).people]

    def name_of(self, path: Path) -> str:
        """The person's name, with the folder's if two people share it."""
        name, people = self._listed(path).name, self.study(path.parent).people
        return name if sum(it.name == name for it in people) == 1 else f"{name} ({path.name})"

    def hold(self, paths: Sequence[Path], jobs: int | None, progress: bool) -> None:
        """Read these people now and keep them in memory, since reading costs more than scoring."""
        calls = (delayed(self.only(path)._files)(path) for path in paths)
        read = Parallel(n_jobs=jobs, return_as="generator")(calls)
        self._held.update(
            zip(paths, list(with_progress(read, "Reading", progress, len(paths))), strict=True)
        )

    def only(self, path: Path) -> "OwnFolder":
        """For a worker, which needs no other person's recordings."""
        return replace(self, _held={path: self._held[path]} if path in self._held else {})

    def load(self, path: Path) -> Person:
        """Each run of one label is a trial. Targets and unlabelled stretches are dropped."""
        person, wearings = self.load_whole(path, targets=False), []
        for wearing in person.wearings:
            wearings.append(replace(wearing, trials=tuple(t for t in wearing.trials if t.gesture)))
        return replace(person, wearings=tuple(wearings))

    def load_whole(self, path: Path, targets: bool = True) -> Person:
        """With every sample in its order: a stretch without a label is a trial without a gesture.

        A file that cannot be used is named in `Person.left_out`.
        """
        first, wearings, left_out = None, [], {}
        files = self._held.get(path) or self._files(path)
        for listed in self._listed(path).wearings:
            trials, background = list[Trial](), []
            for file in filter(files.__contains__, listed.files):
                try:
                    if isinstance(recording := files[file], str):
                        raise EmgOrientError(recording)
                    recording = recording if targets else recording.replace(targets=None)
                    _check_usable(recording, first or recording, file.kind in CUED)
                except EmgOrientError as error:
                    left_out[file.path.relative_to(path.parent).as_posix()] = str(error)
                    continue
                if file.kind in CUED:
                    first = first or recording
                    trials += _stretches(recording)
                else:
                    background.append(recording.samples)
            if trials:
                wearings.append(Wearing(listed.name, numbered(trials), None, tuple(background)))
        if first is None:
            reasons = (f"{file}: {reason}" for file, reason in left_out.items())
            raise EmgOrientError(
                " ".join(reasons) or "There is no recording. Add one for each wearing."
            )
        return Person(self.name_of(path), first.rate, tuple(wearings), left_out=left_out)

    def _files(self, path: Path) -> Files:
        files: Files = {}
        for wearing in self._listed(path).wearings:
            for file in (it for it in wearing.files if it.kind != "task" and wearing.cued):
                try:
                    files[file] = read_logged(file.path, self.options)
                except EmgOrientError as error:
                    files[file] = str(error)
        return files

    def _listed(self, path: Path) -> StudyPerson:
        for person in self.study(path.parent).people:
            if person.folder == path:
                return person
        raise EmgOrientError(f"{path} is not the folder of a person. Give one that is.")


def _check_usable(recording: Recording, first: Recording, cued: bool) -> None:
    if recording.channels != first.channels or not same_rate(recording.rate, first.rate):
        raise EmgOrientError(
            "It has other channels or another rate than the first wearing. "
            "Keep each band in a folder of its own."
        )
    if cued and not recording.trials() and (first.trials() or not recording.targets):
        raise EmgOrientError("It has no labels. Label it, or move it away.")
    if cued and set(recording.targets) != set(first.targets):
        raise EmgOrientError(
            "It has other targets than the first wearing. To score without any, add --target none."
        )


def _stretches(recording: Recording) -> Iterator[Trial]:
    """The runs of one label, and what lies between them. Without labels, equal parts."""
    count, runs = len(recording.samples), recording.trials()
    edges = [edge for _, run in runs for edge in (run.start, run.stop)]
    edges = edges or [count * part // UNLABELLED_PARTS for part in range(UNLABELLED_PARTS)]
    gestures = {run.start: gesture for gesture, run in runs}
    for start, stop in pairwise(sorted({0, *edges, count})):
        targets = {name: values[start:stop] for name, values in recording.targets.items()}
        yield Trial(gestures.get(start, ""), 0, recording.samples[start:stop], targets=targets)


DATA_SETS = {
    "senic": DataSet("senic", "h*/", readers.read_senic),
    "ciil": DataSet("ciil", "ElectrodeShift/subject*/", readers.read_ciil),
    "3dc": DataSet("3dc", "Participant*/", partial(readers.read_three_dc, "3dc", 1000.0)),
    "3dc-myo": DataSet(
        "3dc", "Participant*/", partial(readers.read_three_dc, "MyoArmband", MYO_RATE)
    ),
    "myo-readings": DataSet(
        "myo-readings",
        "_readings_*_hand/*-*/",
        readers.read_myo_readings,
        readers.myo_readings_id,
        readers.myo_readings_wearings,
    ),
    "myo-readings-halves": DataSet(
        "myo-readings",
        "_readings_*_hand/*-*/",
        readers.read_myo_halves,
        readers.myo_readings_id,
        readers.myo_readings_wearings,
    ),
    "disco": DataSet("disco", "MyoDisCo/S*/", readers.read_disco, parts_of=readers.disco_folders),
    "intensity": DataSet("intensity", "S*/", readers.read_intensity),
    "long-term": DataSet("long-term", "data/sub*/", readers.read_long_term),
    "ss-stm": DataSet("ss-stm", "data/sub*/", readers.read_ss_stm),
    "ss-stm-combined": DataSet("ss-stm", "data/sub*/", readers.read_ss_stm_combined),
    "grip": DataSet(
        "grip",
        "EMG_Data_and_Force_signals/EMG_force_datalog/recording_force_v*.mat",
        readers.read_grip,
        readers.grip_name,
    ),
    "benalcazar": DataSet("benalcazar", "*/", readers.read_benalcazar),
    "epn612": DataSet("epn612", "**/user*.json", readers.read_epn612, readers.epn612_name),
}
