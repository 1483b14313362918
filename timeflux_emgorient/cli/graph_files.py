"""Finding a graph file, filling in its variables and checking it."""

import difflib
import json
import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import jinja2.meta
import yaml
from timeflux.core.manager import Manager
from timeflux.core.validate import Validator, resolver

from timeflux_emgorient.cli.messages import describe
from timeflux_emgorient.cli.wiring import refuse_cycle, warn_of_shared_ports
from timeflux_emgorient.errors import EmgOrientError, unknown_name

_logger = logging.getLogger(__name__)


def shipped_graphs() -> dict[str, Path]:
    """Each shipped graph by name: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "graphs" if (package / "graphs").is_dir() else package.parent / "graphs"
    paths = sorted(folder.rglob("*.yaml"))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def find_graph(graph: str | Path) -> Path:
    """The file for a path, or for the name of a shipped graph."""
    if Path(graph).is_file():
        return Path(graph)
    shipped = shipped_graphs()
    name = str(graph).removesuffix(".yaml")
    if name not in shipped:
        raise unknown_name("graph file or name", str(graph), shipped)
    return shipped[name]


def load_graphs(path: Path, variables: Mapping[str, str]) -> list[dict[str, Any]]:
    """The graphs in a file and its imports. ``variables`` override the environment's."""
    folder = Path.cwd()
    try:
        application = _Application(path, variables)
    finally:
        os.chdir(folder)  # Timeflux stays in an import's folder when that import fails.
    for name in sorted(variables.keys() - application.used):
        close = difflib.get_close_matches(name.upper(), application.used, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        known = ", ".join(sorted(application.used)) or "none"
        _logger.warning("The graph does not use %s.%s Its variables: %s.", name, hint, known)
    for graph in application.graphs:
        _warn_of_ignored_keys(graph)
        warn_of_shared_ports(graph.get("edges", []))
        refuse_cycle(graph.get("edges", []))
    return application.graphs


class _Loader(yaml.SafeLoader):
    """Joins the two escapes that ``tojson`` writes for an emoji, which PyYAML leaves apart."""

    def construct_scalar(self, node: Any) -> Any:
        return re.sub(
            r"[\ud800-\udbff][\udc00-\udfff]",
            lambda pair: pair[0].encode("utf-16", "surrogatepass").decode("utf-16"),
            super().construct_scalar(node),
        )


class _Application(Manager):
    """Timeflux's loader, with errors that say what is wrong and where."""

    def __init__(self, path: Path, variables: Mapping[str, str]) -> None:
        self._values = {**os.environ, **variables}
        self.used: set[str] = set()
        super().__init__(str(path))
        self.graphs: list[dict[str, Any]] = self._graphs

    def _load_file(self, filename: str) -> dict[str, Any]:
        try:
            text = self._parse_template(Path(filename).read_text(encoding="utf-8-sig"))
            is_json = filename.endswith(".json")
            application = json.loads(text) if is_json else yaml.load(text, _Loader)
            _check_schema(application)
        except (ValueError, yaml.YAMLError, jinja2.TemplateError) as error:
            raise EmgOrientError(f"Cannot load the graph {filename}. {describe(error)}") from error
        return application

    def _parse_template(self, template: str) -> str:
        environment = jinja2.Environment()
        names = jinja2.meta.find_undeclared_variables(environment.parse(template))
        self.used |= names
        try:
            return environment.from_string(template).render(self._values)
        except (TypeError, jinja2.UndefinedError) as error:
            unset = ", ".join(sorted(names - self._values.keys())) or "none"
            raise EmgOrientError(
                f"{error}. Variables that are not set: {unset}. Set one with -e KEY=VALUE."
            ) from error


def _check_schema(application: object) -> None:
    validator = Validator({"$ref": "#/definitions/app"}, resolver=resolver())
    try:
        for fault in validator.iter_errors(application):
            if not fault.path:
                raise EmgOrientError("It must have a 'graphs' or an 'import' list.")
            raise EmgOrientError(f"At {'/'.join(map(str, fault.path))}: {fault.message}.")
    except AttributeError as error:  # Timeflux fills in defaults before it checks types.
        raise EmgOrientError(
            "The file, and each graph, node and edge in it, must be 'key: value' pairs."
        ) from error


def _warn_of_ignored_keys(graph: dict[str, Any]) -> None:
    for node in graph["nodes"]:
        for key in node.keys() - {"id", "module", "class", "params"}:
            _logger.warning("Node '%s': '%s' is ignored. Put it under 'params'.", node["id"], key)
