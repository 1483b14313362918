"""What every command shares: help, and failure in one line."""

import subprocess
import sys

import pytest

from support import EMGORIENT, running
from timeflux_emgorient import __version__


def with_command(body):
    """A program that runs `emgorient run` with its work replaced by one statement."""
    script = (
        "import sys, warnings\nfrom timeflux_emgorient.cli import main, run\n"
        f"def work(args): {body}\nrun.run = work\nsys.exit(main.main(['run', 'x']))"
    )
    return [sys.executable, "-c", script]


def test_help_imports_nothing_heavy():
    with running([*EMGORIENT, "--help"], env={"PYTHONPROFILEIMPORTTIME": "1"}) as run:
        assert run.wait() == 0
        assert "usage: emgorient" in run.stdout
        imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "timeflux", "pylsl"}


def test_version():
    with running([*EMGORIENT, "--version"], fresh=True) as run:
        assert (run.wait(), run.stdout) == (0, f"emgorient {__version__}\n")


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        (EMGORIENT, 2, "--help"),
        ([*EMGORIENT, "run", "x", "-e", "MODEL"], 2, "KEY=VALUE"),
        ([*EMGORIENT, "run", "no-such-graph"], 1, "Choices:"),
        (with_command("open('absent.csv')"), 1, "absent.csv: No such file"),
        (with_command("raise KeyboardInterrupt"), 130, "Interrupted"),
        (with_command("1 / 0"), 1, "--debug"),
        (with_command("warnings.warn('a\\nb')"), 0, "warning: a b"),
    ],
)
def test_trouble_is_one_plain_line(command, status, words):
    with running(command, fresh=True) as run:
        assert run.wait() == status
        (line,) = run.stderr.splitlines()
    assert words in line


def test_a_closed_pipe_is_one_plain_line():
    command = with_command("[print('row') for _ in range(10**6)]")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert len(process.stderr.readlines()) == 1
        assert process.wait() != 0
