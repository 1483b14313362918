"""Write the manual's reference pages and its examples from the code.

Run it after changing a command's arguments, a graph's variables or a documented docstring. A test
fails while those pages are out of date.
"""

import argparse
import ast
import inspect
import json
import logging
import pkgutil
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

import griffe
import jinja2.meta
from timeflux.core.node import Node

import timeflux_emgorient.nodes
from timeflux_emgorient.cli.graph_files import load_graphs, shipped_graphs
from timeflux_emgorient.cli.inputs import add_reading_options
from timeflux_emgorient.cli.main import COMMANDS
from timeflux_emgorient.errors import EmgOrientError

ROOT = Path(__file__).parent.parent
EXAMPLES = {
    "A graph of three nodes": "three_nodes.yaml",
    "React to events": "react_to_events.py",
    "Read the axes": "follow_axes.py",
    "A small game": "catch.py",
    "A stimulus program": "stimulus.py",
    "Your own classifier": "own_classifier.py",
    "A package of your own parts": "feature_package/*.[pt]*",
    "LibEMG's features and a random forest": "random_forest.py",
}
PYTHON = {
    "Recordings and models": {
        "Recording": "",
        "read_recording": "",
        "train": "",
        "load_model": "",
        "Model": "gestures calibration_gestures axes window can_learn calibrate check predict "
        "stream events controller keep with_axes learn save",
        "register": "",
    },
    "Calibrations and errors": {
        "Calibration": "doubtful save",
        "load_calibration": "",
        "Misfit": "",
        "CalibrationError": "",
        "EmgOrientError": "",
    },
    "What a model returns": {
        "recognition.decoder:Decisions": "",
        "recognition.decoder:Decoder": "push calibration trusted",
        "recognition.decoder:Events": "",
        "recognition.decoder:EventController": "push close calibration strengths trusted",
    },
    "Measuring accuracy": {"evaluation.comparison:evaluate": ""},
    "scikit-learn steps": {
        f"transformers:{name}": ""
        for name in ("WindowCorrector", "WindowFeatures", "RingCorrector", "calibrate")
    },
    "A live stream without Timeflux": {
        "session.recognizer:LiveRecognizer": "hear push wait change_model",
        "session.recognizer:Report": "",
        "control.shaping:AxisShaper": "push reset",
    },
}
"""What is promised for good: by section, each ``module:name`` and its members."""
MADE_FOR_YOU = ("Model", "Misfit", "Decisions", "Decoder", "Events", "EventController", "Report")
"""Classes whose constructors are not shown, and so not promised."""
NOTICE = "<!-- Written by tools/make_reference.py. Change the code, and run it again. -->"
COMMON = {
    "PREFIX": "Starts the names of the recogniser's streams. Give each band its own.",
    "EMG_STREAM": "The name of the LSL stream to read. By default the only one of type EMG.",
    "STREAM": "The name under which it publishes.",
}
"""Variables whose parameter is merely called ``name``."""
UNLISTED = (".demo", ".stock")  # The demo's own nodes, and those that Timeflux documents.
PROBE, OTHER_PROBE = "12345", "54321"  # Both text and numbers, so that every template takes them.


def prose(text: str) -> str:
    """A docstring's text as one line of Markdown, with the manual's pages as links."""
    text = " ".join(text.replace("``", "`").split())
    text = re.sub(r"(?<!`)(<\w+>[\w-]*)(?![^`\s]*`)", r"`\1`", text)
    return re.sub(r"docs/([\w/-]+\.md)", r"[\1](../\1)", text)


def table(heads: Iterable[str], rows: Iterable[Iterable[str]]) -> Iterator[str]:
    if rows := list(rows):
        heads = list(heads)
        lines = [heads, ["---"] * len(heads), *rows]
        yield "\n".join(f"| {' | '.join(line)} |" for line in lines)


def shown(value: Any) -> str:
    if value is inspect.Parameter.empty:
        return "required"
    if value in (None, "", ()):
        return ""
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def sections(owner: type, kind: str) -> list[Any]:
    parsed = griffe.Docstring(inspect.getdoc(owner) or "").parse("google", warnings=False)
    return [section.value for section in parsed if section.kind.value == kind]


