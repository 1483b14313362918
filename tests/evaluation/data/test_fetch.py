import hashlib
import io
import shutil
import socket
import struct
import threading
import zipfile
import zlib
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from timeflux_emgorient.cli.main import main
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.sources import HOMES


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    """Run the command against a local server that stands in for a set's home."""
    reply, resolve = {}, socket.getaddrinfo

    def only_here(host, *rest):
        assert host == "127.0.0.1", "The stand-in was passed over."
        return resolve(host, *rest)

    monkeypatch.setattr(socket, "getaddrinfo", only_here)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = reply["bodies"][int(self.path[1:])]
            self.send_response(reply["status"])
            self.send_header("Content-Length", len(body) + reply["missing"])
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def run(name, *bodies, status=200, missing=0, checksum=None):
        reply.update(bodies=bodies, status=status, missing=missing)
        first, *others = (
            replace(part, url=f"http://127.0.0.1:{server.server_port}/{number}")
            for number, part in enumerate((HOMES[name], *HOMES[name].others))
        )
        monkeypatch.setitem(HOMES, name, replace(first, checksum=checksum, others=tuple(others)))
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


def rar(files):
    """A RAR 4 archive of stored files."""

    def block(kind, flags, body):
        header = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(header) & 0xFFFF) + header

    def member(name, content):
        size, crc = len(content), zlib.crc32(content)
        fields = size, size, 3, crc, 0x50210000, 20, 0x30, len(name), 0o100644
        return block(0x74, 0x8000, struct.pack("<IIBIIBBHI", *fields) + name.encode()) + content

    members = b"".join(member(name, content) for name, content in files.items())
    return b"Rar!\x1a\x07\x00" + block(0x73, 0, bytes(6)) + members + block(0x7B, 0, b"")


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


# Paths as the homes list them, below the zip's top folder; people's names are replaced. They are
# written out, since a stand-in that is made from the catalogue agrees with any catalogue.
ROBOT = "robot 3 GDL/MATLAB/scripts&Functions/recorte/Training data and code to read it"
THREE_DC = "Participant1/train/MyoArmband/EMG/Myo_EMG_gesture_0_3.txt"
LAYOUTS = {
    "ciil": ("", "ElectrodeShift/subject0/training/metadata.json"),
    "3dc": (
        "Source_code_plus_dataset/Dataset/",
        THREE_DC,
        "Source_code_plus_dataset/LDA/classify_lda.py",
    ),
    "myo-readings": ("", "_readings_left_hand/33334-1/0.txt"),
    "benalcazar": (f"{ROBOT}/data/", "A/training/A_fist.mat", f"{ROBOT}/LoadDataByGesture_mb.m"),
    "epn612": ("", "trainingJSON/user1/user1.json"),
    "intensity": ("", "S1/S1_20P_C1_R1.csv"),
    "grip": (
        "",
        "EMG_Data_and_Force_signals/EMG_force_datalog/recording_force_v1.mat",
        "EMG_Data_and_patterns_moviments/EMG_patterns_datalog/recording_mov_v1.mat",
    ),
    "long-term": ("", "data/sub1/day1/D1M1T1.csv"),
    "ss-stm": ("", "data/sub1/M1T1.csv", "README.md"),
}
"""For each set: a folder, a file in it that is wanted, and files that are not."""


def test_every_home_has_a_stand_in_and_every_set_a_home():
    assert {*LAYOUTS, "senic", "disco"} == set(HOMES) == {it.folder for it in DATA_SETS.values()}


@pytest.mark.sweep
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_set_lands_where_it_is_read_and_only_once(fetch, tmp_path, capsys, name):
    folder, path, *unwanted = LAYOUTS[name]
    body = zipped(dict.fromkeys([folder + path, *unwanted], "1"))
    assert fetch(name, body, checksum=f"md5:{hashlib.md5(body).hexdigest()}") == 0
    assert HOMES[name].credit in capsys.readouterr().out
    assert fetch(name, b"", status=500) == 0
    assert "already there" in capsys.readouterr().out
    assert files_in(tmp_path / "data") == [f"{name}/{path}"]


def test_a_set_in_two_repositories_lands_in_one_folder_or_not_at_all(fetch, tmp_path, capsys):
    gestures = ["S1/day1/R_0_C_0_EMG.csv", "S1/positions/1/R_0_C_0_EMG.csv"]
    first, activity = zipped(dict.fromkeys(gestures, "1")), "DiscoDataset/S1/ADL/type_EMG.csv"
    assert fetch("disco", first, zipped({f"moved/{activity}": "1"})) == 1
    assert "/1 no longer has the expected layout" in capsys.readouterr().err
    assert fetch("disco", first, zipped({activity: "1"})) == 0
    assert not capsys.readouterr().err
    expected = [f"DiscreteMCI/{activity}", *(f"MyoDisCo/{path}" for path in gestures)]
    assert files_in(tmp_path / "data/disco") == expected


@pytest.mark.skipif(not shutil.which("bsdtar"), reason="Install bsdtar to unpack RAR.")
def test_senics_people_are_read_from_both_sorts_of_archive(fetch, tmp_path):
    name, trial = "emg_p0_r0_fist.csv", b"1,2,3,4,5,6,7,8\n" * 1200
    repository = {
        "SubjectsInfo.xlsx": "",
        "code/Getdata.py": "",
        "h0/readme.txt": "",
        "h0/0-4.rar": rar({f"{session}/{name}": trial for session in range(5)}),
        "h0/5-9.rar": rar({f"{session}/{name}": trial for session in range(5, 10)}),
        "h14.rar": rar({f"h14/0/{name}": trial}),
    }
    assert fetch("senic", zipped(repository | {"h14.rar": repository["h14.rar"][:30]})) == 1
    assert not list((tmp_path / "data").iterdir())
    assert fetch("senic", zipped(repository)) == 0
    sessions = [f"h0/{session}/{name}" for session in range(10)]
    assert files_in(tmp_path / "data/senic") == [*sessions, "h0/readme.txt", f"h14/0/{name}"]
    senic = DATA_SETS["senic"]
    people = map(senic.read, senic.find_people(tmp_path / "data"))
    assert {person.name: len(person.wearings) for person in people} == {"h0": 1, "h14": 1}


GOOD = {"_readings_left_hand/1-1/0.txt": "1"}


@pytest.mark.parametrize(
    ("body", "reply", "message"),
    [
        (zipped(GOOD), {"checksum": "md5:00"}, "checksum"),
        (zipped(GOOD), {"missing": 9}, "Cannot download"),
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
