"""Python 3.13 has no Timeflux. Only graphs and nodes may need it."""

import subprocess
import sys
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "stored" / "version-1"
WITHOUT = """
import sys
sys.modules["timeflux"] = None
from timeflux_emgorient.cli.main import main
sys.exit(main(sys.argv[1:]))
"""


def emgorient(*arguments):
    command = [sys.executable, "-c", WITHOUT, *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=STORED, timeout=120)


@pytest.mark.parametrize("command", ["demo", "run recognize", "console"])
def test_a_command_that_needs_it_says_so_in_one_line(command):
    done = emgorient(*command.split())
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "Graphs need Timeflux" in line


@pytest.mark.slow
def test_the_commands_for_files_work():
    done = emgorient("predict", "default.emgmodel", "turned.csv", "--calibration", "turned.csv")
    assert done.returncode == 0, done.stderr
    assert ",pinch," in done.stdout