def meaning_of(node: type, parameter: str) -> str:
    """From the docstring of the node or of a base, following any "As for `Other`"."""
    for owner in node.__mro__:
        for entry in (entry for group in sections(owner, "parameters") for entry in group):
            if entry.name == parameter:
                return re.sub(
                    r"^As for `(\w+)`\.",
                    lambda other: meaning_of(NODES[other[1]], parameter),
                    prose(entry.description),
                )
    raise SystemExit(f"The docstring of {node.__name__} does not explain {parameter}.")


def find_nodes() -> dict[str, type]:
    found = {}
    for module in pkgutil.iter_modules(timeflux_emgorient.nodes.__path__):
        loaded = import_module(f"timeflux_emgorient.nodes.{module.name}")
        for name, member in inspect.getmembers(loaded, inspect.isclass):
            own = member.__module__ == loaded.__name__ and not name.startswith("_")
            if own and issubclass(member, Node) and not inspect.isabstract(member):
                found[name] = member
    return dict(sorted(found.items()))


NODES = find_nodes()


def nodes_page() -> Iterator[str]:
    yield "# Nodes"
    yield (
        "In an edge, `node:events` is the port `i_events` or `o_events`, and `node` alone is `i` "
        "or `o`. A port with `*` takes any suffix, such as `events_mine`. "
        "[Streams and markers](../graphs.md#between-nodes) says what travels between them."
    )
    listed = {name: it for name, it in NODES.items() if not it.__module__.endswith(UNLISTED)}
    summaries = {name: prose(inspect.getdoc(it).split("\n")[0]) for name, it in listed.items()}
    yield from table(["Class", "Job"], ([f"[{n}](#{n.lower()})", s] for n, s in summaries.items()))
    for name, node in listed.items():
        yield f"## {name}"
        yield f"`module: {node.__module__}`"
        yield from map(prose, "\n\n".join(sections(node, "text")).split("\n\n"))
        ports = [it for group in sections(node, "attributes") for it in group]
        ports = [it for it in ports if it.annotation == "Port"]
        yield from table(
            ["Port", "Content"], ([f"`{it.name}`", prose(it.description)] for it in ports)
        )
        parameters = list(inspect.signature(node.__init__).parameters.values())[1:]
        rows = (
            [f"`{it.name}`", shown(it.default), meaning_of(node, it.name)]
            for it in parameters
            if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)
        )
        yield from table(["Parameter", "Default", "Meaning"], rows)


def graph_variables(path: Path) -> list[str]:
    """The variables that a graph file and its imports use, in the order in which they appear."""
    text = path.read_text(encoding="utf-8-sig")
    names = jinja2.meta.find_undeclared_variables(jinja2.Environment().parse(text))
    own = [word for word in re.findall(r"\w+", text.partition("{")[2]) if word in names]
    imports = re.findall(r"^ +- (\S+\.yaml)$", text.partition("{% if")[0], re.MULTILINE)
    inherited = [name for it in imports for name in graph_variables(path.with_name(it))]
    return list(dict.fromkeys([*own, *inherited]))


def parameters_of(path: Path, variables: dict[str, str]) -> dict[tuple[str, str, str], Any]:
    """The value of each parameter of each of a graph's nodes, by id, class and name."""
    return {
        (node["id"], node["class"], name): value
        for graph in load_graphs(path, variables)
        for node in graph["nodes"]
        for name, value in node["params"].items()
    }


def required(path: Path, names: list[str]) -> dict[str, str]:
    """Values for the variables without which the graph does not load."""
    with suppress(EmgOrientError):
        parameters_of(path, {})
        return {}
    needed = dict.fromkeys(names, PROBE)
    for name in names:
        with suppress(EmgOrientError):
            parameters_of(path, fewer := {key: PROBE for key in needed if key != name})
            needed = fewer
    return needed


