"""`emgorient streams` and `emgorient send`, with real LSL."""

import json

import pylsl
import pytest
from lab import Listener

from support import EMGORIENT, running
from timeflux_emgorient.cli import send
from timeflux_emgorient.cli.main import main


@pytest.mark.slow
def test_streams_lists_what_is_there(unique_name, capsys):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(unique_name, "EMG", 8, 200, "int8", "serial-1"))
    assert main(["streams", "--local", "--json"]) == 0
    (found,) = (it for it in json.loads(capsys.readouterr().out) if it["name"] == unique_name)
    host = outlet.get_info().hostname()
    assert found == {"name": unique_name, "type": "EMG", "channels": 8, "rate": 200} | {
        "format": "int8",
        "host": host,
        "source_id": "serial-1",
    }
    assert main(["streams", "--local"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [unique_name, "EMG", "8", "200", "Hz", "int8", host, "serial-1"] in rows


def test_streams_says_what_to_check_when_there_is_nothing(tmp_path, unique_name):
    settings = tmp_path / "lsl_api.cfg"
    settings.write_text(
        "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        f"MachineAddresses = {{127.0.0.1}}\n[lab]\nSessionID = {unique_name}\n"
    )
    with running([*EMGORIENT, "streams", "--json"], {"LSLAPICFG": str(settings)}) as run:
        assert run.wait() == 0
        assert json.loads(run.stdout) == []
        assert "firewall" in run.stderr


def test_send_delivers_one_command(unique_name):
    with running([*EMGORIENT, "send", "cue/fist", "--prefix", unique_name, "--local"]) as run:
        listener = Listener(f"{unique_name}-Commands")
        assert run.wait_for(lambda: listener.texts) == ["cue/fist"]
        assert run.wait() == 0


def test_send_refuses_a_typo_and_says_when_nobody_listens(unique_name, capsys, monkeypatch):
    monkeypatch.setattr(send, "PATIENCE_SECONDS", 0.1)
    assert main(["send", "calibrat", "--local"]) == 1
    assert "Did you mean 'calibrate'?" in capsys.readouterr().err
    assert main(["send", "cancel", "--prefix", unique_name, "--local"]) == 1
    assert f"Nothing listens to {unique_name}-Commands" in capsys.readouterr().err
