"""A protocol's outcomes summed up, as data and as a table."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from timeflux_emgorient import __version__
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.evaluation.metrics import FIGURES, HEADINGS, class_means, heading
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.scoring import Outcome
from timeflux_emgorient.orientation.ring import angle_between

LEGEND = (
    "Per cent of causal decisions that are right: the mean over wearings ± the standard deviation "
    "over people. A decision is one unsmoothed window, unless a protocol's note says that it "
    "counts whole trials. A refused calibration is scored as an uncorrected band."
)
FIGURE_LEGEND = (
    "A named figure is the mean over people, or a median of all their trials, ± the standard "
    "deviation over people. A refused calibration is scored as an uncorrected band."
)
WORST = "worst quarter"
WORST_LEGEND = f"The {WORST} is the mean of the people who fared worst in that column."
FEWEST_PEOPLE = 4
ABSENT = "-"
MOST_COLUMNS = 8
"""Of conditions in one table, so that it still fits a wide terminal."""


def worst_quarter(people: Mapping[str, float], more_is_better: bool = True) -> float | None:
    """The mean over the worst quarter of the people, rounded up. None for too few."""
    if len(people) < FEWEST_PEOPLE:
        return None
    ranked = sorted(people.values(), reverse=not more_is_better)
    return float(np.mean(ranked[: math.ceil(len(ranked) / 4)]))


@dataclass(frozen=True)
class Result:
    """One protocol, run.

    Attributes:
        left_out: The reason for each person, wearing or file that could not be scored.
        axis: For a curve, what its conditions measure.
    """

    name: str
    summary: str
    outcomes: list[Outcome]
    left_out: dict[str, str]
    notes: list[str]
    credits: list[str]
    axis: str = ""

    @property
    def people(self) -> list[str]:
        """Those who were scored."""
        return list(dict.fromkeys(outcome.person for outcome in self.outcomes))

    @property
    def conditions(self) -> list[str]:
        """Those in which any window was scored."""
        named = dict.fromkeys(name for outcome in self.outcomes for name in outcome.confusions)
        return [name for name in named if self.scored(name)]

    @property
    def main_condition(self) -> str:
        """The one in which the named figures were measured; empty without any."""
        return "corrected" if "corrected" in self.conditions else [*self.conditions, ""][0]

    def scored(self, condition: str) -> list[Outcome]:
        """The outcomes that have a figure for the condition."""
        return [o for o in self.outcomes if np.any(o.confusions.get(condition, 0))]

    def accuracy(self, condition: str) -> dict[str, Any]:
        """Per cent: the mean over wearings, each person's mean, and their spread and worst."""
        wearings: dict[str, list[float]] = {}
        for outcome in self.scored(condition):
            wearings.setdefault(outcome.person, []).append(outcome.accuracy(condition))
        people = {name: float(np.mean(values)) for name, values in wearings.items()}
        return {
            "mean": float(np.concatenate(list(wearings.values())).mean()),
            "sd": float(np.std(list(people.values()), ddof=1)) if len(people) > 1 else None,
            "worst_quarter": worst_quarter(people),
            "by_person": people,
        }

    @property
    def figures(self) -> list[str]:
        """The named figures for which anybody has a value."""
        return [name for name in FIGURES if any(o.figures.get(name) for o in self.outcomes)]

    def figure(self, name: str, sensitivity: float | None = None) -> dict[str, Any] | None:
        """`Figure.summary`, or that at a sensitivity of the curve. None without any value."""
        values: dict[str, list[float]] = {}
        for outcome in self.outcomes:
            figures = outcome.figures if sensitivity is None else outcome.sweep[sensitivity]
            if figures.get(name):
                values.setdefault(outcome.person, []).extend(figures[name])
        if not values:
            return None
        summary = FIGURES[name].summary(values)
        worst = worst_quarter(summary["by_person"], FIGURES[name].more_is_better)
        return {**summary, "worst_quarter": worst}

    @property
    def sweep(self) -> list[dict[str, Any]]:
        """For each sensitivity of the curve: that, and the overall figures."""
        return [
            {"sensitivity": value}
            | {name: (self.figure(name, value) or {}).get("overall") for name in figures}
            for value, figures in self.outcomes[0].sweep.items()
        ]

    @property
    def columns(self) -> list[str]:
        """Its conditions and named figures."""
        return [*self.conditions, *self.figures]

    def cell(self, column: str, person: str | None = None, worst: bool = False) -> str:
        """One person's figure in a column, the worst quarter's, or the overall one ± its spread."""
        if column in self.conditions:
            summary, key, digits = self.accuracy(column), "mean", 1
        elif column in self.figures:
            summary, key, digits = self.figure(column) or {}, "overall", FIGURES[column].digits
        else:
            return ABSENT
        values = [summary["by_person"].get(person)] if person else [summary[key], summary["sd"]]
        values = [summary["worst_quarter"]] if worst else values
        return " ± ".join(f"{it:.{digits}f}" for it in values if it is not None) or ABSENT

    @property
    def person_table(self) -> list[list[str]]:
        """A heading row, then each person's figures."""
        rows = [[who, *(self.cell(name, who) for name in self.columns)] for who in self.people]
        return [["person", *self.conditions, *map(heading, self.figures)], *rows]

    def one_against_rest(self, condition: str) -> dict[str, float]:
        """Per cent: each metric's mean over classes, then over wearings."""
        means = [class_means(outcome.confusions[condition]) for outcome in self.scored(condition)]
        return {name: float(np.mean([it[name] for it in means])) for name in HEADINGS}

    @property
    def metric_table(self) -> list[list[str]]:
        """A heading row, then plain accuracy and `one_against_rest` for each condition."""
        rows = [[self.axis or "condition", "plain accuracy", *HEADINGS.values()]]
        for name in self.conditions:
            values = self.accuracy(name)["mean"], *self.one_against_rest(name).values()
            rows.append([name, *(f"{value:.1f}" for value in values)])
        return rows

    def confusion(self, condition: str) -> tuple[list[str], Array]:
        """The gestures, and ``(gestures, gestures + 1)`` window counts over all wearings."""
        gestures = sorted({name for outcome in self.outcomes for name in outcome.gestures})
        total = np.zeros((len(gestures), len(gestures) + 1), int)
        for outcome in self.scored(condition):
            rows = [gestures.index(name) for name in outcome.gestures]
            total[np.ix_(rows, [*rows, len(gestures)])] += outcome.confusions[condition]
        return gestures, total

    @property
    def angles(self) -> Array:
        """``(n, 2)`` true and estimated degrees, of the wearings that have both."""
        pairs = [
            (o.true_angle, o.calibration.angle)
            for o in self.outcomes
            if o.calibration and o.true_angle is not None
        ]
        return np.reshape(pairs, (-1, 2))

    @property
    def angle_error(self) -> float | None:
        """The mean, in degrees, over accepted calibrations."""
        return float(angle_between(*self.angles.T).mean()) if len(self.angles) else None

    @property
    def reversal_right(self) -> float | None:
        """Per cent of the accepted calibrations, where the truth is known."""
        right = [
            o.calibration.reversed == o.true_reversed
            for o in self.outcomes
            if o.calibration and o.true_reversed is not None
        ]
        return float(100 * np.mean(right)) if right else None

    @property
    def refusals(self) -> Counter[str]:
        """Refused calibrations, by code."""
        return Counter(outcome.refusal for outcome in self.outcomes if outcome.refusal)


