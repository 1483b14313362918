"""The console's server and its other parts, without a browser."""

import asyncio
import http.client
import json
import random
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import save_csv, wearing
from support import EMGORIENT, run_graph, running, wait_for
from timeflux_emgorient.console.scope import Scope
from timeflux_emgorient.console.server import ConsoleServer
from timeflux_emgorient.console.session import model_path
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.cross_validation import cross_validate


@pytest.fixture
def server():
    started = ConsoleServer("127.0.0.1", 0)
    yield started
    started.close()


def status(server, path="/", **headers):
    connection = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=10)
    try:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_only_its_own_host_origin_and_files_are_served(server):
    assert status(server) == status(server, Host="localhost:1") == 200
    assert status(server, Host="elsewhere.example") == 403
    assert status(server, Origin="http://elsewhere.example") == 403
    assert status(server, "/socket", Origin="http://localhost:1") == 403
    assert status(server, "/socket") == 403
    assert status(server, "/../server.py") == status(server, "/picture/0") == 404


def test_a_slow_page_skips_states_and_bad_commands_are_dropped(server):
    async def visit():
        async with aiohttp.ClientSession() as session:
            page = await session.ws_connect(f"{server.url}socket", origin=server.url[:-1])
            server.state = {"frame": 0}
            first = await page.receive_json()
            for frame in range(1, 6):
                server.state = {"frame": frame}
                await asyncio.sleep(0.06)
            for text in ("[", "7", '{"action": 1}', "shown", json.dumps({"action": "cancel"})):
                await page.send_str(text)
            return first, await page.receive_json()

    assert asyncio.run(visit()) == ({"frame": 0}, {"frame": 5})
    assert wait_for(server.commands) == [{"action": "cancel"}]


def test_a_busy_port_is_one_clear_line(server, unique_name):
    port = urlsplit(server.url).port
    with run_graph("recognize", CONSOLE="true", CONSOLE_PORT=port, PREFIX=unique_name) as run:
        assert run.wait() == 1
        assert f"port {port}" in run.stderr
        assert "CONSOLE_PORT" in run.stderr
        assert "Traceback" not in run.stderr


def test_no_name_leaves_the_folder_or_overwrites_a_model(tmp_path):
    chance = random.Random(0)
    pieces = ["..", "/", "\\", "C:", "\0", "~", " ", "con", "é", "手", ".emgmodel", "a" * 300]
    for _ in range(200):
        path = model_path(tmp_path, "".join(chance.choices(pieces, k=chance.randrange(5))))
        assert path.resolve().parent == tmp_path.resolve()
        assert path.suffix == ".emgmodel"
        path.touch(exist_ok=False)


def test_missing_samples_are_counted_and_nan_can_be_drawn():
    scope, times = Scope(4, 200), np.delete(np.arange(400) / 200, [50, 51, 200])
    for chunk in np.array_split(times, 8):
        scope.push(chunk, np.outer(2 + np.sin(100 * chunk), [1, 1, np.nan, np.inf]))
    assert scope.lost == 3
    assert np.abs(scope.traces()).max(axis=(1, 2)).astype(bool).tolist() == [
        True,
        True,
        False,
        False,
    ]


@pytest.mark.slow
def test_cross_validation_names_the_pair_that_cannot_be_told_apart():
    recording = simulate(["rest", "fist", "flexion", "Fist"], repetitions=4)
    labels = np.where(recording.labels == "Fist", "twin", recording.labels)
    result = cross_validate(eo.Recording(recording.samples, 200, labels))
    assert result["folds"] == 4
    assert [it["pair"] for it in result["confused"]] == [["fist", "twin"]]
    assert 60 < result["accuracy"] < 90
    assert cross_validate(wearing()) == {"folds": 0}


@pytest.mark.parametrize(("name", "start"), [("me.png", b"\x89PNG"), ("me.svg", b"<?xml")])
def test_plot_draws_a_recording_whatever_its_labels(tmp_path, name, start):
    labels = np.where(wearing().labels == "fist", r"$\oops$ <b>", wearing().labels)
    path = save_csv(eo.Recording(wearing().samples, 200, labels), tmp_path / "me.csv")
    with running([*EMGORIENT, "plot", path, "-o", tmp_path / name]) as run:
        assert run.wait() == 0
    assert (tmp_path / name).read_bytes().startswith(start)
