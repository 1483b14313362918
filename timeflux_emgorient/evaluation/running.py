"""Running a protocol over people, on whichever joblib backend is active."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from timeflux_emgorient.dsp import hum
from timeflux_emgorient.errors import EmgOrientError, check_count, unknown_name
from timeflux_emgorient.evaluation.catalogue import (
    FOLDER_PROTOCOLS,
    PROTOCOLS,
    TURNED_PROTOCOLS,
    Protocol,
)
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS, DataSet, OwnFolder
from timeflux_emgorient.evaluation.data.trials import Person
from timeflux_emgorient.evaluation.left_out import LEFT_OUT, detector_without
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.reporting.results import Result
from timeflux_emgorient.evaluation.scoring import Unscored
from timeflux_emgorient.orientation import misfit
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition import faults, training
from timeflux_emgorient.recognition.merging import check_labels, merged_name
from timeflux_emgorient.recognition.recipes import find_recipe

Source = DataSet | OwnFolder


@dataclass(frozen=True)
class ProtocolRun:
    """A protocol and its people, checked before any long work."""

    name: str
    protocol: Protocol
    sources: tuple[Source, ...]
    paths: tuple[Path, ...]
    everyone: tuple[Path, ...] = ()

    @classmethod
    def of(
        cls,
        name: str,
        root: Path,
        people: int | Sequence[str] | None = None,
        own: OwnFolder | None = None,
        software_turns: bool = False,
    ) -> "ProtocolRun":
        """Find the people.

        Args:
            name: Of the protocol.
            root: The data folder or, with ``own``, the user's folder.
            people: The first so many, or those named. By default, all.
            own: How to read a user's folder.
            software_turns: Turn and mirror the user's wearings, as the public protocols do.
        """
        table = (TURNED_PROTOCOLS if software_turns else FOLDER_PROTOCOLS) if own else PROTOCOLS
        if name not in table:
            raise unknown_name("protocol for a folder" if own else "protocol", name, table)
        protocol = table[name]
        sources = (own,) if own else tuple(DATA_SETS[key] for key in protocol.data)
        paths, name_of = sources[0].find_people(root.absolute()), sources[0].name_of
        everyone = tuple(paths)
        if isinstance(people, int):
            paths = paths[: check_count("The number of people", people)]
        elif people:
            known = [name_of(path) for path in paths]
            if absent := [person for person in people if person not in known]:
                raise unknown_name(f"person in {name}", absent[0], known)
            paths = [path for path in paths if name_of(path) in people]
        if protocol.folds and len(paths) < 2:
            raise EmgOrientError(f"{name} leaves people out, so it needs at least two.")
        return cls(name, protocol, sources, tuple(paths), everyone)

    def run(
        self,
        method: Method,
        jobs: int | None = None,
        stress: bool = True,
        progress: bool = False,
        left_out: bool = False,
    ) -> Result:
        """Score everyone. A person who cannot be scored is named in the result, with the reason.

        Args:
            method: What is under test.
            jobs: As joblib's ``n_jobs``.
            stress: Include the protocol's slow conditions.
            progress: Show a bar.
            left_out: Give each person a detector that was fitted without them.
        """
        score = self.protocol.score if stress else self.protocol.quick or self.protocol.score
        unscored: dict[str, str] = {}

        def each(work: Callable[..., list[Any]], tasks: list[tuple[str, tuple[Any, ...]]]) -> Any:
            calls = (delayed(_attempt)(work, who, arguments) for who, arguments in tasks)
            answers = Parallel(n_jobs=jobs, return_as="generator")(calls)
            for who, items, reason in with_progress(answers, self.name, progress, len(tasks)):
                if reason:
                    unscored[who] = reason
                unscored.update(it for it in items if isinstance(it, Unscored))
                yield from (it for it in items if not isinstance(it, Unscored))

        names = [(self.sources[0].name_of(path), path) for path in self.paths]
        if self.protocol.folds:
            people = list(
                each(ProtocolRun._load, [(n, (self._for(p), p, method)) for n, p in names])
            )
            unscored.update(it for person in people for it in person.left_out.items())
            if len(people) == 1:
                unscored = {people[0].name: "Nobody else can be trained on."} | unscored
                people = []
            folds = _folds(people, self.protocol.folds)
            tasks = [(", ".join(p.name for p in out), (known, out, method)) for known, out in folds]
            outcomes = list(each(score, tasks))
        else:
            own = {name: self._stranger(method, name) if left_out else method for name, _ in names}
            alone = [(name, (self._for(path), score, path, own[name])) for name, path in names]
            outcomes = list(each(ProtocolRun._score, alone))
        if not outcomes:
            who, reason = next(iter(unscored.items()))
            raise EmgOrientError(f"{self.name} could score nobody. {who}: {reason}")
        notes = dict.fromkeys([self.protocol.note, *(outcome.note for outcome in outcomes)])
        if left_out:
            notes[LEFT_OUT] = None
        if self.protocol.conclude:
            notes[self.protocol.conclude(outcomes)] = None
        credits = dict.fromkeys(source.credit for source in self.sources)
        return Result(
            self.name,
            self.protocol.summary,
            outcomes,
            unscored,
            [note for note in notes if note],
            [credit for credit in credits if credit],
            axis=self.protocol.axis,
        )

    def _for(self, path: Path) -> "ProtocolRun":
        """What is sent to the worker that has this person."""
        sources = (it.only(path) if isinstance(it, OwnFolder) else it for it in self.sources)
        return replace(self, sources=tuple(sources))

    def _stranger(self, method: Method, person: str) -> Method:
        source = self.sources[0]
        file = detector_without(source.folder, person) if isinstance(source, DataSet) else None
        if file is None:
            return method
        return replace(method, settings={**method.settings, "detector.file": str(file)})

    def _load(self, path: Path, method: Method) -> list[Person]:
        people = [_merged(self._read(source, path, method), method) for source in self.sources]
        if (found := min(len(person.wearings) for person in people)) < self.protocol.wearings:
            files = "".join(f" {file}: {reason}" for file, reason in people[0].left_out.items())
            raise EmgOrientError(
                f"The protocol needs {self.protocol.wearings} wearings, and found {found}.{files}"
            )
        place = (self.everyone or self.paths).index(path)
        return [replace(person, place=place) for person in people]

    def _read(self, source: Source, path: Path, method: Method) -> Person:
        if isinstance(source, OwnFolder) and self.protocol.whole:
            return source.load_whole(path, targets=not method.axes)
        return source.load(path)

    def _score(self, score: Callable[..., list[Any]], path: Path, method: Method) -> list[Any]:
        people = self._load(path, method)
        return [*map(Unscored._make, people[0].left_out.items()), *score(*people, method)]


def _merged(person: Person, method: Method) -> Person:
    """Gestures that the method merges are scored as one."""
    merge = find_recipe(method.recipe).with_settings(method.settings).merge
    if not merge:
        return person
    check_labels(sorted({t.gesture for w in person.wearings for t in w.trials if t.gesture}), merge)
    wearings = []
    for wearing in person.wearings:
        trials = (replace(t, gesture=merged_name(t.gesture, merge)) for t in wearing.trials)
        wearings.append(replace(wearing, trials=tuple(trials)))
    return replace(person, wearings=tuple(wearings))


def _attempt(
    work: Callable[..., list[Any]], who: str, arguments: tuple[Any, ...]
) -> tuple[str, list[Any], str]:
    def quiet(record: object) -> bool:  # One for each call, since calls may overlap in threads.
        return False

    logs = hum.LOG, faults.LOG, misfit.LOG, training.LOG  # Or each of many models would warn.
    for log in logs:
        log.addFilter(quiet)
    try:
        return who, work(*arguments), ""
    except EmgOrientError as error:
        return who, [], str(error)
    finally:
        for log in logs:
            log.removeFilter(quiet)


def _folds(people: list[Person], count: int) -> list[tuple[list[Person], list[Person]]]:
    """The known and the left-out people of each fold. Both arms of one person stay together."""
    names = list(dict.fromkeys(person.name for person in people))
    groups = [names[start::count] for start in range(min(count, len(names)))]
    return [
        ([p for p in people if p.name not in group], [p for p in people if p.name in group])
        for group in groups
    ]
