"""``emgorient export``: the folder that it writes, and what it refuses."""

import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import timeflux_emgorient as eo
from export.compiled import STRICT, Device, command, tool
from simulated import trained
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.export import tables
from timeflux_emgorient.export.program import export_model


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_the_readme_builds_an_example_that_calibrates_and_recognises(tmp_path, capsys):
    model, folder = trained(), tmp_path / "new" / "folder"
    model.save(tmp_path / "me.emgmodel")
    assert main(["export", str(tmp_path / "me.emgmodel"), "-o", str(folder)]) == 0
    assert ", ".join(model.calibration_gestures) in capsys.readouterr().out
    readme = (folder / "README.md").read_text()
    assert "not run on a board" in readme
    tool(*re.search(r"cc -std.*", readme)[0].split(), *STRICT, cwd=folder)
    worn = simulate([*model.calibration_gestures, "fist"], 1, 2.5, angle=90, reversed=True, seed=1)
    text = "".join(",".join(map(str, row)) + "\r\n" for row in worn.samples)

    def run(text, *arguments):
        program = [folder / "example", *arguments]
        return subprocess.run(program, input=text, capture_output=True, text=True)

    done = run(text, "3")
    assert (done.returncode, done.stdout.split()[-1]) == (0, "fist")
    assert float(re.search(r"Angle: (\d+), reversed", done.stdout)[1]) == pytest.approx(90, abs=8)
    assert "header" in run("a,b\n" + text).stderr


def test_gesture_names_stay_text(tmp_path):
    names = ['say "hi" \\', "*/ #error /*", "what??/", "握拳1", "a\nb %s {{ x }}", "A b-s x"]
    made = simulate(rate=20)
    renamed = dict(zip(sorted(set(made.labels) - {""}), names, strict=True))
    model = eo.train(eo.Recording(made.samples, 20, [renamed.get(it, "") for it in made.labels]))
    printed = Device(model, tmp_path).run(command("names"))["name"]
    assert sorted(model.gestures) == sorted(names)
    decoded = [bytes.fromhex(name).decode() for (name,) in printed]
    assert decoded == ["unknown", *model.gestures, "unknown"]
    assert all(path.read_bytes().isascii() for path in tmp_path.glob("*.[ch]"))


@pytest.mark.slow
@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("aA_1 2é", max_size=4), max_size=8))
@example(["a", "A", "a_1", "", "3"])
def test_identifiers_are_valid_and_distinct(names):
    chosen = tables.identifiers("G_", names)
    assert len(set(chosen)) == len(names)
    assert all(re.fullmatch("G(_[A-Z0-9]+)+", name) for name in chosen)


def test_numbers_beyond_single_precision_are_refused():
    with pytest.raises(eo.EmgOrientError, match="ordinary units"):
        tables.definitions({"WEIGHTS": np.array([1, 1e39])})


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ({"estimator": "max-energy"}, "estimator 'max-energy'"),
        ({"smoother": "block-mode"}, "smoother 'block-mode'"),
        ({"features": "energy", "classifier": "cubic-svm"}, "'energy' or the classifier 'cubic"),
    ],
)
def test_a_part_without_c_is_named(tmp_path, capsys, setting, named):
    eo.train(simulate(None, 1), settings=setting).save(tmp_path / "model")
    assert main(["export", str(tmp_path / "model"), "-o", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert not (tmp_path / "out").exists()


def test_another_export_replaces_its_own_files_and_no_others(tmp_path):
    export_model(trained(), tmp_path / "used")
    header = tmp_path / "used" / "emgorient_model.h"
    header.write_bytes(header.read_bytes().replace(b"\n", b"\r\n"))
    (tmp_path / "used" / "main.c").write_bytes(b"mine")
    for folder in ("used", "fresh"):
        export_model(trained(6), tmp_path / folder)
    assert contents(tmp_path / "used") == {**contents(tmp_path / "fresh"), "main.c": b"mine"}


@pytest.mark.parametrize(("name", "mode"), [("README.md", "w"), ("example.c", "a")])
def test_a_file_that_the_user_wrote_or_edited_stops_the_export(tmp_path, name, mode):
    export_model(trained(), tmp_path)
    with (tmp_path / name).open(mode) as file:
        file.write("mine")
    before = contents(tmp_path)
    with pytest.raises(eo.EmgOrientError, match=f"your own work.*{name}"):
        export_model(trained(6), tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("path", ["file", "file/below"])
def test_a_file_is_no_folder(tmp_path, path):
    (tmp_path / "file").write_bytes(b"mine")
    with pytest.raises(eo.EmgOrientError, match="Cannot export to"):
        export_model(trained(), tmp_path / path)
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_write_that_fails_leaves_the_earlier_export_whole(tmp_path):
    pytest.importorskip("resource")
    export_model(trained(6), tmp_path)
    before = contents(tmp_path)
    # Room for the code, which is written first, but not for the constants.
    script = (
        "import resource, sys\nfrom timeflux_emgorient.cli.main import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))\n"
        "sys.exit(main(['export', 'myo-general', '-o', sys.argv[1]]))"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert done.returncode == 1
    assert "emgorient_constants.h" in done.stderr
    assert contents(tmp_path) == before
