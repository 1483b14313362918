import base64
import json
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from joblib import parallel_config

from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.reporting.results import Result
from timeflux_emgorient.evaluation.scoring import Outcome
from timeflux_emgorient.io.csv_text import write_recording
from timeflux_emgorient.orientation.calibration import Calibration

ODD_NAME = r"<b>$\oops$ 拳"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("people")
    for seed, person in enumerate(("p&1", "p2")):
        (root / person).mkdir()
        for day, angle in ((2, 0), (10, 135)):
            recording = simulate(None, 2, 1.5, angle=angle, seed=seed + day)
            recording.labels[recording.labels == "ulnar"] = ODD_NAME
            with (root / person / f"day{day}.csv").open("w", encoding="utf-8", newline="") as file:
                write_recording(file, recording)
    return root


@pytest.fixture
def evaluate(capsys):
    def run(*arguments):
        assert main(["evaluate", "--json", "--jobs", "1", *map(str, arguments)]) == 0
        return json.loads(capsys.readouterr().out)["protocols"]

    return run


@pytest.mark.slow
def test_every_protocol_runs_on_a_folder(evaluate, folder):
    results = evaluate("--folder", folder)
    assert list(results) == ["within", "rewear", "blind", "slip", "same", "new-user"]
    assert {result["people"] for result in results.values()} == {2}
    assert list(results["same"]["accuracy"]) == ["unmoved", "tracking", "one dead channel"]
    rewear = results["rewear"]
    assert rewear["accuracy"]["corrected"]["mean"] > rewear["accuracy"]["uncorrected"]["mean"] + 30
    assert rewear["wearings"][0]["angle"] == pytest.approx(135, abs=15)
    assert rewear["reversal_right"] is None


@pytest.mark.slow
def test_parallel_work_gives_the_same_figures(evaluate, folder):
    alone = evaluate("same", "--folder", folder, "--no-stress")
    assert list(alone["same"]["accuracy"]) == ["unmoved"]
    with parallel_config(backend="threading"):
        assert evaluate("same", "--folder", folder, "--no-stress", "--jobs", 2) == alone


def test_a_person_who_cannot_be_scored_is_named(evaluate, folder, tmp_path):
    root = shutil.copytree(folder, tmp_path / "people")
    (root / "p2/day10.csv").unlink()
    result = evaluate("rewear", "--folder", root)["rewear"]
    assert result["people"] == 1
    assert "needs 2 wearings" in result["left_out"]["p2"]


@pytest.mark.slow
def test_report_stands_alone_and_keeps_names_as_text(folder, tmp_path, capsys):
    report = tmp_path / "report.html"
    options = ["--folder", str(folder), "--people", "p&1", "--jobs", "1", "--html", str(report)]
    assert main(["evaluate", "rewear", "--software-turns", *options]) == 0
    assert re.search(r"uncorrected +corrected +retrained", capsys.readouterr().out)
    page = report.read_text(encoding="utf-8")
    assert "p&amp;1" in page and "mirrored in software" in page
    sources = re.findall(r'src="([^"]*)"', page)
    assert len(sources) == 4 and all(source.startswith("data:") for source in sources)
    assert (
        ODD_NAME in ElementTree.fromstring(base64.b64decode(sources[-1].split(",")[1])).itertext()
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rewear-senik", "Did you mean 'rewear-senic'"),
        ("rewear-senic --data FOLDER", "emgorient fetch senic"),
        ("--folder FOLDER/p2", "no people"),
        ("--folder FOLDER --people p3", "Unknown person"),
        ("--folder FOLDER --people 0", "number of people"),
        ("--folder FOLDER --jobs 0", "--jobs"),
        ("--folder FOLDER --sensitivity 2", "--sensitivity"),
        ("new-user --folder FOLDER --people 1", "at least two"),
        ("--folder FOLDER --html FOLDER/p2/day2.csv", "not be overwritten"),
        ("--folder FOLDER --csv FOLDER/p2/day2.csv", "not be overwritten"),
        ("--folder FOLDER --csv FOLDER/a.csv --tests FOLDER/a.csv", "same name"),
        ("--folder FOLDER --figure FOLDER/a.png", "PDF or SVG"),
        ("--folder FOLDER --recipe default --recipe hudgins", "Did you mean 'hudgins-lda'"),
        ("--folder FOLDER --recipe sklearn.svm.SVM", "Cannot import"),
        ("--folder FOLDER --recipe json.dumps", "not a scikit-learn class"),
        ("--folder FOLDER --recipe sklearn.svm.SVC(C=len('a'))", "plain values"),
        ("--folder FOLDER --recipe sklearn.svm.SVC(c=1)", "Unknown parameter"),
        ("--folder FOLDER --set classifier=sklearn.cluster.KMeans", "not a classifier"),
        ("same --folder FOLDER --axis grip=fist", "Axes can be chosen only"),
        ("rewear-ciil --software-turns", "for a folder"),
    ],
)
def test_mistakes_are_explained(folder, capsys, arguments, message):
    assert main(["evaluate", *(a.replace("FOLDER", str(folder)) for a in arguments.split())]) == 1
    assert message in capsys.readouterr().err


def test_figures_are_means_over_wearings_with_spread_over_people():
    def outcome(person, right, **more):
        counts = np.array([[right, 10 - right]])
        return Outcome(person, "", ["fist"], {"corrected": counts}, 355, False, **more)

    outcomes = [
        outcome("a", 10, calibration=Calibration(5)),
        outcome("a", 8, calibration=Calibration(353, True)),
        outcome("b", 3, refusal="ambiguous"),
    ]
    result = Result("", "", outcomes, {}, [], [])
    accuracy = result.accuracy("corrected")
    assert (accuracy["mean"], accuracy["by_person"]) == (70, {"a": 90, "b": 30})
    assert accuracy["sd"] == pytest.approx(60 / 2**0.5)
    assert (result.angle_error, result.reversal_right) == (6, 50)
    assert result.refusals == {"ambiguous": 1}


def test_public_protocols_end_to_end(evaluate, data_root, tmp_path):
    report = tmp_path / "report.html"
    names = "rewear-senic", "general-ciil"
    results = evaluate(*names, "--data", data_root, "--people", 1, "--html", report)
    for result in results.values():
        assert result["accuracy"]["corrected"]["mean"] > result["accuracy"]["uncorrected"]["mean"]
    assert [w["true_reversed"] for w in results["rewear-senic"]["wearings"]] == [False, True] * 5
    page = report.read_text(encoding="utf-8")
    assert "Estimated against true angle" in page and "Zhu et al." in page