def as_data(results: Sequence[Result], method: Method) -> dict[str, Any]:
    """Everything, for JSON."""
    protocols = {
        result.name: {
            "people": len(result.people),
            "accuracy": {name: result.accuracy(name) for name in result.conditions},
            "one_against_rest": {name: result.one_against_rest(name) for name in result.conditions},
            "figures": {name: result.figure(name) for name in result.figures},
            "curve": result.sweep,
            "angle_error": result.angle_error,
            "reversal_right": result.reversal_right,
            "refusals": dict(result.refusals),
            "left_out": result.left_out,
            "notes": result.notes,
            "credits": result.credits,
            "wearings": [_wearing_data(outcome) for outcome in result.outcomes],
        }
        for result in results
    }
    return {"version": __version__, **vars(method), "protocols": protocols}


def _wearing_data(outcome: Outcome) -> dict[str, Any]:
    counted = {name: counts for name, counts in outcome.confusions.items() if counts.any()}
    found = outcome.calibration
    return {
        "person": outcome.person,
        "wearing": outcome.wearing,
        "accuracy": {name: outcome.accuracy(name) for name in counted},
        "true_angle": outcome.true_angle,
        "true_reversed": outcome.true_reversed,
        "angle": found.angle if found else None,
        "reversed": found.reversed if found else None,
        "confidence": float(found.confidence) if found else None,
        "refusal": outcome.refusal,
        "gestures": outcome.gestures,
        "confusions": {name: counts.tolist() for name, counts in counted.items()},
    }


