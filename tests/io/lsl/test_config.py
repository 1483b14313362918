"""Loading liblsl. Each test needs a process that has not loaded it yet."""

import subprocess
import sys
from pathlib import Path

import pytest

from timeflux_emgorient.io.lsl import config


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=90)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_loopback_is_quiet_loads_pylsl_late_and_leaves_no_file(unique_name):
    done = python(f"""
import os, sys
import timeflux_emgorient.nodes.lsl
from timeflux_emgorient.io.lsl.config import load_pylsl, use_loopback
assert "ResolveScope = machine" in use_loopback().read_text()
assert "pylsl" not in sys.modules
pylsl = load_pylsl()
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("{unique_name}", source_id="band"))
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "{unique_name}", 1, 30)[0])
inlet.open_stream(30)
del outlet
inlet.pull_sample(0.1)
print(os.environ["LSLAPICFG"])
""")
    assert done.stderr == ""
    assert not Path(done.stdout.strip()).exists()


@pytest.mark.slow
def test_more_ports_let_more_streams_be_found(unique_name):
    done = python(f"""
import os
from timeflux_emgorient.io.lsl.config import load_pylsl, use_loopback
os.environ["EMGORIENT_LOCAL_PORTS"] = "19000-19063"
use_loopback()
pylsl = load_pylsl()
outlets = [pylsl.StreamOutlet(pylsl.StreamInfo(str(n), "{unique_name}")) for n in range(40)]
print(len(pylsl.resolve_byprop("type", "{unique_name}", 40, 30)))
""")
    assert done.stdout.split()[-1] == "40"


@pytest.mark.parametrize("ports", ["128", "many", "17000-16000", "80-90", "60000-70000"])
def test_unusable_ports_are_explained(monkeypatch, ports):
    monkeypatch.setenv("EMGORIENT_LOCAL_PORTS", ports)
    with pytest.raises(config.EmgOrientError, match="such as 16572-16699"):
        config.use_loopback()


def test_an_unusable_liblsl_is_explained(tmp_path):
    library = tmp_path / "liblsl.so"
    library.write_text("not a library")
    done = python(f"""
import os
from timeflux_emgorient.io.lsl.config import EmgOrientError, load_pylsl
os.environ["PYLSL_LIB"] = {str(library)!r}
try:
    load_pylsl()
except EmgOrientError as error:
    print(error)
""")
    assert "set PYLSL_LIB" in done.stdout


def test_on_windows_the_usual_cause_is_named(monkeypatch):
    def fail(name):
        raise RuntimeError("liblsl library 'lsl.dll' found but could not be loaded")

    monkeypatch.setattr(config, "import_module", fail)
    monkeypatch.setattr("platform.system", lambda: "Windows")
    with pytest.raises(config.EmgOrientError, match=r"Visual C\+\+ Redistributable") as caught:
        config.load_pylsl()
    assert ".so" not in str(caught.value)
