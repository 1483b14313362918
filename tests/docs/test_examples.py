"""The examples that no tutorial runs. random_forest.py is in tests/parts."""

import os
import shutil
import signal
import sys

import pytest

from simulated import save_csv, trained, wearing


def interrupt(script):
    os.killpg(script.process.pid, signal.SIGINT)
    assert script.wait() == 0
    assert "Traceback" not in script.stderr


def test_three_nodes_give_events_to_a_script(reader):
    trained().save(reader.folder / "me.emgmodel")
    script = reader.start("python examples/react_to_events.py")
    reader.start("emgorient run examples/three_nodes.yaml -e MODEL=me.emgmodel -e CALIBRATE=none")
    save_csv(wearing(), reader.folder / "worn.csv")
    (reader.folder / "loop.yaml").write_text("""
graphs:
  - rate: 50
    nodes:
      - id: arm
        module: timeflux_emgorient.nodes.sources
        class: Replay
        params: {path: worn.csv, loop: true}
      - {id: out, module: timeflux_emgorient.nodes.lsl, class: SignalOutlet, params: {name: Arm}}
    edges:
      - {source: arm, target: out}
""")
    reader.start("emgorient run loop.yaml")
    script.wait_for(
        lambda: "flexion began" in script.stdout and "flexion was held" in script.stdout
    )
    interrupt(script)


def test_a_script_follows_the_axes(reader):
    (reader.folder / "bend.py").write_text("""
import time, pylsl
info = pylsl.StreamInfo("EmgOrient-Axes", "Axes", 2, 20, "float32", "bend")
info.set_channel_labels(["bend", "grip"])
outlet = pylsl.StreamOutlet(info)
while True:
    outlet.push_sample([-0.5, 0])
    time.sleep(0.005)
""")
    reader.start("python bend.py")
    script = reader.start("python examples/follow_axes.py")
    script.wait_for(lambda: "bend -0.50, at -100%   grip +0.00, at   +0%" in script.stdout)
    interrupt(script)


def test_the_basket_follows_the_strengths(reader):
    (reader.folder / "flex.py").write_text("""
import time, pylsl
info = pylsl.StreamInfo("EmgOrient-Control", "Control", 3, 20, "float32", "flex")
info.set_channel_labels(["extension", "flexion", "rest"])
outlet = pylsl.StreamOutlet(info)
while True:
    outlet.push_sample([0, 1, 0])
    time.sleep(0.005)
""")
    reader.start("python flex.py")
    *frames, score = reader.do("python examples/catch.py 1").stdout.splitlines()[1:]
    places = [frame.index("U") for frame in frames if frame]
    assert places == sorted(places, reverse=True)
    assert (places[0], places[-1]) == (20, 1)
    assert score == f"You caught {int('caught' in frames[-1])} of 1."


def test_a_classifier_of_ones_own_gives_the_right_events(reader):
    pytest.importorskip("skops", reason="Install the extra sklearn.")
    reader.do("emgorient simulate straight.csv")
    reader.do("emgorient simulate turned.csv --angle 125 --reversed --repetitions 1")
    run = reader.do("python examples/own_classifier.py straight.csv turned.csv")
    assert run.stdout == "Gestures: fist flexion extension radial ulnar\n"


def test_the_feature_package_installs_and_is_found(reader):
    pytest.importorskip("skops", reason="Install the extra sklearn.")
    shutil.copytree(reader.folder / "examples/feature_package", reader.folder / "package")
    options = "--quiet --no-deps --no-index --no-build-isolation --target site"
    reader.do(f"{sys.executable} -m pip install {options} ./package")
    save_csv(wearing(), reader.folder / "straight.csv")
    parts = "--set features=log-length --set classifier=nearest"
    train = f"emgorient train straight.csv -o mine.emgmodel {parts}"
    assert "Saved mine.emgmodel" in reader.do(f"env PYTHONPATH=site {train}").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("old.csv", "will not be overwritten"), ("new.csv --gestures rest", "besides rest")],
)
def test_simulate_refuses_in_one_line_and_loses_nothing(reader, arguments, message):
    (reader.folder / "old.csv").write_text("mine")
    run = reader.start(f"emgorient simulate {arguments}")
    assert run.wait() == 1
    assert message in run.stderr
    assert [file.read_text() for file in reader.folder.glob("*.csv")] == ["mine"]
