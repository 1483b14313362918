"""The learnt detector: what it may conclude, where its numbers live, and how it is fitted."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from performing import THREE, assert_same_events, between_rests, pairs, performed, said
from simulated import trained, with_samples
from timeflux_emgorient.control.detector import SHIPPED, Detector
from timeflux_emgorient.control.evidence import MEASURES
from timeflux_emgorient.evaluation import left_out
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.running import ProtocolRun

ROOT = Path(__file__).parents[2]
LESSON, USE = between_rests(THREE, 3), between_rests(THREE)


def written(path, **changes):
    content = json.loads(SHIPPED.read_text())
    content["numbers"] |= changes
    path.write_text(json.dumps(content))
    return {"detector.file": str(path)}


FILES = [SHIPPED, *sorted(set(left_out.FOLDER.glob("*.json")) - {left_out.FOLDS})]


def test_every_fold_has_its_detector():
    labs = json.loads(left_out.FOLDS.read_text()).values()
    assert {fold for lab in labs for fold in lab.values()} == {path.stem for path in FILES[1:]}


@pytest.mark.parametrize("file", FILES, ids=lambda path: path.stem)
def test_better_evidence_never_lowers_the_odds(file):
    detector, random = Detector(str(file)).load(), np.random.default_rng(0)
    for network in (detector.start, detector.hold):
        for measures in random.uniform(network.lowest, network.highest, (200, len(MEASURES))):
            better = measures + random.exponential(size=len(MEASURES)) * list(MEASURES.values())
            assert network.odds(better) >= network.odds(measures) - 1e-9


@pytest.mark.parametrize("gain", [1e-6, 1e4])
def test_the_units_of_the_signal_change_no_event(gain):
    lesson, worn = performed(LESSON, 0), performed(USE)
    scaled = eo.train(with_samples(lesson, gain * lesson.samples))
    events = scaled.events(with_samples(worn, gain * worn.samples))
    assert said(events) == pairs(*THREE)
    assert_same_events(events, eo.train(lesson).events(worn))


def test_a_model_keeps_its_own_numbers_through_saving_keeping_and_learning(tmp_path):
    lesson, file = performed(LESSON, 0), tmp_path / "never.json"
    eo.train(lesson, settings=written(file, start_offset=-1e3)).save(tmp_path / "model")
    file.unlink()
    model = eo.load_model(tmp_path / "model")
    for it in (model, model.keep(["rest", "fist", "flexion"]), model.learn(lesson)):
        assert not said(it.events(performed(USE)))


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_model_gets_the_shipped_numbers_and_is_saved_with_them(version, tmp_path):
    model = eo.load_model(ROOT / f"tests/stored/version-{version}/default.emgmodel")
    np.testing.assert_equal(model.detector.state(), Detector().load().state())
    model.save(tmp_path / "model")
    worn = performed(between_rests(["flexion", "open", "pinch"]))
    assert said(model.events(worn)) == pairs("flexion", "open", "pinch")
    assert_same_events(eo.load_model(tmp_path / "model").events(worn), model.events(worn))


def test_practice_counts_the_repetitions_that_were_trained_and_learnt():
    once = eo.train(performed(LESSON, 0))
    thrice = once.learn(performed(between_rests(THREE * 2, 3), 1))
    for model, repetitions in ((once, 1), (thrice, 3)):
        counted, seconds = model.movements.practice[model.movements.active].T
        assert counted.tolist() == [repetitions] * 3
        np.testing.assert_allclose(seconds, 2.5 * repetitions, rtol=0.2)


@pytest.mark.parametrize(
    "changes", [{"start_biases": [0]}, {"hold_offset": float("nan")}, {"start_hidden": "x"}, None]
)
def test_a_bad_file_of_numbers_is_refused(changes, tmp_path):
    settings = written(tmp_path / "mine.json", **changes) if changes else {"detector.file": "gone"}
    with pytest.raises(eo.EmgOrientError, match=r"Cannot read a detector.*fit_detector\.py"):
        eo.train(performed(LESSON, 0), settings=settings)


def test_after_a_hold_of_a_minute_the_next_gestures_start():
    script = (("rest", 2), ("extension", 60), *between_rests(THREE, 0.6, 1))
    assert said(trained().events(performed(script))) == pairs("extension", *THREE)


def test_one_repetition_is_enough_for_people_whom_the_detector_never_saw(data_root):
    plan = ProtocolRun.of("flick-1", data_root, ["S7", "S9"])
    result = plan.run(Method(), 1, left_out=True)
    assert left_out.LEFT_OUT in result.notes
    assert len({left_out.detector_without("disco", name) for name in ("S7", "S9")} - {None}) == 2
    assert left_out.detector_without("disco", "S2") is None
    for outcome in result.outcomes:
        assert np.mean(outcome.figures["right"]) > 92
        assert np.mean(outcome.figures["positions"]) > 82
        assert np.mean(outcome.figures["false"]) < 0.6


@pytest.mark.slow
def test_the_script_fits_a_detector_that_gives_events(monkeypatch, tmp_path):
    pytest.importorskip("torch", reason="Fitting the detector needs torch.")
    monkeypatch.syspath_prepend(ROOT / "tools")
    import fit_detector
    from detector_sessions import Session

    from timeflux_emgorient.evaluation.scoring import Cue

    monkeypatch.setattr(fit_detector, "ROUNDS", 3)
    worn = performed(between_rests([*THREE, "open", "scratch"] * 3, 2), 5)
    cues = [Cue(name, at.start, at.stop + 200, 0) for name, at in worn.trials() if name != "rest"]
    session = Session("steady", trained(), None, worn, cues)
    played = fit_detector.Played(session, np.random.default_rng(0))
    lessons = fit_detector.Lessons("", "", list(played.start_bags()), list(played.hold_bags()))
    fit_detector.write_detector([lessons], tmp_path / "mine.json")
    model = trained().keep(trained().gestures)
    model = replace(model, detector=Detector(str(tmp_path / "mine.json")).load())
    assert said(model.events(performed(USE))) == pairs(*THREE)
