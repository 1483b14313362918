"""`emgorient run`, in real processes."""

import json
import os
import signal

import psutil
import pytest

from support import run_graph, wait_for
from timeflux_emgorient.cli.graph_files import load_graphs
from timeflux_emgorient.errors import EmgOrientError

# Not a Timeflux Node, which would cost each process an import of pandas.
PROBE = """
import json, os, time
from pathlib import Path
from timeflux.core.exceptions import WorkerInterrupt

class Probe:
    def __init__(self, name, fault=None):
        self.name, self.fault = name, fault
        self.fail_at("init")
        Path(name + ".env").write_text(json.dumps(dict(os.environ)))

    def clear(self):
        pass

    def update(self):
        Path(self.name + ".ticked").touch()
        self.fail_at("update")
        if self.fault in ("end", "terminate"):
            raise WorkerInterrupt
        if self.fault == "block":
            time.sleep(600)
        if self.fault == "crash":
            os._exit(7)

    def terminate(self):
        self.fail_at("terminate")
        Path(self.name + ".closed").touch()

    def fail_at(self, stage):
        if self.fault == stage:
            raise RuntimeError("broken\\nin " + stage)
"""
KEEPER = """
from timeflux.core.exceptions import WorkerInterrupt
from timeflux.core.node import Node

class Keeper(Node):
    def update(self):
        if self.i.ready():
            raw, features = self.i_raw.data, self.i.data
            stamped = features.index[-1] in raw.index
            print(raw.columns[-1], features.index.dtype, stamped, self.i.meta["rate"])
            raise WorkerInterrupt
"""


def probe(name, **params):
    return {"id": name, "module": "probe", "class": "Probe", "params": {"name": name, **params}}


@pytest.fixture
def start(tmp_path):
    def start(*graphs, arguments=(), **options):
        (tmp_path / "probe.py").write_text(PROBE)
        application = {"graphs": [{"rate": 50, "nodes": nodes} for nodes in graphs]}
        (tmp_path / "app.json").write_text(json.dumps(application))
        return run_graph("app.json", *arguments, cwd=tmp_path, fresh=True, **options)

    return start


def marked(folder, mark):
    return {path.stem for path in folder.glob(f"*.{mark}")}


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["init", "update", "terminate"])
def test_a_failure_gives_one_line_and_closes_the_other_nodes(start, tmp_path, stage):
    with start([probe("a"), probe("bad", fault=stage), probe("z")]) as run:
        assert run.wait() == 1
        (line,) = run.stderr.splitlines()
    assert line.startswith("emgorient: Node 'bad' failed")
    assert line.endswith(f"broken in {stage}")
    opened = marked(tmp_path, "env") - {"bad"}
    assert opened
    assert marked(tmp_path, "closed") - {"bad"} == opened


def test_a_users_node_gets_dataframes_from_a_port_that_our_own_nodes_also_read(tmp_path):
    (tmp_path / "mine.py").write_text(KEEPER)
    places = {"arm": "sources:Simulator", "filter": "signal:Filter", "features": "signal:Features"}
    nodes = [{"id": "mine", "module": "mine", "class": "Keeper"}]
    for name, place in places.items():
        module, kind = place.split(":")
        nodes.append({"id": name, "module": f"timeflux_emgorient.nodes.{module}", "class": kind})
    pairs = ("arm", "mine:raw"), ("arm", "filter"), ("filter", "features"), ("features", "mine")
    edges = [{"source": source, "target": target} for source, target in pairs]
    graph = {"rate": 50, "nodes": nodes, "edges": edges}
    (tmp_path / "app.json").write_text(json.dumps({"graphs": [graph]}))
    with run_graph("app.json", cwd=tmp_path) as run:
        assert run.wait() == 0
        assert run.stdout.split() == ["ch8", "datetime64[ns]", "True", "20.0"]


@pytest.mark.slow
def test_debug_shows_the_traceback(start):
    with start([probe("bad", fault="update")], arguments=["--debug"]) as run:
        assert run.wait() == 1
        assert "in fail_at" in run.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("node", "words"),
    [
        (probe("a", falt=1), "Did you mean 'fault'? Choices: name, fault."),
        ({**probe("a"), "params": {}}, "'name' is missing"),
        ({**probe("a"), "class": "Prob"}, "Did you mean 'Probe'?"),
        (probe("a", fault="crash"), "ended abruptly (status 7)"),
    ],
)
def test_a_bad_node_is_explained(start, node, words):
    with start([node]) as run:
        assert run.wait() == 1
        (line,) = run.stderr.splitlines()
    assert words in line


@pytest.mark.slow
def test_all_graphs_end_when_one_does(start, tmp_path):
    with start([probe("a", fault="end")], [probe("b")]) as run:
        assert (run.wait(), run.stderr) == (0, "")
    assert "a" in marked(tmp_path, "closed")
    assert marked(tmp_path, "closed") == marked(tmp_path, "env")


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Sends POSIX signals.")
@pytest.mark.parametrize(
    ("name", "whole_group", "fault"),
    [("SIGINT", True, None), ("SIGTERM", False, "block"), ("SIGKILL", False, None)],
)
def test_a_signal_closes_every_node_and_leaves_no_process(
    start, tmp_path, name, whole_group, fault
):
    with start([probe("a")], [probe("b", fault=fault)]) as run:
        run.wait_for(lambda: marked(tmp_path, "ticked") == {"a", "b"})
        children = psutil.Process(run.process.pid).children(recursive=True)
        (os.killpg if whole_group else os.kill)(run.process.pid, getattr(signal, name))
        assert run.wait() == (-9 if name == "SIGKILL" else 0)
        wait_for(lambda: all(gone(child) for child in children))
        assert run.stderr == ""
    assert marked(tmp_path, "closed") == {"a", "b"}


@pytest.mark.slow
@pytest.mark.parametrize(("user", "expected"), [({}, "1"), ({"OMP_NUM_THREADS": "3"}, "3")])
def test_nodes_get_loopback_and_one_thread_by_default(start, tmp_path, monkeypatch, user, expected):
    for name in list(os.environ):
        if name.endswith("_THREADS"):
            monkeypatch.delenv(name)
    with start([probe("a", fault="end")], env=user) as run:
        assert run.wait() == 0
    environment = json.loads((tmp_path / "a.env").read_text())
    assert environment["OMP_NUM_THREADS"] == expected
    assert environment["LSLAPICFG"] != os.environ["LSLAPICFG"]


def test_variables_reach_imports_and_a_misspelt_one_is_reported(tmp_path, caplog):
    (tmp_path / "app.yaml").write_text("import: [part.yaml]")
    (tmp_path / "part.yaml").write_text(
        "graphs: [{nodes: [{id: a, module: m, class: Ab, params: {x: {{ MODEL | tojson }} }}]}]"
    )
    (graph,) = load_graphs(tmp_path / "app.yaml", {"MODEL": "010", "MODLE": "x"})
    assert graph["nodes"][0]["params"] == {"x": "010"}
    assert caplog.messages == [
        "The graph does not use MODLE. Did you mean MODEL? Its variables: MODEL."
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "'graphs'"),
        ("a: 1", "'graphs'"),
        ("graphs: [", "expected"),
        ("graphs: [{nodes: [{id: a}]}]", "graphs/0/nodes/0: 'module' is a required"),
        ("a: {{ NEVER_SET | tojson }}", "not set: NEVER_SET"),
        ("{% if %}", "Expected an expression"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, words):
    (tmp_path / "app.yaml").write_text(text)
    with pytest.raises(EmgOrientError, match=words):
        load_graphs(tmp_path / "app.yaml", {})
