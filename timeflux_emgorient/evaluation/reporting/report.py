"""One HTML page that needs no other file, and its pictures as SVG."""

import base64
import io
import warnings
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from timeflux_emgorient import __version__
from timeflux_emgorient.errors import import_extra
from timeflux_emgorient.evaluation.metrics import HEADINGS
from timeflux_emgorient.evaluation.metrics import heading as figure_heading
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.reporting.results import Result, legend, tables

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = {"uncorrected": "#d55e00", "corrected": "#0072b2", "retrained": "#009e73"}
OTHER_COLOUR = "#0072b2"
METRIC_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#e69f00")
ANGLE_STEP = 45
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "emgorient",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def as_html(
    results: Sequence[Result],
    method: Method,
    statistics: Sequence[tuple[str, list[list[str]]]] = (),
) -> str:
    """The tables, pictures, notes and credits, with any ``statistics`` as captions and tables."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = (files(__package__) / "report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        version=__version__,
        method=method,
        legend=legend(results),
        tables=tables(results),
        statistics=statistics,
        sections=[(result, *pictures(result)) for result in results],
        credits=dict.fromkeys(credit for result in results for credit in result.credits),
    )


def pictures(result: Result) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The charts and the confusion matrices, each by its caption."""
    with import_extra("matplotlib", "evaluate").rc_context(STYLE):
        if result.axis:
            return {f"Accuracy against {result.axis}": _curve(result)}, {}
        if not result.conditions:
            charts = {"Each person": _figures(result)}
            if result.sweep:
                charts["Right against false starts, by sensitivity"] = _trade(result)
            return charts, {}
        measured = any(outcome.true_angle is not None for outcome in result.outcomes)
        charts = {"Accuracy of each person": _by_person(result, wide=not measured)}
        if result.figures:
            charts[f"Events and axes, {result.main_condition}"] = _figures(result)
        if measured:
            charts["Accuracy against angle"] = _by_angle(result)
        if len(result.angles):
            charts["Estimated against true angle"] = _angles(result)
        return charts, {name: _confusion(result, name) for name in result.conditions}


def _axes(height: float = 3.3, width: float = 3.9, panels: int = 1) -> Any:
    figure = import_extra("matplotlib.figure", "evaluate").Figure(
        (width, height), layout="compressed"
    )
    return figure.subplots(1, panels)


def _svg(axes: Any) -> bytes:
    output = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # The browser draws text.
        axes.figure.savefig(output, format="svg", metadata={"Date": None})
    return output.getvalue()


def _by_person(result: Result, wide: bool) -> bytes:
    axes = _axes(2.2, 11.7) if wide else _axes()
    for index, condition in enumerate(result.conditions):
        accuracy, colour = result.accuracy(condition), COLOURS.get(condition, OTHER_COLOUR)
        values = list(accuracy["by_person"].values())
        across = np.linspace(-0.3, 0.3, len(values) + 2)[1:-1]
        axes.bar(index, accuracy["mean"], 0.7, color=colour, alpha=0.2)
        axes.scatter(index + across, values, 14, colour, clip_on=False)
    axes.set_xticks(range(len(result.conditions)), result.conditions)
    axes.set(ylim=(0, 100), ylabel="Accuracy, %")
    return _svg(axes)


def _figures(result: Result) -> bytes:
    height, width = (3.3, 3.9) if result.sweep else (2.2, 11.7)
    panels = np.atleast_1d(_axes(height, width, len(result.figures)))
    for axes, name in zip(panels, result.figures, strict=True):
        summary = result.figure(name) or {}
        values = list(summary["by_person"].values())
        across = np.linspace(-0.3, 0.3, len(values) + 2)[1:-1]
        axes.bar(0, summary["overall"], 0.7, color=OTHER_COLOUR, alpha=0.2)
        axes.scatter(across, values, 14, OTHER_COLOUR, clip_on=False)
        axes.set_xticks([0], [figure_heading(name)])
        axes.set_ylim(0 if min(values) >= 0 else None, 100 if summary["unit"] == "%" else None)
    return _svg(panels[0])


