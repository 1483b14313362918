"""The graphs that each release shipped, which users have copied, run unchanged."""

import os
from contextlib import ExitStack
from pathlib import Path

import joblib
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline
from timeflux.core.scheduler import Scheduler
from timeflux.core.worker import Worker

from screen import own_screen
from timeflux_emgorient.cli.graph_files import load_graphs, shipped_graphs
from timeflux_emgorient.cli.wiring import warn_of_missing_ports
from unplugged import Session

HERE = Path(__file__).parent
FILES = HERE / "version-1"
NAMES = {
    release: sorted(path.stem for path in (HERE / f"graphs-{release}").glob("*.yaml"))
    for release in ("2357e80", "a5d5901")
}
CONSOLE = {"CONSOLE": "true", "CONSOLE_PORT": 0}
NEEDS = {
    "3dc": {"SIMULATE": "true"},
    "atc": {"SIMULATE": "true"},
    "brainflow": {"BOARD": "synthetic"},
    "console": {"CONSOLE_PORT": 0},
    "control": {"ACTIONS": "fist=space"},
    "replay": {"FILE": FILES / "turned.csv"},
    "example-osc": {"PIPELINE": "mine.joblib", "CALIBRATION": FILES / "default.calibration.json"},
} | {path.stem: {"MODEL": path} for path in FILES.glob("*.emgmodel")}
OPTIONS = [
    ("recognize", CONSOLE),
    ("correct", CONSOLE),
    ("record", CONSOLE),
    ("replay", {"FOLLOW_CUES": "true"}),
    ("posture", {"FUSE": "true"}),
]
VARIANTS = [
    *((release, name, {}) for release in NAMES for name in NAMES[release]),
    *((release, *option) for release in NAMES for option in OPTIONS),
    ("a5d5901", "recognize", {"ENROL": "me.emgmodel"}),
]


def test_every_graph_is_still_shipped_by_its_name():
    assert [len(names) for names in NAMES.values()] == [21, 25]
    assert {name for names in NAMES.values() for name in names} <= set(shipped_graphs())


@pytest.fixture
def silent_dongle():
    ends = pytest.importorskip("pty", reason="The dongle is a pseudo-terminal.").openpty()
    yield os.ttyname(ends[1])
    for end in ends:
        os.close(end)


@pytest.fixture
def screen():
    with own_screen():
        yield


@pytest.mark.sweep
@pytest.mark.parametrize(("release", "name", "variables"), VARIANTS)
def test_it_builds_its_nodes_and_ticks(
    release, name, variables, request, tmp_path, monkeypatch, caplog, unique_name
):
    monkeypatch.chdir(tmp_path)
    if name.endswith("-cnn"):
        pytest.importorskip("torch", reason="The neural methods need torch.")
    if name == "myo":
        variables = {"SERIAL_PORT": request.getfixturevalue("silent_dongle")}
    if name == "brainflow":
        pytest.importorskip("brainflow", reason="Install the extra brainflow.")
    if name == "control":
        request.getfixturevalue("screen")
    if name == "example-osc":
        pytest.importorskip("timeflux_dsp", reason="The example needs timeflux-dsp.")
        joblib.dump(make_pipeline(DummyClassifier()).fit([[0]], ["rest"]), "mine.joblib")
    for variable in ("PREFIX", "STREAM", "EMG_STREAM", "IMU_STREAM"):
        monkeypatch.setenv(variable, unique_name + variable)
    values = {key: str(value) for key, value in (NEEDS.get(name, {}) | variables).items()}
    for graph in load_graphs(HERE / f"graphs-{release}" / f"{name}.yaml", values):
        path, nodes = Worker(graph).load()
        with ExitStack() as stack:
            for node_id, node in nodes.items():
                stack.callback(node.terminate)
                if type(node).__module__ == "timeflux.nodes.osc":  # It never closes its socket.
                    stack.enter_context(node._client._sock)
                warn_of_missing_ports(graph["edges"], node_id, type(node))
            for _ in range(3):
                Scheduler(path, nodes, 0).next()
    assert not [it for it in caplog.records if it.name.startswith("timeflux_emgorient.cli")]


@pytest.mark.slow
@pytest.mark.parametrize("release", NAMES)
@pytest.mark.parametrize("variables", [{}, CONSOLE | {"CALIBRATE": "cued"}])
def test_recognize_calibrates_a_turned_band_and_gives_gestures(release, variables, tmp_path):
    variables = variables | {"MODEL": "simulated", "HOLD": 2, "FOLDER": tmp_path}
    graph = HERE / f"graphs-{release}" / "recognize.yaml"
    session = Session(variables, graph, angle=135, reversed=True)
    try:
        session.until("calibrated")
        for gesture in ("fist", "flexion", "extension", "rest"):
            session.wear(1.5, gesture)
            assert set(session.gestures[-5:]) == {gesture}
    finally:
        session.scheduler.terminate()
