"""`evaluate`: several recipes on several protocols in one call, with statistics over people."""

import io
import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from timeflux_emgorient import __version__
from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.errors import EmgOrientError, check_count, check_flag, check_number
from timeflux_emgorient.evaluation import statistics
from timeflux_emgorient.evaluation.catalogue import FOLDER_PROTOCOLS, PROTOCOLS
from timeflux_emgorient.evaluation.data.datasets import OwnFolder, data_folder
from timeflux_emgorient.evaluation.metrics import FIGURES
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.recipe_names import methods_of
from timeflux_emgorient.evaluation.reporting.print_figure import draw_comparison, save_figure
from timeflux_emgorient.evaluation.reporting.report import as_html
from timeflux_emgorient.evaluation.reporting.results import (
    ABSENT,
    Result,
    aligned,
    as_data,
    as_text,
)
from timeflux_emgorient.evaluation.running import ProtocolRun
from timeflux_emgorient.io.csv_text import as_text_cell, write_rows
from timeflux_emgorient.io.formats.options import ReadOptions
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition.axes import AxisGestures

LOG = logging.getLogger(__name__)
SWEEP = tuple(step / 10 for step in range(11))
MEANS = "Means over people, with 95% t intervals"
DIFFERENCES = "Paired differences, a - b. Holm's correction is over the pairs of each measure"
FileName = str | PathLike[str]


@dataclass(frozen=True)
class Comparison:
    """What `evaluate` returns.

    Attributes:
        methods: What each recipe's name stands for.
        results: For each recipe, the protocols that could be run, down to each wearing.
        failures: The reason for each protocol and recipe that could score nobody.
    """

    methods: dict[str, Method]
    results: dict[str, list[Result]]
    failures: list[str] = field(default_factory=list)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each person, recipe, protocol and condition; a column for each measure."""
        return statistics.tidy(self.results)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each measure's mean over people, with its 95% confidence interval."""
        return self._with_notes(statistics.summarise(self.table))

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Paired tests and effect sizes, between recipes and between conditions."""
        curves = [result.name for result in self._every if result.axis]
        return self._with_notes(statistics.paired_tests(self.table, curves))

    def save_csv(self, path: FileName, table: pd.DataFrame | None = None) -> None:
        """Write `table`, or another such as `tests`. No text in it becomes a formula."""
        table, text = self.table if table is None else table, io.StringIO()
        rows = [list(table), *table.itertuples(index=False)]
        write_rows(text, ([_csv_cell(value) for value in row] for row in rows))
        with atomic_write(path) as file:
            file.write(text.getvalue().encode())

    def figure(self, measures: Sequence[str] | None = None) -> Any:
        """A Matplotlib figure, with a panel for each of these measures or else for all."""
        values = statistics.stacked(self.table)
        return draw_comparison(values, self.summary, measures, self._notes)

    def save_figure(self, path: FileName, measures: Sequence[str] | None = None) -> None:
        """Write `figure` as PDF or SVG."""
        save_figure(self.figure(measures), path)

    def as_text(self, with_statistics: bool = True) -> str:
        """For a terminal."""
        shown = self._statistics if with_statistics else []
        lines = [line for caption, rows in shown for line in (caption, *aligned(rows, 4))]
        return as_text(self._named, lines)

    def as_html(self) -> str:
        """One page that needs no other file."""
        method, *others = self.methods.values()
        if others:
            shared = {
                key: value
                for key, value in method.settings.items()
                if all(repr(it.settings.get(key)) == repr(value) for it in others)
            }
            method = replace(method, recipe=", ".join(self.methods), settings=shared)
        return as_html(self._named, method, self._statistics)

    def as_json(self) -> str:
        """Everything. With several recipes, each one's part is under ``recipes``."""
        each = {name: as_data(self.results[name], it) for name, it in self.methods.items()}
        data = {"version": __version__, "recipes": each} if len(each) > 1 else each.popitem()[1]
        for name, table in (("summary", self.summary), ("tests", self.tests)):
            data[name] = table.astype(object).where(table.notna(), None).to_dict("records")
        return json.dumps(data, default=repr)

    @property
    def _every(self) -> list[Result]:
        return [result for own in self.results.values() for result in own]

    @property
    def _notes(self) -> dict[str, list[str]]:
        notes: dict[str, list[str]] = {}
        for result in self._every:
            notes[result.name] = list(dict.fromkeys([*notes.get(result.name, ()), *result.notes]))
        return notes

    @property
    def _named(self) -> list[Result]:
        """By protocol, and with the recipe in the name if there are several."""
        if len(self.methods) == 1:
            return self._every
        return [
            replace(result, name=f"{protocol} ({recipe})")
            for protocol in self._notes
            for recipe, own in self.results.items()
            for result in own
            if result.name == protocol
        ]

    @property
    def _statistics(self) -> list[tuple[str, list[list[str]]]]:
        """Captions and tables. Of several recipes, only the main conditions are shown."""
        main = {result.name: result.main_condition for result in self._every}
        several = len(self.methods) > 1
        means = [["protocol", "measure", "condition", "recipe", "people", "mean", "95% interval"]]
        for it in self.summary.to_dict("records"):
            if it["people"] > 1 and (not several or it["condition"] == main[it["protocol"]]):
                means.append([*(str(it[name]) for name in means[0][:5]), *_estimate(it, "mean")])
        pairs = [["protocol", "measure", "a", "b", "people", "difference", "95% interval"]]
        pairs[0] += ["dz", "p, t test", "p, Wilcoxon"]
        for it in self.tests.to_dict("records"):
            if not several or (it["between"], it["at"]) == ("recipe", main[it["protocol"]]):
                row = [*(str(it[name]) for name in pairs[0][:5]), *_estimate(it, "difference")]
                formats = {"dz": ".2f", "p_t_holm": ".2g", "p_wilcoxon_holm": ".2g"}
                row += [ABSENT if pd.isna(it[k]) else format(it[k], f) for k, f in formats.items()]
                pairs.append(row)
        return [it for it in ((MEANS, means), (DIFFERENCES, pairs)) if len(it[1]) > 1]

    def _with_notes(self, table: pd.DataFrame) -> pd.DataFrame:
        notes = self._notes
        return table.assign(notes=[" ".join(notes[name]) for name in table["protocol"]])


