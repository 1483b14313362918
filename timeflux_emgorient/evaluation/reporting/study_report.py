"""A whole study as one HTML page that needs no other file, with its tables as CSV."""

import base64
import io
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from statistics import fmean, stdev
from typing import Any

from jinja2 import Environment, StrictUndefined
from joblib import Parallel, cpu_count, delayed
from scipy import stats

from timeflux_emgorient import __version__
from timeflux_emgorient.evaluation.data.band_angles import REFERENCE
from timeflux_emgorient.evaluation.data.study import Study
from timeflux_emgorient.evaluation.reporting.study_findings import FIGURES, Findings, Row, examine
from timeflux_emgorient.evaluation.reporting.study_methods import (
    cited_in,
    counted,
    describe_methods,
)
from timeflux_emgorient.io.csv_text import as_text_cell, write_rows
from timeflux_emgorient.progress import with_progress

TITLES = {"test": "Cued test", "task": "Target task", "tac": "TAC test"}
HEADINGS = {
    "accuracy": "Right first time, %",
    "completion_rate": "Completion rate, %",
    "selection_time": "Selection time, s",
    "completion_time": "Completion time, s",
    "effective_throughput": "Effective throughput, bit/s",
    "throughput": "Nominal throughput, bit/s",
    "libemg_throughput": "Throughput as in LibEMG, bit/s",
    "path_efficiency": "Path efficiency, %",
    "rate": "Rate, Hz",
    "angle": "Angle, degrees",
    "percent": "Of the file, %",
    "sd": "SD",
    "ci_low": "95% CI from",
    "ci_high": "to",
    "tacs": "TAC tests",
}
"""For the page, where a column's own name will not do."""
FILES_PER_WORKER, MOST_WORKERS = 150, 3
"""A process takes seconds to start, and 200 MB."""


class StudyReport:
    """Reads every file of a study.

    Attributes:
        tables: Rows by name. docs/sharing.md lists them.
        methods: Paragraphs.
    """

    def __init__(self, study: Study, progress: bool = False) -> None:
        count = sum(len(it.files) for person in study.people for it in person.wearings)
        workers = max(1, min(count // FILES_PER_WORKER, cpu_count(), MOST_WORKERS))
        names, found = Counter(person.name for person in study.people), Findings()
        for person in study.people:  # Two folders are two people, whatever they are called.
            person.name += f" ({person.folder.name})" * (names[person.name] > 1)
        jobs = (delayed(examine)(person, study.options) for person in study.people)
        each = Parallel(workers, return_as="generator")(jobs)
        for own in with_progress(each, "Reading", progress, len(study.people)):
            found.add(own)
        for entry in found.left_out:
            study.leave_out(*entry)
        self._name, self.methods = study.folder.resolve().name, describe_methods(found)
        self.tables = found.tables
        self.tables["left_out"] = [
            {"file": it.path.relative_to(study.folder).as_posix(), "reason": it.reason}
            for it in sorted(study.left_out)
        ]
        self._groups = [
            (kind, title, rows)
            for kind in FIGURES
            for title, rows in _by_condition(kind, self.tables[kind]).items()
        ]
        for kind, title, rows in self._groups:
            for figure in FIGURES[kind]:
                self.tables["summary"] += _summary({"run": title, "figure": figure}, rows)
                for day, own in sorted(_grouped(rows, "day").items()):
                    self.tables["days"] += _summary(
                        {"run": title, "figure": figure, "day": day}, own
                    )

    def csv_files(self) -> dict[str, bytes]:
        """Each table that has rows, by its file's name."""
        return {f"{name}.csv": _as_csv(rows) for name, rows in self.tables.items() if rows}

    def html(self) -> str:
        """The page."""
        environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
        environment.filters |= {
            "base64": lambda content: base64.b64encode(content).decode(),
            "heading": lambda name: HEADINGS.get(name, name.replace("_", " ").capitalize()),
            "columns": _filled_columns,
            "shown": _shown,
            "counted": counted,
        }
        template = (files(__package__) / "study_report.html").read_text(encoding="utf-8")
        return environment.from_string(template).render(
            version=__version__,
            name=self._name,
            tables=self.tables,
            csv=self.csv_files(),
            titles=TITLES,
            charts=[_chart(*group) for group in self._groups],
            confusion=_confusion(self.tables["test_trials"]),
            dots=_dots(self.tables["wearings"]),
            methods=self.methods,
            references=cited_in(self.methods),
        )


def _grouped(rows: Iterable[Row], column: str) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column] or 0].append(row)
    return groups


