"""Today's console opens a study folder that a5d5901's console wrote, with a simulated arm.

Ann recorded four gestures, took a test, played the task and learnt from the day. Bo's recording
was broken off after two repetitions.
"""

import asyncio
import json
import re
import shutil
import urllib.request
from pathlib import Path

import aiohttp
import pytest
from lab import Band

import timeflux_emgorient as eo
from performing import starts
from support import EMGORIENT, running

STUDY = Path(__file__).with_name("study-a5d5901")
ANN = STUDY / "Ann-Lee"
GESTURES = ["extension", "fist", "flexion", "radial"]


def stored(pattern):
    (path,) = ANN.glob(pattern)
    return json.loads(path.read_text())


@pytest.fixture
def console(tmp_path, unique_name):
    """The address of a console on a copy of the study, and ``ask``, which acts as its page."""

    async def exchange(until, command):
        async with aiohttp.ClientSession() as session:
            page = await session.ws_connect(f"{url}socket", origin=url[:-1])
            if command:
                await page.send_json(command)
            while not ((state := await page.receive_json()) and until(state["path"])):
                assert not (state and state["problem"])
                await page.send_str("shown")
            return state["path"]

    def ask(until, **command):
        return asyncio.run(asyncio.wait_for(exchange(until, command), 60))

    shutil.copytree(STUDY, tmp_path, dirs_exist_ok=True)
    flags = ["--port", 0, "--folder", tmp_path, "--prefix", unique_name, "--stream", unique_name]
    with Band(unique_name), running([*EMGORIENT, "console", "--local", *flags]) as run:
        url = run.wait_for(lambda: re.search(r"http://\S+", run.stdout))[0]
        yield url, ask


@pytest.mark.live
def test_the_wearers_return_with_all_that_they_left(console, tmp_path):
    url, ask = console
    wearers = ask(lambda path: path["step"] == "wearer")["wearers"]
    found = {it["name"]: (it["model"], it["unfinished"]) for it in wearers}
    assert found == {"Ann Lee": (True, False), "Bo": (False, True)}

    ann = ask(lambda path: path["step"] == "calibrate", action="wearer", id="Ann-Lee")["visit"]
    test, task = stored("test-*[0-9].json"), stored("task-*.json")
    assert ann["known"] == GESTURES
    assert ann["tests"] == [[test["time"], test["accuracy"]]]
    assert ann["tasks"] == [[task["time"], task["throughput"]]]
    assert ann["plan"] == task["plan"]
    assert (ann["sensitivity"], ann["wake"], ann["keys"]["table"]["flexion"]) == (0.6, "fist", "a")
    assert ann["files"] == sorted(["model.emgmodel", *(it.name for it in ANN.glob("*.csv"))])
    (fist,) = (it for it in ann["offered"] if it["name"] == "fist")
    assert fist["instruction"] == "Squeeze the ball."
    with urllib.request.urlopen(f"{url}picture/{fist['picture']}") as picture:
        assert picture.read() == next(ANN.glob("picture-*.jpg")).read_bytes()

    assert ann["undoes"] == "day"
    ask(lambda path: path["visit"]["undoes"] != "day", action="undo")
    earlier = (ANN / "model.emgmodel.history" / "0001.emgmodel").read_bytes()
    assert (tmp_path / "Ann-Lee" / "model.emgmodel").read_bytes() == earlier

    bo = ask(lambda path: path["step"] == "record", action="wearer", id="Bo")["visit"]
    assert [it["kind"] for it in bo["sitting"]["takes"]] == ["good", "good", None]
    bo = ask(lambda path: path["visit"]["known"], action="make")["visit"]
    assert bo["known"] == ["fist", "flexion"]


@pytest.mark.slow
def test_the_recordings_open_and_the_model_knows_them():
    model = eo.load_model(ANN / "model.emgmodel")
    calibration = eo.load_calibration(next(ANN.glob("test-*.calibration.json")))
    for pattern in ("recording-*.csv", "test-*.csv"):
        recording = eo.read_recording(next(ANN.glob(pattern)))
        cued = [name for name, _ in recording.trials() if name != "rest"]
        assert sorted(cued) == GESTURES
        assert starts(model.events(recording, calibration)) == cued
