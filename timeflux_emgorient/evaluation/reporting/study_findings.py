"""What one person's files show, as rows for the tables of a study's report."""

import csv
import math
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.data.band_angles import AngleFinder
from timeflux_emgorient.evaluation.data.study import LeftOut, StudyPerson, StudyResult
from timeflux_emgorient.io.formats.labels import Labels
from timeflux_emgorient.io.formats.options import Account, ReadOptions, Understood
from timeflux_emgorient.io.reading import understand
from timeflux_emgorient.model import load_model
from timeflux_emgorient.recognition.faults import find_faults
from timeflux_emgorient.recording import Recording
from timeflux_emgorient.session.study.wearers import SUFFIX

Row = dict[str, Any]
FIGURES = {
    "test": ("accuracy", "completion_rate", "selection_time", "false_starts"),
    "task": (
        *("effective_throughput", "throughput", "libemg_throughput"),
        *("completion_rate", "path_efficiency", "overshoots"),
    ),
    "tac": ("completion_rate", "completion_time", "path_efficiency", "overshoots"),
}
"""Of each kind of result, the one to chart first. docs/console.md defines them."""
_CLEAN_HEADER = re.compile(rb"time(,ch\d+)+,label\r?\n")
_MOST_QUICK_BYTES = 32 << 20


@dataclass
class Findings:
    """Of one person, or of several.

    Attributes:
        tables: Rows by the table's name, such as ``wearings`` or ``test``.
        recipes: That of each model, as it is stored, with the ``rate`` of its band.
        left_out: Files that could not be used.
    """

    tables: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    recipes: list[Row] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def add(self, other: "Findings") -> None:
        """Take in another person's."""
        for name, rows in other.tables.items():
            self.tables[name] += rows
        self.recipes += other.recipes
        self.left_out += other.left_out


def examine(person: StudyPerson, options: ReadOptions) -> Findings:
    """Read each of a person's files once, holding one wearing at a time."""
    found, who = Findings(), {"wearer": person.name}
    dates = {it.day for it in person.wearings} | {it.time[:10] for it in person.results}
    days = {date: number for number, date in enumerate(sorted(dates - {""}), 1)}
    finder = AngleFinder()
    for wearing in person.wearings:
        recordings = []
        for file in wearing.files:
            try:
                recording, account = _read(file.path, options)
            except EmgOrientError as error:
                found.left_out.append(LeftOut(file.path, str(error.__cause__ or error)))
                continue
            recordings.append(recording)
            where = who | {"day": days.get(wearing.day), "file": file.path.name}
            found.tables["faults"] += [where | dict(it) for it in find_faults(recording)]
            found.tables["mended"] += [where | {"warning": it} for it in account.warnings]
        if not recordings:
            continue
        worn, source = finder.find(wearing.calibration, recordings)
        found.tables["wearings"].append(
            who
            | {"day": days.get(wearing.day), "date": wearing.day, "first_file": wearing.name}
            | {"files": len(recordings), "seconds": round(sum(it.duration for it in recordings), 1)}
            | {"channels": recordings[0].channels, "rate": round(recordings[0].rate, 2)}
            | {"angle": worn and round(worn.angle, 1) % 360, "reversed": worn and worn.reversed}
            | {"confidence": worn and round(worn.confidence, 2), "angle_from": worn and source}
            | {"note": worn.doubt if worn else source}
        )
    for result in person.results:
        _add_result(found, who | {"day": days.get(result.time[:10])}, result)
    counts = {name: len(found.tables[name]) for name in ("wearings", *FIGURES)}
    row = who | {"folder": person.folder.name, "days": len(days) or None}
    row |= {"wearings": counts.pop("wearings")} | {f"{it}s": n for it, n in counts.items()}
    found.tables["wearers"].append(row | _settings(found, person))
    return found


def _read(path: Path, options: ReadOptions) -> Understood:
    """A flawless clean CSV file needs no guessing, which is most of the general reader's time."""
    with suppress(OSError, ValueError):
        if options == ReadOptions() and path.stat().st_size < _MOST_QUICK_BYTES:
            with path.open("rb") as file:
                if _CLEAN_HEADER.fullmatch(file.readline(1024)):
                    return _read_flawless(path)
    return understand(path, options)


def _read_flawless(path: Path) -> Understood:
    content = path.read_bytes()
    names = content[: content.index(b"\n")].decode().strip().split(",")
    kinds = dict.fromkeys(names, np.float64) | {"label": object}
    table = pd.read_csv(path, dtype=kinds, na_filter=False)
    steps, account = np.diff(table["time"]), Account()
    commas = (len(table) + 1) * (len(names) - 1)
    whole = content.endswith(b"\n") and content.count(b",") == commas
    if not whole or not len(steps) or not 0 <= np.ptp(steps) < min(2e-6, steps.min()):
        raise ValueError("It needs the general reader.")
    labels = Labels.of(table["label"].to_numpy()).gestures(ReadOptions(), account)
    recording = Recording(table.iloc[:, 1:-1].to_numpy(), round(1 / steps.mean(), 3))
    recording.labels = labels
    return recording, account


def _settings(found: Findings, person: StudyPerson) -> Row:
    row: Row = {"recipe": None, "gestures": None}
    if (path := person.folder / f"model{SUFFIX}").exists():
        try:
            model = load_model(path)
            row = {"recipe": model.band.recipe.name, "gestures": ", ".join(model.gestures)}
            found.recipes.append(model.band.recipe.stored() | {"rate": model.band.rate})
        except EmgOrientError as error:
            found.left_out.append(LeftOut(path, str(error).replace(str(path), path.name)))
    sensitivity = person.profile.get("sensitivity")
    return row | {"sensitivity": sensitivity if _is_number(sensitivity) else None}


def _add_result(found: Findings, where: Row, result: StudyResult) -> None:
    stored, kind = result.figures, result.kind
    figures = {name: stored.get(name) for name in ("trials", *FIGURES[kind])}
    plan, answers = stored.get("plan", {}), stored.get("answers", [])
    sound = all(it is None or _is_number(it) for it in figures.values()) and figures["trials"]
    shaped = isinstance(plan, dict) and isinstance(answers, list)
    if not (sound and shaped and all(isinstance(it, dict) for it in answers)):
        reason = "It is damaged: its figures are not all numbers."
        found.left_out.append(LeftOut(result.path.with_suffix(".json"), reason))
        return
    where = where | {"time": result.time, "file": result.path.name}
    row = where | {"complete": stored.get("complete") is True} | figures
    if kind == "test":
        trials = answers
    else:
        trials = _trials(found, result.path)
        row |= {name: stored.get(name) is True for name in ("simultaneous", "learning")}
        row |= {name: it for name, it in plan.items() if _is_number(it) and name not in row}
        row |= {"select": str(plan["select"])} if "select" in plan else {}
    found.tables[kind].append(row)
    found.tables[f"{kind}_trials"] += [where | it for it in trials]


def _trials(found: Findings, path: Path) -> list[Row]:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        if "outcome" in header:
            return [dict(zip(header, map(_cell, row), strict=True)) for row in rows]
    except FileNotFoundError:  # The study has named it.
        return []
    except (OSError, ValueError, csv.Error):
        pass
    found.left_out.append(LeftOut(path, "It is damaged: it is no table of trials."))
    return []


def _cell(text: str) -> object:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf
