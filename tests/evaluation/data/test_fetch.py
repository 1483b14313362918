import hashlib
import io
import shutil
import struct
import threading
import zipfile
import zlib
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from timeflux_emgorient.cli.main import main
from timeflux_emgorient.evaluation.data.homes import HOMES


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    """Run the command against a local server that stands in for a set's home."""
    reply = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(reply["status"])
            self.send_header("Content-Length", len(reply["body"]) + reply["missing"])
            self.end_headers()
            self.wfile.write(reply["body"])

    def run(name, body, status=200, missing=0, checksum=None):
        reply.update(body=body, status=status, missing=missing)
        url = f"http://127.0.0.1:{server.server_port}/set.zip"
        others = tuple(replace(part, url=url) for part in HOMES[name].others)
        local = replace(HOMES[name], url=url, checksum=checksum, others=others)
        monkeypatch.setitem(HOMES, name, local)
        return main(["fetch", name, "--data", str(tmp_path / "data")])

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield run
        server.shutdown()


def zipped(files):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, content in files.items():
            archive.writestr(f"top/{name}", content)
    return output.getvalue()


def rar(name, content=b"1"):
    """A RAR 4 archive of one stored file."""

    def block(kind, flags, body):
        header = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(header) & 0xFFFF) + header

    size, crc = len(content), zlib.crc32(content)
    entry = struct.pack("<IIBIIBBHI", size, size, 3, crc, 0x50210000, 20, 0x30, len(name), 0o100644)
    file = block(0x74, 0x8000, entry + name.encode()) + content
    return b"Rar!\x1a\x07\x00" + block(0x73, 0, bytes(6)) + file + block(0x7B, 0, b"")


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("ciil", "ElectrodeShift/subject0/training/metadata.json"),
        ("3dc", "Participant1/train/3dc/EMG/3dc_EMG_gesture_0_0.txt"),
        ("myo-readings", "_readings_left_hand/1-1/0.txt"),
        ("benalcazar", "a/training/a_fist.mat"),
        ("epn612", "trainingJSON/user1/user1.json"),
        ("intensity", "S1/S1_20P_C1_R1.csv"),
        ("long-term", "data/sub1/day1/D1M1T1.csv"),
        ("ss-stm", "data/sub1/M1T1.csv"),
    ],
)
def test_a_set_lands_where_it_is_read_and_only_once(fetch, tmp_path, capsys, name, path):
    body = zipped({f"{HOMES[name].inside}/{path}".lstrip("/"): "1"})
    assert fetch(name, body, checksum=f"md5:{hashlib.md5(body).hexdigest()}") == 0
    assert HOMES[name].credit in capsys.readouterr().out
    assert fetch(name, b"", status=500) == 0
    assert "already there" in capsys.readouterr().out
    assert files_in(tmp_path / "data") == [f"{name}/{path}"]


def test_a_set_in_two_repositories_lands_in_one_folder(fetch, tmp_path):
    gesture, activity = "S1/day1/R_0_C_0_EMG.csv", "DiscoDataset/S1/ADL/type_EMG.csv"
    assert fetch("disco", zipped({gesture: "1", activity: "1", "DiscoDataset/.DS_Store": ""})) == 0
    assert files_in(tmp_path / "data/disco") == [f"DiscreteMCI/{activity}", f"MyoDisCo/{gesture}"]


@pytest.mark.skipif(not shutil.which("bsdtar"), reason="Install bsdtar to unpack RAR.")
def test_rar_archives_inside_are_unpacked(fetch, tmp_path):
    assert fetch("senic", zipped({"h1.rar": rar("h1/0/a.csv")[:30]})) == 1
    assert not list((tmp_path / "data").iterdir())
    inner = {"h14.rar": rar("h14/0/a.csv"), "h0/0.rar": rar("b.csv"), "code/c.py": ""}
    assert fetch("senic", zipped(inner)) == 0
    assert files_in(tmp_path / "data") == ["senic/h0/0/b.csv", "senic/h14/0/a.csv"]


GOOD = {"_readings_left_hand/1-1/0.txt": "1"}


@pytest.mark.parametrize(
    ("body", "reply", "message"),
    [
        (zipped(GOOD), {"checksum": "md5:00"}, "checksum"),
        (zipped(GOOD), {"missing": 9}, "cut short"),
        (b"<html>", {}, "not a sound zip"),
        (zipped({"other.txt": ""}), {}, "expected layout"),
        (zipped({**GOOD, "../../outside.txt": ""}), {}, "unsafe path"),
        (b"", {"status": 404}, "404"),
    ],
    ids=["checksum", "short", "page", "layout", "path", "absent"],
)
def test_a_bad_download_leaves_nothing(fetch, tmp_path, capsys, body, reply, message):
    assert fetch("myo-readings", body, **reply) == 1
    assert message in capsys.readouterr().err
    assert not list((tmp_path / "data").iterdir())
