"""What a release promised can still be used under its name.

2357e80 promised every public name, and a5d5901 what its manual and reference showed.
"""

import inspect
import json
import re
from functools import reduce
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import trained, wearing
from timeflux_emgorient.cli.graph_files import shipped_graphs
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.cli.wiring import ports_of
from timeflux_emgorient.compat.aliases import MOVED, present_name

HERE = Path(__file__).parent
RELEASES = {
    name: json.loads((HERE / f"interface-{name}.json").read_text())
    for name in ("2357e80", "a5d5901")
}
RELEASED = sorted({path for paths in RELEASES.values() for path in paths})
SETTINGS = json.loads((HERE / "settings-a5d5901.json").read_text())


def breaks(function, released):
    """What a released call of the function could no longer do."""
    now = inspect.signature(function).parameters.values()
    names = [it.name for it in now]
    in_order = [it.name for it in now if it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD)]
    positional = [name for name in released if name[0] != "*"]
    known = [name.lstrip("*") for name in released]
    starred = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    needed = [it.name for it in now if it.default is it.empty and it.kind not in starred]
    return [
        *(f"lost {name}" for name in known if name not in names),
        *(f"needs {name}" for name in needed if name not in known),
        *(["another order"] if in_order[: len(positional)] != positional else []),
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_released_names_and_arguments_still_work(release):
    found = {}
    for path, members in RELEASES[release].items():
        if ".neural" in path and not find_spec("torch"):
            continue
        module = import_module(f"timeflux_emgorient.{path}")
        for name, released in members.items():
            try:
                member = reduce(getattr, name.split("."), module)
            except AttributeError:
                found[f"{path}.{name}"] = ["is gone"]
                continue
            if released and (faults := breaks(member, released.split())):
                found[f"{path}.{name}"] = faults
    assert not found, "\n".join(map(str, found.items()))


def test_released_exports_and_ports_remain():
    assert all(getattr(eo, name) for name in SETTINGS["exports"])
    for node, ports in SETTINGS["ports"].items():
        path, _, name = node.rpartition(".")
        if ".neural" not in path or find_spec("torch"):
            now = ports_of(getattr(import_module(f"timeflux_emgorient.{path}"), name))
            assert set(ports.split()) <= set(now), node


@pytest.mark.slow
def test_released_flags_and_graph_variables_remain(capsys):
    for command, flags in SETTINGS["flags"].items():
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        assert set(flags.split()) <= set(re.findall(r"-[\w-]+", capsys.readouterr().out)), command
    for graph, variables in SETTINGS["variables"].items():
        text = shipped_graphs()[graph].read_text(encoding="utf-8")
        for imported in re.findall(r"^ *- ([\w-]+)\.yaml$", text, re.MULTILINE):
            text += shipped_graphs()[imported].read_text(encoding="utf-8")
        used = re.findall(r"\w+", " ".join(re.findall(r"\{[{%].*?[%}]\}", text)))
        assert set(variables.split()) <= set(used), graph


def test_a_program_without_timeflux_calibrates_and_reads_its_reports():
    live = import_module("timeflux_emgorient.live.recognizer")
    event = import_module("timeflux_emgorient.events").Event
    recognizer, worn = live.LiveRecognizer(trained()), wearing()
    times = 5_000_000 * np.arange(len(worn.samples))
    recognizer.hear(event("calibrate"), 0)
    report = recognizer.push(worn.samples[:400], times[:400], 200, 0, 0.0)
    assert isinstance(report, live.Report)
    assert "calibration_started" in [it.label for it in report.markers]
    assert (report.calibration, report.scores) == (None, None)

    recognizer = live.LiveRecognizer(trained(7))
    recognizer.change_model(trained(), as_trained=True)
    report = recognizer.push(worn.samples, times, 200, 0, 0.0)
    assert recognizer.model is trained()
    assert (recognizer.band.channels, recognizer.step) == (8, 0.05)
    assert len(report.times) == len(report.features) == len(report.scores) == len(report.gestures)
    assert report.spans
    assert {it.label for _, it in report.gestures} >= set(trained().gestures)
    assert "start/fist" in [it.label for _, it in report.control.events]
    assert report.control.strengths.shape == (len(report.control.times), len(trained().gestures))
    assert [it.label for _, it in recognizer.wait(60.0).gestures] == ["unknown"]


@pytest.mark.parametrize("old", ["dsp.hudgins", "io.lsl_config", "recognition.export.program"])
def test_an_old_path_gives_the_very_module_of_the_new_one(old):
    name = f"timeflux_emgorient.{old}"
    assert import_module(name) is import_module(present_name(name))
    assert import_module(name).__name__ != name


def test_every_released_module_can_be_taken_from_its_package():
    for path in RELEASED:
        package, _, module = f"timeflux_emgorient.{path}".rpartition(".")
        if ".neural" not in path or find_spec("torch"):
            taken = getattr(__import__(package, fromlist=[module]), module)
            assert taken is import_module(f"{package}.{module}")


def test_only_released_paths_have_an_alias():
    assert set(MOVED) <= {*RELEASED, "live"}
