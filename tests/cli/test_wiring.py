"""What the launcher says of mistaken edges."""

import json

import pytest
from timeflux.core.node import Node

from support import run_graph
from timeflux_emgorient.cli.graph_files import load_graphs
from timeflux_emgorient.cli.wiring import warn_of_missing_ports
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.nodes.lsl import MarkerOutlet
from timeflux_emgorient.nodes.recognizer import Recognizer
from timeflux_emgorient.nodes.terminal import Terminal


class Theirs(Recognizer):
    """It may use any port.

    Attributes:
        i (Port): The only one that it mentions.
    """


def edges(*texts):
    return [dict(zip(("source", "target"), text.split(), strict=True)) for text in texts]


def write(folder, *texts, **classes):
    nodes = [
        {"id": name, "module": "timeflux_emgorient.nodes.terminal", "class": "Terminal"}
        | ({"class": classes[name]} if name in classes else {})
        for name in "abcd"
    ]
    path = folder / "app.json"
    path.write_text(json.dumps({"graphs": [{"nodes": nodes, "edges": edges(*texts)}]}))
    return path


@pytest.mark.parametrize(
    ("node_class", "edge", "words"),
    [
        (Recognizer, "a:gesture b", "no output 'gesture'. Did you mean 'gestures'?"),
        (Recognizer, "b a:event", "Its inputs: the default, commands, events*."),
        (Recognizer, "b a:scores", "no input 'scores'"),
        (Recognizer, "b:* a:commands", "no input 'commands'"),
        (Terminal, "b a", "from 'b' to 'a' does nothing: Terminal has no default input."),
        (MarkerOutlet, "a b", "Its outputs: none."),
    ],
)
def test_a_missing_port_is_named(caplog, node_class, edge, words):
    warn_of_missing_ports(edges(edge), "a", node_class)
    (message,) = caplog.messages
    assert words in message


def test_real_ports_and_other_peoples_nodes_pass(caplog):
    real = edges("b a", "b a:events_mine", "b:* a:events", "a:* b", "a:scores b:anything")
    warn_of_missing_ports(real, "a", Recognizer)
    warn_of_missing_ports(edges("b a", "b a:anything"), "a", MarkerOutlet)
    for node_class in (Node, Theirs):
        warn_of_missing_ports(edges("b a:anything"), "a", node_class)
    assert not caplog.messages


def test_the_command_warns_as_it_loads_the_node(tmp_path):
    with run_graph(write(tmp_path, "a b:gesture", "b:events c", c="Absent")) as run:
        assert run.wait() == 1
        assert "warning: The edge from 'a' to 'b:gesture' does nothing" in run.stderr


def test_two_edges_into_one_port_are_named(tmp_path, caplog):
    load_graphs(write(tmp_path, "a c:events", "b:x c:events", "a:* d", "b:* d"), {})
    (message,) = caplog.messages
    assert "end at 'c:events' and overwrite each other: from 'a' and 'b:x'" in message


@pytest.mark.parametrize(
    ("texts", "cycle"),
    [(["d a", "a:x b", "b c:y", "c a:z"], "a -> b -> c -> a"), (["a b", "b:x b:y"], "b -> b")],
)
def test_a_cycle_is_refused(tmp_path, texts, cycle):
    with pytest.raises(EmgOrientError, match=f"cycle: {cycle}\\. Remove"):
        load_graphs(write(tmp_path, *texts), {})