def variable_rows(path: Path, explained: dict[str, str]) -> Iterator[list[str]]:
    """Each variable means what the parameter means that it ends up in, unless it is explained."""
    names = graph_variables(path)
    needed = required(path, names)
    plain = parameters_of(path, needed)
    for name in names:
        probed = parameters_of(path, {**needed, name: OTHER_PROBE})
        places = [key for key, value in probed.items() if str(value).startswith(OTHER_PROBE)]
        places = [key for key in places if str(probed[key]) == OTHER_PROBE] or places
        default, meaning = None, explained.get(name) or COMMON.get(name)
        if places:
            # The last node to take it does the work; an inlet, say, only looks at the model.
            _, kind, parameter = place = places[-1]
            default = plain.get(place)
            if suffix := str(probed[place]).removeprefix(OTHER_PROBE).removeprefix(".0"):
                default = default.removesuffix(suffix)
            if kind in NODES:
                meaning = meaning or meaning_of(NODES[kind], parameter)
                own = inspect.signature(NODES[kind].__init__).parameters[parameter].default
                default = own if default is None else default
        elif f"'recording': '{OTHER_PROBE}'" in str(probed):
            meaning = meaning or "A model, or a labelled recording to train one from."
        if not meaning:
            raise SystemExit(f"Explain {name} at the top of {path.name}, as '# {name}: ...'.")
        yield [f"`{name}`", "required" if name in needed else shown(default), prose(meaning)]


def graphs_page() -> Iterator[str]:
    yield "# Graphs"
    yield (
        "Run one with `emgorient run NAME -e VARIABLE=VALUE`. "
        "[Streams and markers](../graphs.md) describes what they publish."
    )
    tables: dict[str, list[list[str]]] = {}
    graphs = shipped_graphs()
    for name in ["recognize", *sorted(graphs.keys() - {"recognize"})]:
        head = re.match(r"(?:#(?! \{%).*\n)+", graphs[name].read_text(encoding="utf-8"))[0]
        lines = [line[2:] for line in head.splitlines()]
        explained = dict(re.findall(r"^([A-Z_]+): (.+)", "\n".join(lines), re.MULTILINE))
        words = [
            it for it in lines if not it.startswith("  ") and it.split(":")[0] not in explained
        ]
        yield f"## {name}"
        yield prose(re.sub(r"Its variables: \S+", "", " ".join(words)))
        if examples := [line.strip() for line in lines if line.startswith("  ")]:
            yield "\n".join(["```sh", *examples, "```"])
        rows = tables[name] = list(variable_rows(graphs[name], explained))
        if name != "recognize" and all(row in rows for row in tables["recognize"]):
            yield "It also takes every variable of [recognize](#recognize)."
            rows = [row for row in rows if row not in tables["recognize"]]
        yield from table(["Variable", "Default", "Meaning"], rows)


def argument_rows(parser: argparse.ArgumentParser) -> list[list[str]]:
    rows = []
    for action in parser._actions:
        value = action.metavar or action.dest.upper()
        name = f"{', '.join(action.option_strings)} {value if action.nargs != 0 else ''}".strip()
        if not action.help:
            raise SystemExit(f"{parser.prog} has no help for {name}.")
        choices = (
            f": {' or '.join(action.choices)}" if action.option_strings and action.choices else ""
        )
        rows.append([f"`{name.replace('|', ' or ')}`", prose(action.help % vars(action) + choices)])
    return rows


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield (
        "A command that fails prints one line, exits non-zero and leaves existing files as they "
        "were. `--debug` adds the traceback."
    )
    add_reading_options(reading := argparse.ArgumentParser(add_help=False))
    common = argument_rows(reading)
    for name, summary in COMMANDS.items():
        parser = argparse.ArgumentParser(f"emgorient {name}", add_help=False)
        import_module(f"timeflux_emgorient.cli.{name}").add_arguments(parser)
        rows = argument_rows(parser)
        yield f"## emgorient {name}"
        yield f"{summary[0].upper()}{summary[1:]}."
        yield from table(["Argument", "Meaning"], (row for row in rows if row not in common))
        if common[0] in rows:
            yield "It also takes the [reading options](#reading-options)."
    yield "## Reading options"
    yield "[Reading files](../files.md) says when they are needed."
    yield from table(["Argument", "Meaning"], common)