def tables(results: Sequence[Result]) -> list[list[list[str]]]:
    """Rows of text under a heading row: one table for the protocols that share conditions."""
    groups: list[list[Result]] = []
    for result in (it for it in results if not it.axis):
        alike = (g for g in groups if set(g[0].columns) & set(result.columns))
        if (group := next(alike, None)) is None:
            groups.append(group := [])
        group.append(result)
    found = []
    for group in groups:
        fullest_first = sorted(group, key=lambda result: -len(result.columns))
        columns = list(dict.fromkeys(name for r in fullest_first for name in r.columns))
        for start in range(0, len(columns), MOST_COLUMNS):
            found.append(_table(group, columns[start : start + MOST_COLUMNS]))
    return found


def _table(results: list[Result], columns: list[str]) -> list[list[str]]:
    headings = [
        heading(name) if any(name in r.figures for r in results) else name for name in columns
    ]
    rows = [["protocol", "people", *headings, "angle error", "reversal right", "refused"]]
    for result in (it for it in results if set(it.columns) & set(columns)):
        asked = sum(bool(o.calibration or o.refusal) for o in result.outcomes)
        rows.append(
            [
                result.name,
                str(len(result.people)),
                *map(result.cell, columns),
                ABSENT if result.angle_error is None else f"{result.angle_error:.1f}°",
                ABSENT if result.reversal_right is None else f"{result.reversal_right:.1f}%",
                f"{result.refusals.total()} of {asked}" if asked else ABSENT,
            ]
        )
        if len(result.people) >= FEWEST_PEOPLE:
            worst = (result.cell(name, worst=True) for name in columns)
            rows.append([f"  {WORST}", ABSENT, *worst, ABSENT, ABSENT, ABSENT])
    filled = [column for column in zip(*rows, strict=True) if set(column[1:]) != {ABSENT}]
    return [list(row) for row in zip(*filled, strict=True)]


def legend(results: Sequence[Result]) -> list[str]:
    """How to read the tables, in lines."""
    lines = [LEGEND] if any(result.conditions for result in results) else []
    if names := dict.fromkeys(name for result in results for name in result.figures):
        lines += [FIGURE_LEGEND, *(f"{name}: {FIGURES[name].meaning}." for name in names)]
    if any(len(result.people) >= FEWEST_PEOPLE and not result.axis for result in results):
        lines.append(WORST_LEGEND)
    return lines


def aligned(rows: Sequence[Sequence[str]], names: int = 1) -> list[str]:
    """A table's lines and an empty one. Only the first ``names`` columns are set left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.ljust if k < names else str.rjust for k in range(len(widths))]
    cells = (zip(sides, row, widths, strict=True) for row in rows)
    return [*("  ".join(side(cell, width) for side, cell, width in it) for it in cells), ""]


def as_text(results: Sequence[Result], statistics: Sequence[str] = ()) -> str:
    """The tables, their notes and the credits, for a terminal.

    Lines of ``statistics`` take the place of each person's figures.
    """
    lines = []
    curves = [
        (f"{it.name}, people: {len(it.people)}", it.metric_table) for it in results if it.axis
    ]
    several = [it for it in results if it.figures and len(it.people) > 1 and not statistics]
    people = [(it.name, it.person_table) for it in several]
    for title, rows in [*people, *(("", rows) for rows in tables(results)), *curves]:
        lines += [title] if title else []
        lines += aligned(rows)
    lines += statistics
    lines += legend(results)
    for note in dict.fromkeys(note for result in results for note in result.notes):
        lines.append(f"{', '.join(r.name for r in results if note in r.notes)}: {note}")
    lines += dict.fromkeys(f"Data: {credit}" for result in results for credit in result.credits)
    return "\n".join(lines)
