"""A source and the recogniser in two network namespaces, joined by a link that gets cut."""

import contextlib
import json
import shutil
import subprocess
import sys
import time

import lab
import pylsl
import pytest

from simulated import trained
from support import EMGORIENT, running

ADDRESSES = ("192.0.2.1", "192.0.2.2")
SETTINGS = f"""\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {{{", ".join(ADDRESSES)}}}
[log]
level = -3
"""


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


@pytest.fixture
def computers(unique_name):
    """Two namespaces that reach only each other. Their link goes when they do."""
    if not shutil.which("ip"):
        pytest.skip("Needs the ip command, from iproute2.")
    first, second = names = [f"{unique_name}-{role}" for role in ("source", "recogniser")]
    with contextlib.ExitStack() as cleanup:
        for name in names:
            try:
                ip("netns", "add", name)
            except subprocess.CalledProcessError as error:
                pytest.skip(f"Needs the right to make network namespaces: {error.stderr!r}")
            cleanup.callback(ip, "netns", "delete", name)
        ip("-n", first, "link", "add", "wire", "type", "veth", "peer", "wire", "netns", second)
        for name, address in zip(names, ADDRESSES, strict=True):
            ip("-n", name, "address", "add", f"{address}/24", "dev", "wire")
            ip("-n", name, "link", "set", "lo", "up")
            ip("-n", name, "link", "set", "wire", "up")
        yield names


def test_recognition_survives_a_cut_link(computers, tmp_path, unique_name):
    there, here = (["ip", "netns", "exec", name] for name in computers)
    trained().save(tmp_path / "model")
    (tmp_path / "lsl_api.cfg").write_text(SETTINGS)
    network = {"LSLAPICFG": str(tmp_path / "lsl_api.cfg")}
    variables = [f"PREFIX={unique_name}", f"MODEL={tmp_path / 'model'}", "CALIBRATE=none"]
    recognize = [*EMGORIENT, "run", "recognize", *(f"--env={it}" for it in variables)]
    markers, gestures = f"{unique_name}-Markers", f"{unique_name}-Gestures"
    program = [sys.executable, lab.__file__]
    with (
        running([*here, *recognize], network) as graph,
        running([*here, *program, "listen", markers, gestures], network) as listener,
        running([*there, *program, "band", unique_name], network),
    ):

        def heard(stream, start=0, stop=float("inf")):
            rows = map(json.loads, listener.stdout.split("\n")[:-1])
            return [text for name, at, text in rows if name == stream and start < at < stop]

        graph.wait_for(lambda: heard(gestures)[-10:] == ["fist"] * 10)
        before, cut = len(heard(markers)), pylsl.local_clock()
        ip("-n", computers[0], "link", "set", "wire", "down")
        graph.wait_for(lambda: heard(gestures)[-1] == "unknown")
        let_go = pylsl.local_clock() - cut
        graph.wait_for(lambda: "stream_lost" in heard(markers)[before:])
        lost = pylsl.local_clock() - cut
        time.sleep(2)
        assert heard(gestures)[-1] == "unknown"

        ip("-n", computers[0], "link", "set", "wire", "up")
        mended = pylsl.local_clock()
        graph.wait_for(lambda: "fist" in heard(gestures, mended))
        back = pylsl.local_clock() - mended
        assert "fist" not in heard(gestures, cut + 1, mended - 1), "Old signal was acted on."
        print(f"unknown after {let_go:.2f} s, lost after {lost:.2f} s, back after {back:.2f} s")
        said = lab.codes(heard(markers)[before:])
        assert (said.count("stream_lost"), said.count("stream_found")) == (1, 1)
        assert graph.stop() == 0