def examples_page() -> Iterator[str]:
    yield "# Examples"
    yield "Each is in the folder `examples`, and is run by the tests."
    for title, pattern in EXAMPLES.items():
        yield f"## {title}"
        for file in sorted((ROOT / "examples").glob(pattern)):
            language = {".py": "python"}.get(file.suffix, file.suffix[1:])
            yield f"`{file.relative_to(ROOT).as_posix()}`"
            yield f"```{language}\n{file.read_text(encoding='utf-8')}```"


def call(name: str, function: Any) -> str:
    """How it is called, without the types."""
    signature = inspect.signature(function)
    bare = [it.replace(annotation=it.empty) for it in signature.parameters.values()]
    arguments = inspect.Signature([it for it in bare if it.name != "self"])
    return f"```text\n{name}{arguments}\n```".replace("<factory>", "...")


def field_docstrings(owner: type) -> list[list[str]]:
    """The fields that have a text of their own under them, also in a private base."""
    tree = ast.parse(inspect.getsource(owner)).body[0]
    # A TypedDict forgets its bases.
    bases = [it.id for it in tree.bases if isinstance(it, ast.Name) and it.id.startswith("_")]
    own = [
        [f"`{field.target.id}`", prose(text.value.value)]
        for field, text in pairwise(tree.body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    ]
    module = inspect.getmodule(owner)
    return own + [row for base in bases for row in field_docstrings(getattr(module, base))]


def explanation(member: Any) -> Iterator[str]:
    yield from map(prose, "\n\n".join(sections(member, "text")).split("\n\n"))
    for kind, head in (("parameters", "Argument"), ("attributes", "Attribute")):
        owners = member.__mro__ if kind == "attributes" and inspect.isclass(member) else [member]
        ours = (it for it in owners if "timeflux_emgorient" in getattr(it, "__module__", ""))
        entries = [it for owner in ours for group in sections(owner, kind) for it in group]
        if member is timeflux_emgorient.Model:  # Its parts may change, so they are not promised.
            break
        yield from table(
            [head, "Meaning"], ([f"`{it.name}`", prose(it.description)] for it in entries)
        )
    if inspect.isclass(member):
        yield from table(["Key", "Meaning"], field_docstrings(member))
    for it in (it for group in sections(member, "returns") for it in group):
        yield f"Returns: {prose(it.description)}"
    for it in (it for group in sections(member, "raises") for it in group):
        yield f"Raises `{it.annotation}`. {prose(it.description)}"


def python_page() -> Iterator[str]:
    yield "# Python"
    yield (
        "`eo` stands for `import timeflux_emgorient as eo`. Bad input raises `eo.EmgOrientError`, "
        "a `ValueError` whose message gives the cause and the remedy."
    )
    for title, names in PYTHON.items():
        yield f"## {title}"
        for place, members in names.items():
            home, _, name = place.rpartition(":")
            module = import_module(f"timeflux_emgorient.{home}".rstrip("."))
            owner = getattr(module, name)
            yield f"### {name}"
            if name not in MADE_FOR_YOU and not name.endswith("Error"):
                yield call(name if home else f"eo.{name}", owner)
                yield from [f"From `{module.__name__}`."] if home else []
            yield from explanation(owner)
            for member in members.split():
                yield f"#### {name}.{member}"
                if callable(found := getattr(owner, member)):
                    yield call(member, found)
                yield from explanation(found)


def pages() -> dict[Path, str]:
    """The text of each page, by its file."""
    made = {
        "examples": examples_page(),
        "reference/api": python_page(),
        "reference/commands": commands_page(),
        "reference/graphs": graphs_page(),
        "reference/nodes": nodes_page(),
    }
    return {
        ROOT / f"docs/{name}.md": "\n\n".join([NOTICE, *it]) + "\n" for name, it in made.items()
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for file, text in pages().items():
        file.write_text(text, encoding="utf-8")