def _by_condition(kind: str, rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The complete runs. Those that were steered in different ways are never averaged."""
    groups = defaultdict(list)
    for row in (it for it in rows if it["complete"]):
        words = [TITLES[kind]]
        if kind == "task":
            words.append("two gestures at once" if row["simultaneous"] else "one gesture at a time")
        groups[", ".join(words + ["with learning"] * row.get("learning", False))].append(row)
    return dict(sorted(groups.items()))


def _means(rows: Iterable[Row], figure: str, by: str) -> dict[Any, float]:
    known = _grouped((it for it in rows if it[figure] is not None), by)
    return {key: fmean(it[figure] for it in own) for key, own in known.items()}


def _summary(about: Row, rows: Sequence[Row]) -> list[Row]:
    """A row in which each wearer counts once; none if no one has the figure."""
    if not (means := list(_means(rows, about["figure"], "wearer").values())):
        return []
    count, mean = len(means), fmean(means)
    row = about | {"wearers": count, "mean": round(mean, 3)}
    if count == 1:
        return [row | dict.fromkeys(("sd", "ci_low", "ci_high"))]
    half = float(stats.t.ppf(0.975, count - 1)) * stdev(means) / math.sqrt(count)
    spread = {"sd": stdev(means), "ci_low": mean - half, "ci_high": mean + half}
    return [row | {name: round(it, 3) for name, it in spread.items()}]


def _chart(kind: str, title: str, rows: Sequence[Row]) -> Row:
    """Lines over the days, as ``(day, value)``: each wearer's, and their mean."""
    figure = next((it for it in FIGURES[kind] if _means(rows, it, "day")), FIGURES[kind][0])
    lines = {who: _means(own, figure, "day") for who, own in _grouped(rows, "wearer").items()}
    days = sorted({day for line in lines.values() for day in line})
    highest = max((it for line in lines.values() for it in line.values()), default=1)
    return {
        "kind": kind,
        "title": title,
        "figure": figure,
        "lines": {who: sorted(line.items()) for who, line in lines.items()},
        "mean": [(day, fmean(it[day] for it in lines.values() if day in it)) for day in days],
        "last": max([1, *days]),
        "top": 100 if HEADINGS[figure].endswith("%") else max(1, math.ceil(highest)),
    }


def _confusion(answers: Sequence[Row]) -> Mapping[str, Mapping[str, float]]:
    """For each gesture cued, the per cent in which each started first; ``""`` is none."""
    pairs = Counter((str(it.get("gesture")), str(it.get("first"))) for it in answers)
    cued = Counter(gesture for gesture, _ in pairs.elements())
    names = [*sorted({name for pair in pairs for name in pair} - {""}), ""]
    return {cue: {it: 100 * pairs[cue, it] / cued[cue] for it in names} for cue in sorted(cued)}


def _dots(wearings: Iterable[Row]) -> list[Row]:
    """The later wearings on a circle of radius 1, with 0 degrees at the top."""
    later = (it for it in wearings if it["angle_from"] not in (None, REFERENCE))
    return [
        it | {"x": math.sin(turn := math.radians(it["angle"])), "y": -math.cos(turn)}
        for it in later
    ]


def _columns(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _filled_columns(rows: Sequence[Row]) -> list[str]:
    return [it for it in _columns(rows) if any(row.get(it) not in (None, "") for row in rows)]


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        f"{round(value, 2):g}" if isinstance(value, float) else "" if value is None else str(value)
    )


def _as_csv(rows: Sequence[Row]) -> bytes:
    def cell(value: object) -> object:
        return as_text_cell(value) if isinstance(value, str) else value

    columns, text = _columns(rows), io.StringIO()
    write_rows(text, ([*map(cell, it)] for it in [columns, *(map(r.get, columns) for r in rows)]))
    return text.getvalue().encode(errors="replace")
