"""A comparison of recipes as a figure for print: vector, two columns wide, and without colour."""

import textwrap
import warnings
from collections.abc import Mapping, Sequence
from itertools import cycle
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.errors import EmgOrientError, import_extra, unknown_name
from timeflux_emgorient.evaluation.metrics import FIGURES
from timeflux_emgorient.evaluation.reporting.report import STYLE

WIDTH, ROW_HEIGHT, LINE_HEIGHT = 7.0, 1.9, 0.12
"""Inches."""
PLACES_IN_A_ROW = 9
MARKERS, FILLS = "os^DvP<X>", ("black", "white")
PRINT_STYLE = STYLE | {"font.size": 8, "pdf.fonttype": 42, "axes.linewidth": 0.6}
UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
TITLES = {
    "accuracy": "Windows right",
    "right": "Events right",
    "false": "False starts",
    "single": "Axes right, single",
    "combined": "Axes right, combined",
    "still": "Axes still at rest",
    "explained": "R² of the targets",
}
KEY = "Grey dots are people. Markers are their means, and bars 95% confidence intervals."


def draw_comparison(
    values: pd.DataFrame,
    summary: pd.DataFrame,
    measures: Sequence[str] | None,
    notes: Mapping[str, Sequence[str]],
) -> Any:
    """A Matplotlib figure with a panel for each measure.

    Args:
        values: From `statistics.stacked`.
        summary: From `statistics.summarise`.
        measures: By default, all.
        notes: By protocol. They are written under the panels.
    """
    known = list(summary["measure"].unique())
    measures = [measures] if isinstance(measures, str) else measures or known
    for name in set(measures) - set(known):
        raise unknown_name("measure", name, known)
    summary = summary[summary["measure"].isin(measures)]
    places = {
        name: list(
            summary[summary["measure"] == name].groupby(["protocol", "condition"], sort=False)
        )
        for name in measures
    }
    rows = _rows({name: len(it) for name, it in places.items()})
    width = WIDTH * max(1, max(map(len, places.values())) / PLACES_IN_A_ROW)
    footer = _footer({name: notes[name] for name in summary["protocol"].unique()}, width)
    recipes = list(summary["recipe"].unique())
    with import_extra("matplotlib", "evaluate").rc_context(PRINT_STYLE):
        size = width, ROW_HEIGHT * len(rows) + LINE_HEIGHT * (len(footer) + 3)
        figure = import_extra("matplotlib.figure", "evaluate").Figure(size, layout="constrained")
        grid, marks = figure.add_gridspec(len(rows), 1), dict[str, Any]()
        for index, row in enumerate(rows):
            ratios = [len(places[name]) for name in row]
            cells = grid[index].subgridspec(1, len(row), width_ratios=ratios)
            for column, name in enumerate(row):
                axes, own = figure.add_subplot(cells[column]), values[values["measure"] == name]
                marks |= _panel(axes, name, places[name], own, recipes)
                axes.set_title(chr(ord("a") + len(figure.axes) - 1), loc="left", weight="bold")
        columns = max(1, min(4, int(15 * width / (max(map(len, recipes)) + 8))))
        legend = {"loc": "outside upper center", "ncols": columns, "frameon": False}
        figure.legend(list(marks.values()), list(marks), **legend)
        figure.supxlabel("\n".join(footer), x=0.01, ha="left", size=7)
    return figure


def check_format(path: str | PathLike[str]) -> str:
    """The suffix, which must be that of a vector format."""
    if (suffix := Path(path).suffix.lower()) not in UNDATED:
        raise EmgOrientError(f"A figure is PDF or SVG, not {path}. Name it as in: figure.pdf")
    return suffix


def save_figure(figure: Any, path: str | PathLike[str]) -> None:
    """Write it whole or not at all, with text that can be edited."""
    suffix = check_format(path)
    with import_extra("matplotlib", "evaluate").rc_context(PRINT_STYLE), warnings.catch_warnings():
        if suffix == ".svg":  # The viewer draws its text.
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
        with atomic_write(path) as file:
            figure.savefig(file, format=suffix[1:], metadata=UNDATED[suffix])


def _rows(places: Mapping[str, int]) -> list[list[str]]:
    """The measures, as many to a row as fit. A panel's own axis takes the room of one place."""
    rows, used = list[list[str]](), PLACES_IN_A_ROW
    for name, count in places.items():
        if used + count + 1 > PLACES_IN_A_ROW:
            rows.append([])
            used = 0
        rows[-1].append(name)
        used += count + 1
    return rows


def _footer(notes: Mapping[str, Sequence[str]], width: float) -> list[str]:
    lines = [KEY]
    for note in dict.fromkeys(note for own in notes.values() for note in own):
        lines.append(f"{', '.join(name for name, own in notes.items() if note in own)}: {note}")
    return [part for line in lines for part in textwrap.wrap(line, int(18 * width))]


def _panel(
    axes: Any, measure: str, places: Sequence[Any], values: pd.DataFrame, recipes: Sequence[str]
) -> dict[str, Any]:
    """Returns a marker of each recipe, for the legend."""
    step, marks = 0.8 / max(len(recipes), 2), {}
    looks = dict(zip(recipes, zip(cycle(MARKERS), cycle(FILLS)), strict=False))
    people = dict(list(values.groupby(["protocol", "condition", "recipe"])["value"]))
    for place, (key, means) in enumerate(places):
        for row in means.itertuples():
            x = place + step * (recipes.index(row.recipe) - (len(recipes) - 1) / 2)
            own, (marker, fill) = people[(*key, row.recipe)], looks[row.recipe]
            across = x + step * np.linspace(-0.36, 0.36, len(own) + 2)[1:-1]
            axes.scatter(across, own, 5, "0.62", linewidths=0, clip_on=False)
            axes.plot([x, x], [row.low, row.high], "k-", linewidth=0.9)
            style = {"mfc": fill, "mec": "black", "mew": 0.8, "ms": 4.5, "clip_on": False}
            (marks[row.recipe],) = axes.plot(x, row.mean, marker, **style)
        if place and key[0] != places[place - 1][0][0]:
            axes.axvline(place - 0.5, color="0.8", linewidth=0.5)
    unit = FIGURES[measure].unit
    title = TITLES.get(measure, measure.capitalize())
    axes.set_xticks(range(len(places)), ["\n".join(key).strip() for key, _ in places], size=7)
    axes.set(xlim=(-0.5, len(places) - 0.5), ylabel=f"{title} ({unit})" if unit else title)
    axes.set_ylim(0 if values["value"].min() >= 0 else None, 100 if unit == "%" else None)
    return marks
