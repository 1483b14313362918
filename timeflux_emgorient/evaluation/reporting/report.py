"""One HTML page that needs no other file."""

import base64
from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from timeflux_emgorient import __version__
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.reporting.plots import pictures
from timeflux_emgorient.evaluation.reporting.results import Result, legend, tables


def as_html(results: Sequence[Result], method: Method) -> str:
    """The tables, pictures, notes and credits."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = (files(__package__) / "report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        version=__version__,
        method=method,
        legend=legend(results),
        tables=tables(results),
        sections=[(result, *pictures(result)) for result in results],
        credits=dict.fromkeys(credit for result in results for credit in result.credits),
    )
