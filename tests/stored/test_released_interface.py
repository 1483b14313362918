"""Every public function, class and argument of a release can still be used under its name."""

import inspect
import json
from functools import reduce
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from timeflux_emgorient.compat.aliases import MOVED, present_name

RELEASED = json.loads(Path(__file__).with_name("interface-2357e80.json").read_text())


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


def test_released_names_and_arguments_still_work():
    found = {}
    for path, members in RELEASED.items():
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
