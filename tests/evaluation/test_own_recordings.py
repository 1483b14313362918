"""A user's own recordings are scored as they are, as a plain script would score them."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.svm import SVC

import timeflux_emgorient as eo
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.evaluation.comparison import evaluate
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.io.csv_text import write_recording

CONSOLE = Path(__file__).parents[1] / "stored" / "study-a5d5901"
SCRIPT = ["rest", "fist", "rest", "flexion", "rest", "extension"]
RECIPES = {
    "default": {},
    "hudgins-lda": {"recipe": "hudgins-lda"},
    "sklearn.svm.SVC": {"settings": {"classifier": SVC()}},
}


def save(recording, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        write_recording(file, recording)


def repetitions(recording):
    """That of each sample's gesture, from 0."""
    counts, numbers = {}, np.zeros(len(recording.samples), int)
    for gesture, run in recording.trials():
        numbers[run] = counts[gesture] = counts.get(gesture, -1) + 1
    return numbers


def hits(model, recording, scored, calibration=None):
    out, labels = model.predict(recording, calibration), recording.labels
    last = out["sample"]
    first = last - round(model.window * recording.rate) + 1
    return (out["gesture"] == labels[last])[scored[last] & (labels[first] == labels[last])]


def calibrated(model, recording):
    shown = (repetitions(recording) == 0) & np.isin(recording.labels, model.calibration_gestures)
    try:
        return model.calibrate(recording.select(shown)), shown
    except eo.CalibrationError:
        return None, shown


def by_script(own, others, how):
    found = {}

    def add(key, right):
        found.setdefault(key, []).append(100 * right.mean())

    for day in own:
        masks = [repetitions(day) == k for k in range(2)]
        folds = [hits(eo.train([day.select(~it)], **how), day, it) for it in masks]
        add(("within", "held out"), np.concatenate(folds))
    for protocol, known, days in (("rewear", own[:1], own[1:]), ("new-user", others, own)):
        model = eo.train(known, **how)
        for day in days:
            calibration, shown = calibrated(model, day)
            later = repetitions(day) > 0
            scored = later if protocol == "rewear" else ~shown
            add((protocol, "uncorrected"), hits(model, day, scored))
            add((protocol, "corrected"), hits(model, day, scored, calibration))
            add((protocol, "retrained"), hits(eo.train([day.select(~later)], **how), day, later))
    return {key: np.mean(values) for key, values in found.items()}


@pytest.mark.slow
def test_ciil_as_a_folder_agrees_with_a_script(data_root, tmp_path):
    ciil, study, table = DATA_SETS["ciil"], tmp_path / "study", tmp_path / "table.csv"
    for path in ciil.find_people(data_root)[:2]:
        person = ciil.load(path)
        for day, wearing in enumerate(person.wearings[:2]):
            trials = [
                replace(t, samples=t.samples[200:500]) for t in wearing.trials if t.repetition < 2
            ]
            save(Joined.of(trials, person.rate).recording, study / person.name / f"day{day}.csv")
    command = ["evaluate", "within", "rewear", "new-user", "--folder", study, "--csv", table]
    command += [word for name in RECIPES for word in ("--recipe", name)]
    assert main([*map(str, command), "--jobs", "1"]) == 0
    rows = pd.read_csv(table)
    assert list(rows)[:5] == ["person", "recipe", "protocol", "condition", "accuracy"]
    assert len(rows) == 2 * 3 * 7
    own, others = (list(map(eo.read_recording, sorted(it.iterdir()))) for it in study.iterdir())
    rows = rows[rows.person == next(study.iterdir()).name]
    for name, how in RECIPES.items():
        found = rows[rows.recipe == name].set_index(["protocol", "condition"]).accuracy
        assert found.to_dict() == pytest.approx(by_script(own, others, how))


@pytest.fixture(scope="module")
def unmoved(tmp_path_factory):
    """One person, whose band sits alike on three days."""
    study = tmp_path_factory.mktemp("study")
    for day in range(3):
        save(simulate(SCRIPT, 2, 1.5, seed=day), study / "=1+1" / f"day{day}.csv")
    return study


@pytest.mark.slow
def test_only_the_option_mirrors_and_every_output_says_so(unmoved):
    for turns in (False, True):
        found = evaluate("rewear", unmoved, software_turns=turns)
        outcomes = found.results["default"][0].outcomes
        assert [it.calibration.reversed for it in outcomes] == [False, turns]
        tables = [it.to_csv() for it in (found.table, found.summary)]
        caption = found.figure().get_supxlabel()
        for output in (*tables, found.as_text(), found.as_json(), caption):
            assert ("mirrored in software" in output) == turns


def test_events_and_cued_axes_are_scored_and_names_stay_text(unmoved, tmp_path):
    study = shutil.copytree(unmoved, tmp_path / "study")
    everyday = simulate(["rest", "fist", "rest"], 1, 2, seed=9)
    save(everyday.replace(labels=None), study / "=1+1" / "day1-background.csv")
    (study / "=1+1" / "day2.csv").write_text("damaged")
    found = evaluate(["within", "rewear"], study, axes={"bend": ("flexion", "extension")})
    for result in found.results["default"]:
        assert list(result.left_out) == ["=1+1/day2.csv"]
        assert len(result.outcomes[-1].figures["right"]) == (6 if result.name == "within" else 3)
    rows = found.table.dropna(subset="right")
    assert list(rows.condition) == ["held out", "corrected"]
    assert (rows[["right", "single", "still"]] > 75).all(axis=None)
    assert list(rows["false"]) == pytest.approx([60 / everyday.duration] * 2)
    found.save_csv(tmp_path / "table.csv")
    assert set(pd.read_csv(tmp_path / "table.csv").person) == {"'=1+1"}


def squeezes(seed, angle):
    """A fist that swells and fades with a force, and no labels."""
    fist = simulate(["fist"], 1, 20, angle=angle, seed=seed)
    force = 50 - 50 * np.cos(2 * np.pi * np.arange(len(fist.samples)) / fist.rate / 4)
    samples = fist.samples * (0.05 + force[:, None] / 100)
    return eo.Recording(samples, fist.rate, targets={"force": force})


@pytest.mark.slow
def test_measured_targets_are_scored_in_all_three_ways(tmp_path):
    for person in range(2):
        for day in range(2):
            save(squeezes(2 * person + day, 90 * day), tmp_path / f"p{person}" / f"day{day}.csv")
    table = evaluate(["rewear", "new-user"], tmp_path).table
    assert len(table) == 2 * 2 and table.accuracy.isna().all()
    assert table.explained.min() > 0.6
    recipes = ["default", "sklearn.dummy.DummyRegressor(strategy='median')"]
    ours, constant = evaluate("within", tmp_path, recipes, people=1).table.explained
    assert ours > 0.6 and constant <= 0


def test_a_released_console_folder_is_scored():
    (result,) = evaluate("within", CONSOLE).results["default"]
    assert result.people == ["Ann Lee"]
    assert len(result.outcomes[0].figures["right"]) == 8  # The enrolment's and the test's.
    assert set(result.left_out) == {"Bo", "Bo/recording-20261225-001153.unfinished"}


def test_a_wearing_in_which_only_rest_repeats_is_not_scored(unmoved, tmp_path):
    study = shutil.copytree(unmoved, tmp_path / "study")
    save(simulate(SCRIPT, 1, 1.5), study / "=1+1" / "day1.csv")
    (result,) = evaluate("rewear", study).results["default"]
    assert [it.wearing for it in result.outcomes] == ["day2.csv"]
    assert "at least twice" in result.left_out["=1+1/day1.csv"]