def _trade(result: Result) -> bytes:
    axes, points = _axes(), result.sweep
    false, right = ([point[name] for point in points] for name in ("false", "right"))
    axes.plot(false, right, "o-", color=OTHER_COLOUR, ms=4, clip_on=False, label="sensitivities")
    tested = [(result.figure(name) or {})["overall"] for name in ("false", "right")]
    ring = {"mfc": "none", "color": COLOURS["uncorrected"], "ms": 10, "clip_on": False}
    axes.plot(*tested, "o", label="the one in the table", **ring)
    for point in points[:: max(1, len(points) // 2)]:
        place, text = (point["false"], point["right"]), f"{point['sensitivity']:g}"
        axes.annotate(text, place, (6, -12), textcoords="offset points")
    axes.set(xlim=(0, None), xlabel="False starts a minute")
    axes.set(ylim=(max(0, min(right) - 5), 100), ylabel="Right, %")
    axes.figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return _svg(axes)


def _curve(result: Result) -> bytes:
    axes, places = _axes(3.6, 11.7), [float(name) for name in result.conditions]
    plain = [result.accuracy(name)["mean"] for name in result.conditions]
    axes.plot(places, plain, "o-", color=OTHER_COLOUR, ms=4, label="plain accuracy", zorder=3)
    metrics = [result.one_against_rest(name) for name in result.conditions]
    for (name, heading), colour in zip(HEADINGS.items(), METRIC_COLOURS, strict=True):
        axes.plot(places, [it[name] for it in metrics], color=colour, linewidth=1, label=heading)
    axes.set_xticks(places[:: len(places) // 13 + 1])
    axes.set(ylim=(0, 100), ylabel="%", xlabel=result.axis.capitalize())
    axes.figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return _svg(axes)


def _by_angle(result: Result) -> bytes:
    axes = _axes()
    for condition in result.conditions:
        known = [o for o in result.scored(condition) if o.true_angle is not None]
        angles = _centred([outcome.true_angle for outcome in known])
        values = np.array([outcome.accuracy(condition) for outcome in known])
        colour, bins = COLOURS.get(condition, OTHER_COLOUR), np.round(angles / ANGLE_STEP)
        means = [(angles[bins == k].mean(), values[bins == k].mean()) for k in np.unique(bins)]
        axes.scatter(angles, values, 9, colour, alpha=0.35, linewidths=0, clip_on=False)
        axes.plot(*np.reshape(means, (-1, 2)).T, color=colour, label=condition)
    axes.set(xlim=(-180, 180), xticks=range(-180, 181, 90), xlabel="True angle, degrees")
    axes.set(ylim=(0, 100), ylabel="Accuracy, %")
    axes.figure.legend(loc="outside upper center", ncols=3, frameon=False, handlelength=1)
    return _svg(axes)


def _angles(result: Result) -> bytes:
    axes, ticks = _axes(), range(-180, 181, 90)
    true = _centred(result.angles[:, 0])
    # 179 and -179 degrees are neighbours, so an estimate is drawn on the near side of the truth.
    estimated = true + _centred(result.angles[:, 1] - true)
    axes.plot([-180, 180], [-180, 180], color="#999999", linewidth=0.8, zorder=0)
    axes.scatter(true, estimated, 12, COLOURS["corrected"], alpha=0.7, linewidths=0)
    axes.set(xticks=ticks, yticks=ticks)
    axes.set(xlabel="True angle, degrees", ylabel="Estimated angle, degrees")
    return _svg(axes)


def _centred(angles: Any) -> Any:
    return (np.asarray(angles, float) + 180) % 360 - 180


def _confusion(result: Result, condition: str) -> bytes:
    gestures, counts = result.confusion(condition)
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    names = [name if len(name) <= 20 else f"{name[:19]}…" for name in gestures]
    decided = [*names, "(other)"] if counts[:, -1].any() else names
    shares, axes = shares[:, : len(decided)], _axes(3.6)
    axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=100)
    for row, column in np.argwhere(shares > 0.5):
        share = shares[row, column]
        style = {"color": "white" if share > 55 else "black", "size": min(8, 70 / len(names))}
        axes.text(column + 0.5, row + 0.5, f"{share:.0f}", ha="center", va="center", **style)
    slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(np.arange(len(decided)) + 0.5, decided, size=8, **slanted)
    axes.set_yticks(np.arange(len(names)) + 0.5, names, size=8)
    axes.set(xlabel="Decided", ylabel="True", ylim=(len(names), 0), aspect="equal")
    axes.spines[:].set_visible(False)
    return _svg(axes)
