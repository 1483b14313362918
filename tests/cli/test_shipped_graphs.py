"""Timeflux makes any port that an edge names, so a mistyped one is silent."""

import inspect
import pkgutil
import re
from importlib import import_module

import pytest
from timeflux.core.graph import Graph
from timeflux.core.node import Node

import timeflux_emgorient.nodes
from timeflux_emgorient.cli.graph_files import load_graphs, shipped_graphs
from timeflux_emgorient.cli.wiring import ports_of, warn_of_missing_ports
from timeflux_emgorient.nodes.calibration import Calibrator

REQUIRED = {
    "MODEL": "me.emgmodel",
    "CALIBRATION": "today.json",
    "PIPELINE": "mine.joblib",
    "FILE": "me.csv",
}
VARIANTS = [(name, {}) for name in shipped_graphs()] + [
    ("recognize", {"CONSOLE": "true"}),
    ("correct", {"CONSOLE": "true"}),
    ("record", {"CONSOLE": "true"}),
    ("example-osc", {"PIPELINE": ""}),
    ("replay", {"FOLLOW_CUES": "true"}),
    ("recognize", {"CALIBRATE": "none", "MODEL": r"C:\my models\#1: é.emgmodel"}),
]


def uses_port(node_class, direction, name):
    port = f"{direction}_{name}" if name else direction
    ours = [it for it in node_class.__mro__ if it.__module__.startswith("timeflux_emgorient")]
    code = "".join(map(inspect.getsource, ours or [node_class]))
    prefixes = re.findall(r'(?:events_(?:of|in_order)\(self, \(?|iterate\()"(\w+)', code)
    return bool(re.search(rf"self\.{port}\b", code)) or port.startswith(tuple(prefixes))


def test_a_mistyped_port_would_be_noticed():
    assert uses_port(Calibrator, "i", "events_stream")
    assert not uses_port(Calibrator, "i", "event")
    assert not uses_port(Calibrator, "o", "")


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "variables"), VARIANTS)
def test_the_graph_loads_and_names_real_parameters_and_ports(name, variables, caplog):
    if name == "est-cnn":
        pytest.importorskip("torch", reason="The neural methods need torch.")
    for graph in load_graphs(shipped_graphs()[name], REQUIRED | variables):
        classes = {}
        for node in graph["nodes"]:
            classes[node["id"]] = getattr(import_module(node["module"]), node["class"])
            inspect.signature(classes[node["id"]].__init__).bind(None, **node["params"])
            warn_of_missing_ports(graph["edges"], node["id"], classes[node["id"]])
        assert not [it for it in caplog.records if it.name.endswith(".wiring")]
        targets = [edge["target"] for edge in graph["edges"]]
        assert len(set(targets)) == len(targets)
        for edge in graph["edges"]:
            for direction, end in (("o", edge["source"]), ("i", edge["target"])):
                node, _, port = end.partition(":")
                assert uses_port(classes[node], direction, port), f"{end} is never used"


@pytest.mark.parametrize("name", shipped_graphs())
def test_the_graph_is_short(name):
    lines = shipped_graphs()[name].read_text(encoding="utf-8").splitlines()
    assert len(lines) <= 70


@pytest.mark.sweep
@pytest.mark.parametrize(
    "module", [it.name for it in pkgutil.iter_modules(timeflux_emgorient.nodes.__path__)]
)
def test_each_node_lists_its_ports_for_the_launcher(module):
    if module == "neural":
        pytest.importorskip("torch", reason="The neural methods need torch.")
    module = import_module(f"timeflux_emgorient.nodes.{module}")
    for name, found in inspect.getmembers(module, inspect.isclass):
        ours = found.__module__ == module.__name__ and not name.startswith("_")
        if ours and issubclass(found, Node) and not inspect.isabstract(found):
            ports = ports_of(found)
            assert ports, name
            for port in ports:
                assert uses_port(found, port[0], port[2:].rstrip("*")), f"{name} lacks {port}"
            for port in re.findall(r"self\.([io](?:_\w+)?)\b", inspect.getsource(found)):
                # The demo's node reads its own scores.
                assert {port, f"{port}*"} & {*ports, *ports_of(found.__base__)}, f"{name}: {port}"


@pytest.mark.parametrize("name", ["recognize", "console"])
def test_events_and_gestures_are_the_first_to_be_sent(name):
    (graph,) = load_graphs(shipped_graphs()[name], {})
    order = [step["node"] for step in Graph(graph).traverse()]
    decides = order.index({"recognize": "recognizer"}.get(name, name))
    assert order[decides + 1 : decides + 3] == ["events", "gestures"]