def evaluate(
    protocols: Iterable[str] | str = (),
    folder: FileName | None = None,
    recipes: Iterable[Any] | Mapping[str, Any] | str = "default",
    *,
    settings: Mapping[str, Any] | None = None,
    axes: AxisGestures | None = None,
    people: int | Sequence[str] | None = None,
    software_turns: bool = False,
    reading: Mapping[str, Any] | ReadOptions | None = None,
    data: FileName | None = None,
    sensitivity: float = 0.5,
    seed: int = 0,
    stress: bool | None = None,
    left_out: bool = False,
    sweep: bool = False,
    jobs: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Score each recipe on each protocol. Whatever cannot be scored is logged, with the reason.

    Args:
        protocols: By name. By default, all for which there is data.
        folder: A study: a folder of people, the console's folder, or BIDS. Without one, the
            protocols are those of the public sets.
        recipes: Each is a recipe's name, a scikit-learn classifier or regressor, its import path,
            or a dict of settings that may name a ``recipe``. A mapping gives each your own name.
        settings: Changes to every recipe, as for `train`.
        axes: As for `train`, with a folder. Without this, measured targets are the axes.
        people: The first so many, or those named.
        software_turns: Turn and mirror the folder's wearings, as the public protocols do.
        reading: What the folder's files do not say, as the arguments of `read_recording`.
        data: Where the public sets lie.
        sensitivity: Of the controller, where events are scored.
        seed: Of the trial order and the random rolls, where a protocol has any.
        stress: Include the slow conditions of the ``same`` protocols; by default for ``default``.
        left_out: Give each person of a public set a detector that was fitted without them.
        sweep: Also run the flick protocols at each sensitivity from 0 to 1.
        jobs: People at a time, as joblib's ``n_jobs``, on whichever backend is active.
        progress: Show bars.
    """
    seed = check_count("The seed", seed, 0)
    sensitivity = check_number("The sensitivity", sensitivity, 0, 1)
    base = Method(
        "default", settings or {}, seed, sensitivity, SWEEP if sweep else (), axes or None
    )
    methods = methods_of(recipes, base)
    if not isinstance(reading, ReadOptions):
        reading = ReadOptions.checked(**(reading or {}))
    own = None if folder is None else OwnFolder(reading)
    if check_flag("software_turns", software_turns) and not own:
        raise EmgOrientError("Software turns are for a folder. A public protocol fixes its own.")
    root = data_folder(data) if folder is None else Path(folder).expanduser()
    names = [protocols] if isinstance(protocols, str) else list(protocols)
    plans = _plans(
        names, root, [people] if isinstance(people, str) else people, own, software_turns
    )
    if axes and not any(plan.protocol.whole for plan in plans):
        raise EmgOrientError(
            "Axes can be chosen only for a folder's within, rewear, blind and new-user, without "
            "software turns. Name one of those, or leave the axes out."
        )
    comparison = Comparison(methods, {name: [] for name in methods})
    runs = [(plan, name) for plan in plans for name in methods]
    if own and len(runs) > 1:
        own.hold(plans[0].paths, jobs, progress)
    for plan, name in with_progress(runs, "Evaluating", progress and len(runs) > 1):
        prefix = f"With {name}, " if len(methods) > 1 else ""
        slow = methods[name].recipe == "default" if stress is None else stress
        try:
            result = plan.run(methods[name], jobs, slow, progress, left_out)
        except EmgOrientError as error:
            comparison.failures.append(f"{prefix}{error}")
            if len(comparison.failures) == len(runs):
                raise EmgOrientError(comparison.failures[-1]) from error
            LOG.error("%s", comparison.failures[-1])
            continue
        for who, reason in result.left_out.items():
            LOG.warning("%s%s leaves out %s: %s", prefix, plan.name, who, reason)
        if own:  # The study has logged these itself.
            for path, reason in own.study(root.absolute()).left_out:
                result.left_out[path.relative_to(root.absolute()).as_posix()] = reason
        comparison.results[name].append(result)
    return comparison


def _plans(
    names: Sequence[str],
    root: Path,
    people: int | Sequence[str] | None,
    own: OwnFolder | None,
    software_turns: bool,
) -> list[ProtocolRun]:
    """Those asked for by name must all be possible; otherwise, any that are."""
    plans, impossible = [], {}
    for name in dict.fromkeys(names or (FOLDER_PROTOCOLS if own else PROTOCOLS)):
        try:
            plans.append(ProtocolRun.of(name, root, people, own, software_turns))
        except EmgOrientError as error:
            impossible[name] = error
    if impossible and (names or not plans):
        raise next(iter(impossible.values()))
    for name, reason in impossible.items():
        LOG.warning("%s is not run. %s", name, reason)
    return plans


def _estimate(row: Mapping[Any, Any], name: str) -> tuple[str, str]:
    digits = FIGURES[row["measure"]].digits
    return f"{row[name]:.{digits}f}", f"{row['low']:.{digits}f} to {row['high']:.{digits}f}"


def _csv_cell(value: Any) -> object:
    if isinstance(value, str):
        return as_text_cell(value)
    return "" if pd.isna(value) else value
