"""Statistics over people: a tidy table, confidence intervals, and paired tests."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.evaluation.reporting.results import Result

KEYS = ["person", "recipe", "protocol", "condition"]
SUMMARY = ["protocol", "measure", "condition", "recipe", "people", "mean", "sd", "low", "high"]
TESTS = [
    *("protocol", "measure", "between", "at", "a", "b", "people", "difference", "low", "high"),
    *("dz", "t", "p_t", "p_t_holm", "p_wilcoxon", "p_wilcoxon_holm"),
]
DIGITS = 9
"""Of a difference, so that rounding errors neither break a tie nor pass for a spread."""


def tidy(results: Mapping[str, Sequence[Result]]) -> pd.DataFrame:
    """From each recipe's results: a row for each of `KEYS`, and a column for each measure."""
    rows: dict[tuple[str, ...], dict[str, Any]] = {}
    measures = {"accuracy": None}
    runs = [(name, result) for name, own in results.items() for result in own]
    protocols = [result.name for _, result in runs]
    for recipe, result in sorted(runs, key=lambda run: protocols.index(run[1].name)):
        found = [(name, "accuracy", result.accuracy(name)) for name in result.conditions]
        found += [
            (result.main_condition, name, result.figure(name) or {}) for name in result.figures
        ]
        for condition, measure, summary in found:
            measures[measure] = None
            for person, value in summary["by_person"].items():
                key = person, recipe, result.name, condition
                row = rows.setdefault(key, dict(zip(KEYS, key, strict=True)))
                row |= {measure: value, "notes": " ".join(result.notes)}
    return pd.DataFrame(list(rows.values()), columns=[*KEYS, *measures, "notes"])


def stacked(table: pd.DataFrame) -> pd.DataFrame:
    """A `tidy` table with a row for each ``measure`` that has a ``value``."""
    return table.drop(columns="notes").melt(KEYS, var_name="measure").dropna(subset="value")


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The mean over people of each measure in a `tidy` table, and its 95% t interval."""
    rows = []
    for key, group in stacked(table).groupby(SUMMARY[:4], sort=False):
        values = group["value"].to_numpy(float)
        rows.append([*key, len(values), values.mean(), group["value"].std(), *interval(values)])
    return pd.DataFrame(rows, columns=SUMMARY)


def paired_tests(table: pd.DataFrame, curves: Sequence[str] = ()) -> pd.DataFrame:
    """Every two recipes in a condition, and every two conditions of a recipe, person by person.

    Holm's correction is over the pairs that share a protocol, a measure and ``at``.

    Args:
        table: From `tidy`.
        curves: Protocols whose conditions are the points of a curve, and are not compared.
    """
    rows, values = [], stacked(table)
    for between, fixed in (("recipe", "condition"), ("condition", "recipe")):
        chosen = values if between == "recipe" else values[~values["protocol"].isin(curves)]
        for (protocol, measure, at), group in chosen.groupby([*TESTS[:2], fixed], sort=False):
            family = list(_pairs(group, between))
            for name in ("p_t", "p_wilcoxon"):
                for row, p in zip(family, holm([it[name] for it in family]), strict=True):
                    row[f"{name}_holm"] = p
            place = {"protocol": protocol, "measure": measure, "between": between, "at": at}
            rows += [place | row for row in family]
    return pd.DataFrame(rows, columns=TESTS)


def interval(values: Array) -> tuple[float, float]:
    """The 95% t interval of the mean of ``(people,)`` values; NaN for one person."""
    if len(values) < 2:
        return np.nan, np.nan
    half = stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def holm(p_values: Sequence[float]) -> Array:
    """Holm's step-down correction, which SciPy lacks. NaN counts as a test, and stays NaN."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.take(p_values, order) * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return corrected


def _pairs(group: pd.DataFrame, between: str) -> Iterator[dict[str, Any]]:
    by_person = group.pivot(index="person", columns=between, values="value")
    for a, b in combinations(group[between].unique(), 2):
        differences = (by_person[a] - by_person[b]).dropna().to_numpy(float).round(DIGITS)
        if (people := len(differences)) < 2:
            continue
        t = p_t = np.nan  # Undefined where everybody differs by the same amount.
        if np.ptp(differences):
            t, p_t = stats.ttest_1samp(differences, 0)
        changed = differences[differences != 0]
        low, high = interval(differences)
        yield {
            **{"a": a, "b": b, "people": people, "difference": differences.mean()},
            **{"low": low, "high": high, "dz": t / np.sqrt(people), "t": t, "p_t": p_t},
            "p_wilcoxon": stats.wilcoxon(changed).pvalue if len(changed) else 1.0,
        }
