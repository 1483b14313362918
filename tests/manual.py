"""Doing what a page of the manual says, as its reader would."""

import re
import sys
from configparser import ConfigParser
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import pytest

from support import running
from timeflux_emgorient.io.lsl.config import use_loopback

ROOT = Path(__file__).parents[1]
STAYS = "# Leave this running."


class Reader:
    """A folder and an LSL session of its own, so that the manual's fixed names meet no others."""

    def __init__(self, folder, session):
        (folder / "examples").symlink_to(ROOT / "examples")
        settings = use_loopback().read_text().replace("[lab]", f"[lab]\nSessionID = {session}")
        (folder / "lsl.cfg").write_text(settings)
        self.folder, self.stack, self.runs, self._python = folder, ExitStack(), [], ""
        self.env, self._done = {"LSLAPICFG": str(folder / "lsl.cfg")}, set()

    def start(self, command):
        """Run a line of the shell, until the end of the test."""
        script = f'PATH="{Path(sys.executable).parent}:$PATH"; exec {command}'
        self.runs.append(
            self.stack.enter_context(running(["sh", "-c", script], self.env, self.folder))
        )
        return self.runs[-1]

    def do(self, command):
        run = self.start(command)
        assert run.wait(150) == 0, f"{command}\n{run.stderr}"
        return run

    def follow(self, page):
        """Run each block. A ``text`` block holds lines that the block before it must print."""
        for kind, block in re.findall(
            r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
        ):
            if kind == "text":
                self._expect(block.splitlines())
                continue
            self._first = len(self.runs)
            if kind == "python":
                self._python += block
                (self.folder / "yours.py").write_text(self._python)
                self.do("python yours.py")
            else:
                assert kind in ("sh", "bat"), f"Nothing runs a block of {kind}."
                for line in block.splitlines():
                    self._shell(re.sub(r"(^| +)# .*", "", line), STAYS in block, kind == "bat")

    def _expect(self, lines):
        runs = self.runs[self._first :]
        runs[-1].wait_for(lambda: set(lines) <= {x for it in runs for x in it.stdout.splitlines()})

    def _shell(self, line, stays, windows):
        if not line or "venv" in line.split()[-2:] or "activate" in line:
            return  # The environment that these make is the one that runs the tests.
        if windows:
            line = line.removeprefix(".venv\\Scripts\\").removeprefix("python -m ")
        if line.startswith("pip install"):
            _check_installed(line.split()[-1].strip('"'))
        elif line.startswith("make "):
            self._make(line.split()[1], stays)
        elif stays:
            run = self.start(line)
            run.wait_for(lambda: run.stdout or run.stderr)
        elif not (windows and line in self._done):  # As the page did it with make.
            self._done.add(line.removeprefix(f"{sys.prefix}/bin/"))
            self.do(line)

    def _make(self, target, stays):
        """Run a target's recipe here, without installing again. The tests do not run themselves."""
        recipe = self.do(f"make -s -n -C {ROOT} VENV={sys.prefix} {target}").stdout.splitlines()[-1]
        if target == "test":
            assert "pytest" in recipe
        else:
            self._shell(recipe, stays, False)


def _check_installed(requirement):
    if extras := re.fullmatch(r"\.(?:\[(.*)\])?", requirement):
        (setup := ConfigParser()).read(ROOT / "setup.cfg")
        assert set((extras[1] or "test").split(",")) <= set(setup["options.extras_require"])
    elif not find_spec(requirement):
        pytest.skip(f"Install {requirement}.")
